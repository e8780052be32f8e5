"""From an interval for a model's only free parameter to one for any quantity."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from hljax.distributions.model import Model
from hljax.intervals.base import Bounds, Problem, between
from hljax.quantities import Parameter, Quantity

_SHARES = np.array([0, 1e-4, *np.arange(1, 8) / 8, 1 - 1e-4, 1])  # Two lie just inside, to see the slope at the ends.
MOST_ZOOMS = 8


def images(problem: Problem, ends: Bounds) -> list[Bounds]:
    """The least and the greatest value of each quantity between the ends. It need not be monotone."""
    model, bounds = problem.model, []
    for quantity in problem.quantities:
        if quantity.is_monotone(model):
            bounds.append(between(*(_at(quantity, model, end) for end in ends[:2])))
        else:
            bounds.append(Bounds(*_extremes(quantity, model, ends)))
    return bounds


def _at(quantity: Quantity, model: Model, parameter: Array) -> Array:
    return quantity.value(model.distribution(**{model.free[0]: parameter}))


def _extremes(quantity: Quantity, model: Model, ends: Bounds) -> Array:
    span, dtype = Parameter(model.free[0]).range_in(model), ends.lower.dtype

    def furthest(sign: Array) -> Array:
        def zoom(state: Any) -> Any:
            low, high, _, left = state
            points = low + (high - low) * jnp.asarray(_SHARES, dtype)
            values = sign * lax.map(lambda point: _at(quantity, model, span.from_line(point)), points)
            best, reach = jnp.max(values), (high - low) / 8
            at = jnp.max(jnp.where(values == best, points, -jnp.inf))
            inside = (best > values[0]) & (best > values[-1])
            return jnp.maximum(at - reach, low), jnp.minimum(at + reach, high), best, jnp.where(inside, left - 1, 0)

        first = span.to_line(ends.lower), span.to_line(ends.upper), sign, jnp.full_like(sign, MOST_ZOOMS)
        return sign * lax.while_loop(lambda state: state[3] > 0, zoom, first)[2]

    return lax.map(furthest, jnp.array([-1, 1], dtype))
