"""Normal intervals about the MLE, from the observed information."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri

from hljax.censoring import Sample
from hljax.distributions import Distribution
from hljax.estimators import Model, log_likelihood
from hljax.estimators.objectives import location_bound
from hljax.intervals.base import Bounds, Problem, between, link, moves_with_location, unlink
from hljax.numerics.derivatives import Matrix, Point, ascent_step, differentiate, dot, slopes


class Curvature(NamedTuple):
    """The log-likelihood's Hessian at the MLE. A location on its boundary is held there."""

    model: Model
    fitted: Distribution
    on_boundary: Array
    hessian: Matrix

    @classmethod
    def at_mle(cls, sample: Sample, model: Model, fitted: Distribution) -> "Curvature":
        on_boundary = jnp.asarray(False)
        if "loc" in model.free:
            on_boundary = location_bound(sample) - fitted._loc <= 1e-12 * fitted._scale
        origin, flat = (
            (jnp.zeros((), sample.failures.time.dtype),) * len(model.free),
            cls(model, fitted, on_boundary, ()),
        )
        hessian = differentiate(lambda x: log_likelihood(flat.moved(x), sample), origin).hessian
        rows = [list(row) for row in hessian]
        if "loc" in model.free:
            index = model.free.index("loc")
            rows[index][index] -= jnp.where(on_boundary, 1, 0)
        return flat._replace(hessian=rows)

    def moved(self, x: Point) -> Distribution:
        """The fit, displaced by x in the logs of the positive parameters."""
        params = self.fitted.params
        for index, name in enumerate(self.model.free):
            if name == "loc":
                params[name] += jnp.where(self.on_boundary, 0, self.fitted._scale * x[index])
            elif self.fitted._is_positive(name):
                params[name] *= jnp.exp(x[index])
            else:
                params[name] += x[index]
        return self.model.family(**params)

    def standard_error(self, function: Callable[[Distribution], Array]) -> Array:
        """By the delta method."""
        gradient = slopes(lambda x: function(self.moved(x)), tuple(map(jnp.zeros_like, self.hessian[0])))
        solved, concave, *_ = ascent_step(gradient, self.hessian)
        return jnp.where(concave, jnp.sqrt(dot(gradient, solved)), jnp.nan)


def wald(problem: Problem, mle: Distribution) -> list[Bounds]:
    sample, model, quantities, level = problem
    curvature = Curvature.at_mle(sample, model, mle)
    bounds = []
    for quantity in quantities:
        linked = partial(link, quantity, model)
        centre, margin = linked(curvature.fitted), ndtri((1 + level) / 2) * curvature.standard_error(linked)
        lower, upper, _ = between(*(unlink(quantity, model, curvature.fitted, centre + m) for m in (-margin, margin)))
        if quantity.kind == "loc":
            upper = jnp.minimum(upper, location_bound(sample))
        # On the boundary the location is not normal, nor is anything that moves with it.
        regular = ~curvature.on_boundary | (not moves_with_location(quantity, model))
        bounds.append(
            Bounds(*(jnp.where(regular, v, jnp.nan) for v in (lower, upper, curvature.standard_error(quantity))))
        )
    return bounds
