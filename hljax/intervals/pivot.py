"""Exact intervals for one parameter, from −2·Σ(Rᵢ + 1)·log S(xᵢ) ~ χ²(2m)."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hljax.estimators.coordinates import Coordinates
from hljax.intervals.base import Bounds, Problem, between
from hljax.numerics.newton import find_root
from hljax.numerics.special import weighted_sum


def pivot_limits(failures: int, level: float) -> np.ndarray:
    """The two quantiles of half the pivot, which is the total cumulative hazard."""
    from scipy.special import gammaincinv  # JAX has no inverse of the incomplete gamma function.

    return gammaincinv(failures, [(1 - level) / 2, (1 + level) / 2])


def _log_total_hazard(x: Array, data: Any) -> Array:
    coordinates, sample = data
    distribution, failures, survivors = coordinates.distribution((x,)), sample.failures, sample.survivors
    total = weighted_sum(failures.recorded.astype(x.dtype), distribution.log_sf(failures.time))
    return jnp.log(-total - weighted_sum(survivors.count, distribution.log_sf(survivors.time)))


def _excess(x: Array, data: Any) -> Array:
    observed, direction, limit = data
    return direction * (_log_total_hazard(x, observed) - jnp.log(limit))


def chi_square(problem: Problem, limits: Array) -> list[Bounds]:
    sample, model, quantities, _ = problem
    coordinates = Coordinates.near_optimum(sample, model)
    observed, start = (coordinates, coordinates.on_clock(sample)), coordinates.origin[0]
    direction = -jnp.sign(jax.jacfwd(_log_total_hazard)(start, observed))
    roots = [find_root(_excess, start, (observed, direction, limits[side].astype(start.dtype))) for side in (0, 1)]
    ends = [coordinates.distribution((jnp.where(root.converged, root.x, jnp.nan),)) for root in roots]
    return [between(*map(quantity, ends)) for quantity in quantities]
