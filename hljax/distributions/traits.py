"""What the rest of hljax asks of any family. These are functions, so that none can collide with a user's field."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from hljax.numerics.record import field_names


def loc_of(distribution: Any) -> Any:
    """The location, which is 0 in a family that has none."""
    return getattr(distribution, "loc", 0.0)


def scale_of(distribution: Any) -> Any:
    """The scale, which is 1 in a family that has none."""
    return getattr(distribution, "scale", 1.0)


def is_positive(family: Any, parameter: str) -> bool:
    """Whether the parameter must be greater than zero."""
    return parameter != "loc" and parameter not in family.real_parameters


def declares(family: type, claim: str) -> bool:
    """Whether it makes a claim such as `single_peak`."""
    return holds(family, claim) and claim not in field_names(family) and bool(getattr(family, claim))


def holds(family: type, member: str) -> bool:
    """Whether a shortcut or a claim is still true. It is not, in a subclass that has changed the formulas."""
    for base in family.__mro__:
        if member in vars(base) or any(f"standard_log_{name}" in vars(base) for name in ("pdf", "sf", "cdf")):
            return member in vars(base)
    return False


def with_dtype(distribution: Any, dtype: Any) -> Any:
    """The same distribution, with its parameters as arrays of this type."""
    return jax.tree.map(lambda parameter: jnp.asarray(parameter, dtype), distribution)


def if_valid(distribution: Any, value: Array) -> Array:
    """NaN, unless every parameter is in its range. It is added, to stay out of derivatives."""
    valid: Any = True
    for name, parameter in distribution.params.items():
        valid &= parameter > 0 if is_positive(distribution, name) else jnp.isfinite(parameter)
    return value + jnp.where(valid, 0, jnp.nan)
