"""Immutable records that are also pytrees."""

import dataclasses
from collections.abc import Hashable
from typing import Any, ClassVar, Self, dataclass_transform

import jax
import numpy as np


@dataclass_transform(frozen_default=True)
class Record:
    """Every subclass is a frozen dataclass and a pytree, compared by value.

    Attributes are data that JAX traces, except those named in the `static_fields` of any base.
    """

    static_fields: ClassVar[tuple[str, ...]] = ()
    _asides: ClassVar[tuple[str, ...]] = ()  # Attributes that JAX and comparisons never see.

    def __init_subclass__(cls) -> None:
        declared = (name for base in cls.__mro__ for name in vars(base).get("static_fields", ()))
        cls.static_fields = tuple(dict.fromkeys(declared))
        dataclasses.dataclass(cls, frozen=True, eq=False, repr=False)
        jax.tree_util.register_pytree_node(cls, cls._flatten, cls._unflatten)

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        return dataclasses.replace(self, **changes)  # type: ignore[type-var]

    def _set(self, **attributes: Any) -> None:
        vars(self).update(attributes)

    def _flatten(self) -> tuple[list[Any], Hashable]:
        attributes = vars(self)
        names = tuple(name for name in attributes if name not in self.static_fields + self._asides)
        static = tuple((name, attributes[name]) for name in self.static_fields if name in attributes)
        return [attributes[name] for name in names], (names, static)

    @classmethod
    def _unflatten(cls, structure: Any, data: Any) -> Self:
        # JAX rebuilds pytrees around tracers and placeholders, which no constructor could validate.
        record = object.__new__(cls)
        names, static = structure
        record._set(**dict(zip(names, data, strict=True)), **dict(static))
        return record

    def _identity(self) -> Hashable:
        leaves, structure = jax.tree.flatten(self)
        return structure, tuple(_hashable(leaf) for leaf in leaves)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={_plain(getattr(self, name))!r}" for name in field_names(self))
        return f"{type(self).__name__}({fields})"


def field_names(record: Any) -> tuple[str, ...]:
    """The constructor's arguments, in order, of a record or its class."""
    return tuple(field.name for field in dataclasses.fields(record))


def _is_concrete_array(value: Any) -> bool:
    return isinstance(value, np.ndarray | np.generic | jax.Array) and not isinstance(value, jax.core.Tracer)


def _plain(value: Any) -> Any:
    return value.tolist() if _is_concrete_array(value) else value


def _hashable(value: Any) -> Hashable:
    if _is_concrete_array(value):
        return value.item() if value.ndim == 0 else (value.shape, str(value.dtype), value.tobytes())
    return value
