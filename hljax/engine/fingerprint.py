"""Digests of users' own classes, so that an edited class never passes for the one that made saved results.

It reads bytecode, because a notebook or a prompt may keep no source. Comments, docstrings, file names
and line numbers leave a digest alone. Installed libraries count only by name.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import jax
import numpy as np


class Fingerprint(NamedTuple):
    """`digest` is None for an object made of hljax's own classes and plain values: its repr says it all."""

    digest: str | None
    modules: frozenset[str]


def fingerprint(item: Any) -> Fingerprint:
    classes = (item if isinstance(item, type) else type(item)).__mro__
    reader = _Reader({_package(cls.__module__) for cls in classes} - {"hljax", "builtins"})
    digest = reader.digest(item)
    return Fingerprint(digest if reader.met_code else None, frozenset(reader.modules))


def _package(module: str) -> str:
    return module.partition(".")[0]


@lru_cache(maxsize=1024)
def _steps(code: CodeType) -> list[tuple[str, Any]]:
    """Those of a function, and of the functions and comprehensions within it."""
    steps = []
    for instruction in dis.get_instructions(code):
        if isinstance(instruction.argval, CodeType):
            steps += _steps(instruction.argval)
        elif instruction.opname != "NOP":
            steps.append((instruction.opname, instruction.argval))
    return steps


def _closure(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # The variable was never assigned.
            yield None


class _Reader:
    def __init__(self, own_packages: set[str]) -> None:
        self.own_packages = own_packages - sys.stdlib_module_names
        self.modules: set[str] = set()
        self.met_code = False
        self._digests: dict[int, tuple[Any, str]] = {}  # Holding each value keeps its id from being reused.

    def digest(self, value: Any) -> str:
        if value is None or isinstance(value, int | float | complex | str | bytes):
            return repr(value)
        if id(value) not in self._digests:
            self._digests[id(value)] = value, "cycle"
            parts = [self.digest(part) for part in self._parts(value)]
            self._digests[id(value)] = value, hashlib.sha256(repr(parts).encode()).hexdigest()
        return self._digests[id(value)][1]

    def _is_users(self, module: Any) -> bool:
        if not isinstance(module, str):
            return False
        package = _package(module)
        folders = Path(getattr(sys.modules.get(module), "__file__", None) or "").parts
        installed = package in ("hljax", *sys.stdlib_module_names) or {"site-packages", "dist-packages"} & {*folders}
        if installed and package not in self.own_packages:
            return False
        self.modules.add(module)
        return True

    def _parts(self, value: Any) -> list[Any]:
        """Whatever decides how this value behaves."""
        if isinstance(value, tuple | list):
            return [type(value), *value]
        if isinstance(value, dict):
            return ["dict", *value.items()]
        if isinstance(value, set | frozenset):
            return ["set", *sorted(map(self.digest, value))]
        if isinstance(value, jax.core.Tracer):
            return ["tracer"]
        if isinstance(value, jax.Array) and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key):
            return ["key", jax.random.key_data(value)]
        if isinstance(value, np.ndarray | np.generic | jax.Array):
            array = np.asarray(value)
            content = array.tolist() if array.dtype == object else hashlib.sha256(array.tobytes()).digest()
            return [str(array.dtype), array.shape, content]
        if isinstance(value, ModuleType):
            return ["module", value.__name__]
        if isinstance(value, type):
            return self._class_parts(value)
        if isinstance(value, property):
            return ["property", value.fget]
        self.met_code |= callable(value)
        return self._library_name(value) or self._object_parts(value)

    def _library_name(self, value: Any) -> list[Any]:
        module, name = getattr(value, "__module__", None), getattr(value, "__name__", None)
        named = isinstance(module, str) and isinstance(name, str)
        found = named and getattr(sys.modules.get(str(module)), str(name), None) is value
        return [_package(str(module)), name] if found and not self._is_users(module) else []

    def _class_parts(self, cls: type) -> list[Any]:
        if not self._is_users(cls.__module__):
            return [_package(cls.__module__), cls.__name__]
        self.met_code = True
        # Python's own bookkeeping, such as __doc__ and __firstlineno__, decides nothing.
        members = {
            name: member
            for name, member in sorted(vars(cls).items())
            if not name.startswith("__") or (isinstance(member, FunctionType) and name != "__annotate_func__")
        }
        return [cls.__name__, cls.__bases__, members]

    def _object_parts(self, value: Any) -> list[Any]:
        if isinstance(value, FunctionType):
            return self._function_parts(value)
        if hasattr(value, "__wrapped__"):  # Such as jax.jit, jax.custom_jvp and staticmethod.
            return [value.__wrapped__, *(getattr(value, rule, None) for rule in ("jvp", "fwd", "bwd"))]
        if hasattr(value, "__func__"):
            return [value.__func__, value.__self__]
        if isinstance(value, np.random.RandomState):  # SciPy's distributions hold the global one.
            return [type(value)]
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:  # Locks, files and the like have no value to record.
            return [type(value), getattr(value, "func", None)]
        if isinstance(recipe, str):
            return [recipe]
        return [type(value), *(list(part) if isinstance(part, Iterator) else part for part in recipe[1:])]

    def _function_parts(self, function: FunctionType) -> list[Any]:
        bound = [function.__defaults__, function.__kwdefaults__, *_closure(function)]
        if not self._is_users(function.__globals__.get("__name__")):
            return [function.__code__.co_qualname, *bound]
        steps = _steps(function.__code__)
        names = sorted({name for operation, name in steps if operation in ("LOAD_GLOBAL", "LOAD_NAME")})
        attributes = sorted({name for operation, name in steps if operation in ("LOAD_ATTR", "LOAD_METHOD")})
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        arguments = function.__code__.co_varnames[: function.__code__.co_argcount]
        return [steps, arguments, *bound, *used, *self._module_members([*bound, *used], attributes)]

    def _module_members(self, values: list[Any], attributes: list[str]) -> list[Any]:
        """What a function can reach as `module.name` in the user's own modules."""
        members, pending, seen = [], list(values), set()
        while pending:
            module = pending.pop()
            if isinstance(module, ModuleType) and module not in seen and self._is_users(module.__name__):
                seen.add(module)
                found = [vars(module)[name] for name in attributes if name in vars(module)]
                members += found
                pending += found
        return members
