"""How a distribution's methods take their arguments."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hljax.engine import editions
from hljax.numerics.precision import host_settings

Method = TypeVar("Method", bound=Callable[..., Array])
_probe = jax.jit(lambda: jnp.zeros(()))


def as_numbers(value: Any) -> Any:
    """Lists and columns as arrays, and Python integers as floats, which cannot overflow."""
    if isinstance(value, int):
        return float(value)
    if isinstance(value, list | tuple):
        return jnp.asarray(value) if any(isinstance(item, Array) for item in value) else np.asarray(value, float)
    return np.asarray(value, float) if hasattr(value, "to_numpy") else value


def _would_lose_digits(arguments: Any) -> bool:
    """Whether these are all Python or NumPy values, which JAX is about to round to float32."""
    if any(isinstance(leaf, Array) or np.result_type(leaf) == np.float32 for leaf in jax.tree.leaves(arguments)):
        return False
    return not isinstance(usual := _probe(), jax.core.Tracer) and usual.dtype == jnp.float32


def compiled(method: Method) -> Method:
    """One compiled call when eager, and one trace however often an objective uses it.

    With x64 off, float64 arguments still meet in float64, and only the result is rounded: a fitted location
    of 10⁷ would otherwise swallow the ages.
    """

    @jax.jit
    @wraps(method)
    def jitted(self: Any, *arguments: Any, **keywords: Any) -> Array:
        editions.watch(type(self))
        return method(self, *arguments, **keywords)

    @wraps(method)
    def call(self: Any, *arguments: Any, **keywords: Any) -> Array:
        arguments, keywords = (self, *map(as_numbers, arguments)), {k: as_numbers(v) for k, v in keywords.items()}
        if not _would_lose_digits((arguments, keywords)):
            return jitted(*arguments, **keywords)
        with host_settings():
            return jitted(*arguments, **keywords).astype(jnp.float32)

    return cast(Method, call)
