"""Notice when a user's class, or a global that it reads, has changed.

The class stays the same object, so neither JAX's caches nor ours would notice by themselves.
"""

import itertools
import numbers
import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np

from hljax.engine.fingerprint import fingerprint
from hljax.numerics.record import Record

MOST_WATCHED = 4096
_PLAIN = (str, bytes, numbers.Number, type(None), np.ndarray, np.generic, jax.Array, jax.ShapeDtypeStruct)


class _Edition(NamedTuple):
    """It has several digests if tracing changes what the code reads, as with a counter or a memo."""

    code: Any
    number: int
    digests: set[str | None]


_watched: OrderedDict[int, _Edition] = OrderedDict()
_numbers, _lock = itertools.count(), threading.RLock()


def is_ours(code: Any) -> bool:
    return str(getattr(code, "__module__", "")).startswith("hljax.")


def users_code(value: Any) -> Iterator[Any]:
    """The classes, functions and other objects in this value that come from outside the package."""
    if isinstance(value, Record):
        yield from users_code((type(value), vars(value)))
    elif isinstance(value, jax.tree_util.PyTreeDef):
        yield from users_code(value.unflatten([None] * value.num_leaves))
    elif isinstance(value, tuple | list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from users_code(item)
    elif not (isinstance(value, _PLAIN) or is_ours(value)):
        yield value


def edition(code: Any) -> int:
    """A number that changes when the code does. JAX then forgets its traces, which may hold the old code."""
    with _lock:
        known, digest = _watched.pop(id(code), None), fingerprint(code).digest
        if known is None or digest not in known.digests:
            if known is not None:
                jax.clear_caches()
            known = _Edition(code, next(_numbers), {digest})
        _watched[id(code)] = known
        if len(_watched) > MOST_WATCHED:
            _watched.popitem(last=False)
        return known.number


def watch(value: Any) -> None:
    """Call it as JAX traces this value, so that a later change is known to be one."""
    for code in users_code(value):
        if id(code) not in _watched:
            edition(code)


def accept_changes(codes: Iterable[Any]) -> None:
    """Call it after tracing: what that changed makes no new edition."""
    with _lock:
        for code in codes:
            if known := _watched.get(id(code)):
                known.digests.add(fingerprint(code).digest)
