"""What every interval method shares."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from hljax.censoring import Sample
from hljax.distributions import Distribution
from hljax.distributions.quantities import Quantity
from hljax.estimators import Model


class Problem(NamedTuple):
    """One sample, and the intervals wanted from it."""

    sample: Sample
    model: Model
    quantities: tuple[Quantity, ...]
    level: Any


class Bounds(NamedTuple):
    """NaN where the method has no interval, or no standard error."""

    lower: Array
    upper: Array
    standard_error: Any = jnp.nan


def between(one: Array, other: Array) -> Bounds:
    return Bounds(jnp.minimum(one, other), jnp.maximum(one, other))


def _link_kind(quantity: Quantity, model: Model) -> str:
    if quantity.kind in model.family._field_names():
        return "log" if model.family._is_positive(quantity.kind) else "identity"
    if quantity.kind == "reliability":
        return "standard time" if "loc" in model.free and not model._shapes else "log hazard"
    return "identity" if "loc" in model.free else "log age"


def link(quantity: Quantity, model: Model, distribution: Distribution) -> Array:
    """The quantity on a scale with no ends, where its estimate is nearer to normal."""
    match _link_kind(quantity, model):
        case "log":
            return jnp.log(quantity(distribution))
        case "log age":
            return jnp.log(quantity(distribution) - model._loc)
        case "log hazard":
            return jnp.log(-distribution.log_sf(quantity.at))
        case "standard time":  # Unlike the reliability, it still moves when the time is before the location.
            return (quantity.at - distribution._loc) / distribution._scale
    return quantity(distribution)


def unlink(quantity: Quantity, model: Model, fitted: Distribution, value: Array) -> Array:
    match _link_kind(quantity, model):
        case "log":
            return jnp.exp(value)
        case "log age":
            return model._loc + jnp.exp(value)
        case "log hazard":
            return jnp.exp(-jnp.exp(value))
        case "standard time":
            return fitted.sf(fitted._loc + fitted._scale * value)
    return value


def moves_with_location(quantity: Quantity, model: Model) -> bool:
    return quantity.kind == "loc" or quantity.kind not in model.family._field_names()


def is_known(quantity: Quantity, model: Model) -> Any:
    """Whether the fixed parameters alone decide the quantity."""
    if quantity.kind == "reliability" and "loc" not in model.free:
        return quantity.at <= model._loc
    return quantity.kind in model.fixed
