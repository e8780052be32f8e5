"""Intervals from estimates on simulated repeats of the test."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtr, ndtri

from hljax.censoring import Scheme
from hljax.distributions import Distribution
from hljax.estimators import Estimate, Estimator, Model
from hljax.estimators.estimation import run_estimator
from hljax.intervals.base import Bounds, Problem


def refit(estimator: Estimator, fitted: Distribution, scheme: Scheme, model: Model, key: Array) -> Estimate:
    return run_estimator(estimator, scheme.simulate(key, fitted), model)


def _percentiles(values: Array, shares: Array) -> Array:
    """Of the values that are not NaN. Rank (count + 1)·share makes a pivot's coverage exact."""
    count = jnp.sum((~jnp.isnan(values)).astype(values.dtype))
    index = jnp.clip((count + 1) * shares - 1, 0, count - 1)
    below, above = (jnp.sort(values)[rounded(index).astype(int)] for rounded in (jnp.floor, jnp.ceil))
    return jnp.where(below == above, below, below + (index % 1) * (above - below))


def _reflected(fitted: Distribution, draws: Distribution, model: Model) -> Distribution:
    """For each draw, the truth from which the same error would have led to the fit."""
    ratio = fitted._scale / draws._scale
    changes: dict[str, Any] = {}
    if "scale" in model.free:
        changes["scale"] = fitted._scale * ratio
    if "loc" in model.free:
        changes["loc"] = fitted._loc - (draws._loc - fitted._loc) * ratio
    return draws.replace(**changes)


def from_draws(problem: Problem, fitted: Distribution, draws: Distribution) -> list[Bounds]:
    """Pivotal intervals for a location and scale; bias-corrected percentiles once a shape is free."""
    _, model, quantities, level = problem
    shares = jnp.stack([(1 - level) / 2, (1 + level) / 2])
    failed = jnp.isnan(draws.params[model.free[0]])
    bounds = []
    for quantity in quantities:
        values = jnp.where(failed, jnp.nan, jax.vmap(quantity)(draws))
        if model._shapes:
            estimate = quantity(fitted)
            below = jnp.nanmean(jnp.where(values == estimate, 0.5, (1 - jnp.sign(values - estimate)) / 2))
            ends = _percentiles(values, ndtr(2 * ndtri(below) + ndtri(shares)))
            ends = jnp.where((below > 0) & (below < 1), ends, jnp.nan)
        else:
            ends = _percentiles(
                jnp.where(failed, jnp.nan, jax.vmap(quantity)(_reflected(fitted, draws, model))), shares
            )
        ends = jnp.where(2 * jnp.sum(failed) < failed.size, ends, jnp.nan)
        bounds.append(Bounds(ends[0], ends[1], jnp.nanstd(values, ddof=1)))
    return bounds
