"""Prediction intervals for the failures still to come.

Given the parameters, the j-th failure among k units alive at time c comes by y with probability
BetaCDF(1 − S(y)/S(c); j, k − j + 1). That is averaged over the likelihood, flat in the location and
in the logs of the other parameters, or over a Bayes fit's posterior. For a location and a scale
under complete, Type-II or progressive censoring, the coverage is then exact.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hljax.censoring import Sample
from hljax.distributions import Distribution
from hljax.engine import programs
from hljax.errors import FitError, InputError
from hljax.estimators import Bayes, Model, log_likelihood
from hljax.estimators.coordinates import Coordinates
from hljax.inference.padding import padded
from hljax.inference.point import Fitted
from hljax.inference.uncertainty import Interval
from hljax.numerics.derivatives import Point, differentiate
from hljax.numerics.newton import maximize
from hljax.numerics.quadrature import on_nodes
from hljax.validation import finite_number, probability, whole_number

_ANGLES = np.arange(-32, 33) / 10  # Along each axis, a node lies 3·sinh(angle) standard deviations out.
MOST_EDGE_WEIGHT = 1e-4


def _position(x: Any, coordinates: Coordinates) -> Point:
    """Coordinates in which the location, too, is a log distance."""
    return tuple(jnp.exp(x[i] / 2) if name == "loc" else x[i] for i, name in enumerate(coordinates.names))


def _log_weight(x: Any, data: Any) -> Array:
    coordinates, sample, a, b = data
    free = coordinates.names
    distribution = coordinates.distribution(_position(x, coordinates))
    log_prior = a * x[0] - b * distribution.params[free[0]] + (x[free.index("loc")] if "loc" in free else 0)
    return log_likelihood(distribution, sample) + log_prior


def _weighted_grid(sample: Sample, model: Model, a: Array, b: Array) -> tuple[Distribution, Array, Array]:
    """Distributions at the nodes, their weights, and the weight that lies on the grid's edge."""
    coordinates, size = Coordinates.near_optimum(sample, model), len(model.free)
    data = coordinates, coordinates.on_clock(sample), a, b
    mode = maximize(_log_weight, (jnp.zeros(()),) * size, data)
    hessian = jnp.array(differentiate(lambda x: _log_weight(x, data), mode.x).hessian)
    root = jnp.linalg.cholesky(jnp.linalg.inv(-hessian))
    angles = np.stack(np.meshgrid(*[_ANGLES] * size), -1).reshape(-1, size)
    nodes = jnp.stack(mode.x)[None] + jnp.sum(root[None] * 3 * np.sinh(angles)[:, None], -1)
    log_weights = on_nodes(_log_weight, nodes, data) + np.log(np.cosh(angles)).sum(1)
    weights = jax.nn.softmax(jnp.where(jnp.isnan(log_weights), -jnp.inf, log_weights))
    edge = jnp.sum(jnp.where(np.abs(angles).max(1) == _ANGLES[-1], weights, 0))
    members = jax.vmap(lambda x: model.distribution(**coordinates.params(_position(x, coordinates))))(nodes)
    return members, weights, jnp.where(mode.converged, edge, jnp.nan)


def _log_survival(members: Distribution, time: Array) -> Array:
    return members.log_sf(time)


def _chosen_group(sample: Sample, censored_at: float | None) -> tuple[float, int]:
    times, counts = (
        sample.survivors.time[sample.survivors.count > 0],
        sample.survivors.count[sample.survivors.count > 0],
    )
    if not times.size:
        raise InputError("Every unit has failed, so there is no failure still to come.")
    time = float(times.max()) if censored_at is None else finite_number("censored_at", censored_at)
    if time not in times:
        listed = ", ".join(f"{t:g}" for t in np.unique(times)[:10])
        raise InputError(f"No survivor was censored at {time:g}. Survivors were last seen at: {listed}.")
    return time, int(counts[times == time].sum())


def predict(fitted: Fitted, failure: int, level: float, censored_at: float | None) -> Interval:
    from scipy import optimize, special  # Slow to import.

    sample, model, estimator, distribution, _ = fitted
    (time, alive), level = _chosen_group(sample, censored_at), probability("level", level)
    if whole_number("failure", failure) > alive:
        raise InputError(f"Only {alive} units were alive at {time:g}, so there is no failure number {failure}.")
    if ("loc" in model.free and model._shapes) or len(model.free) > 3:
        raise InputError(
            f"A prediction cannot average over {' and '.join(model.free)} at once. Fix the location or a shape."
        )
    prior = estimator.prior._gamma_form() if isinstance(estimator, Bayes) else (0.0, 0.0)
    members, weights, edge = programs.run(_weighted_grid, (), padded(sample), model, *prior)
    if not edge < MOST_EDGE_WEIGHT:
        raise FitError("These data leave the parameters too uncertain for a prediction. Fix one, or use a Bayes prior.")
    start, used = programs.run(_log_survival, (), members, time), weights > 1e-15
    unit = max(time - distribution._loc, distribution._scale)

    def excess(log_wait: float, share: float) -> float:
        drop = programs.run(_log_survival, (), members, time + unit * np.exp(log_wait))[used] - start[used]
        return weights[used] @ special.betainc(failure, alive - failure + 1, -np.expm1(np.minimum(drop, 0))) - share

    shares = (1 - level) / 2, 0.5, (1 + level) / 2
    lower, median, upper = (time + unit * float(np.exp(optimize.brentq(excess, -100, 200, (s,)))) for s in shares)
    quantity = f"failure {failure} of the {alive} alive at {time:g}"
    return Interval((lower, upper), quantity=quantity, estimate=median, method="predictive", level=level)
