"""A range of values, stretched over the real line."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array


def is_finite(end: Any) -> bool:
    return not (isinstance(end, float) and math.isinf(end))


class Range(NamedTuple):
    """An end that is infinite must be a Python float. One that is finite may be traced."""

    lower: Any = -math.inf
    upper: Any = math.inf

    def within(self, other: "Range") -> "Range":
        ends: list[Any] = []
        for mine, theirs, inner, traced in zip(self, other, (max, min), (jnp.maximum, jnp.minimum), strict=True):
            if isinstance(mine, int | float) and isinstance(theirs, int | float):
                ends.append(float(inner(mine, theirs)))
            else:
                ends.append(traced(mine, theirs))
        return Range(*ends)

    def to_line(self, value: Array) -> Array:
        if not any(map(is_finite, self)):
            return value
        above = jnp.log(value - self.lower) if is_finite(self.lower) else 0
        return above - jnp.log(self.upper - value) if is_finite(self.upper) else jnp.asarray(above)

    def from_line(self, u: Array) -> Array:
        """It keeps all its digits near either end."""
        if all(map(is_finite, self)):
            inset = (self.upper - self.lower) * jax.nn.sigmoid(jnp.where(u > 0, -u, u))
            return jnp.where(u > 0, self.upper - inset, self.lower + inset)
        if is_finite(self.lower):
            return jnp.exp(u) if isinstance(self.lower, float) and not self.lower else self.lower + jnp.exp(u)
        return self.upper - jnp.exp(-u) if is_finite(self.upper) else u

    def log_slope(self, u: Array) -> Array:
        """That of `from_line`."""
        if all(map(is_finite, self)):
            return jnp.log(self.upper - self.lower) + u - 2 * jnp.logaddexp(u, 0)
        return u * (is_finite(self.lower) - is_finite(self.upper))


POSITIVE = Range(0.0, math.inf)
