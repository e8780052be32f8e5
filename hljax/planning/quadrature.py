"""Expected information and duration, with no simulation, of a test that withdraws units only at failures.

The information is Σᵢ E[s sᵀ] at the i-th failure, where s is the gradient of the log hazard. On the
scale of cumulative hazard the failures are a death chain, whatever the family: the wait for the
i-th is Exp(1)/γᵢ. Implicit Euler steps through the chain's forward equations give the chance that
each failure falls in each cell of a grid. They never oscillate, and their error is a power
series in the step for any n, so grids of several steps extrapolate to a step of zero.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from hljax.censoring import Complete, ProgressiveTypeII, Scheme, TypeII
from hljax.censoring.progressive import units_at_risk
from hljax.distributions import Distribution
from hljax.distributions.traits import loc_of
from hljax.engine import programs
from hljax.errors import FitError
from hljax.planning.setting import Expected, Setting, free_values, with_values

MAX_FAILURES = 20_000  # The work grows with the failures; beyond this, a short simulation is quicker.
GRIDS = 6
# The cumulative hazard is softplus(t): log-spaced near 0, and evenly spaced where tails grow exponentially.
FIRST_T, LAST_T, COARSEST_CELLS = -46.0, 30.0, 304
ROUNDING = 1e-11  # Relative, after extrapolation has amplified it.
MOST_LOST = 1e-6  # The share of failures that may fall where the family's formulas overflow.


class Cells(NamedTuple):
    """Grids of 1, 2, 3… times the coarsest's cells, end to end."""

    hazard: np.ndarray
    width: np.ndarray
    first: np.ndarray
    last: np.ndarray
    weights: np.ndarray  # Two rows: to extrapolate from all the grids, and from all but the finest.


class Integrands(NamedTuple):
    """The family's part, a value to a cell. `growth` is the slope of log lifetime in hazard, far out."""

    products: np.ndarray
    lifetimes: np.ndarray
    unusable: np.ndarray
    origin: float
    growth: float


class Integrals(NamedTuple):
    """The first two have a leading axis for the two extrapolations."""

    information: Any
    duration: Any
    tail: Any
    lost: Any


def _extrapolation_weight(grid: int, grids: int) -> float:
    """The Lagrange weight, at a step of zero, of the step 1/grid among 1, 1/2, …, 1/grids."""
    return math.prod(grid / (grid - other) for other in range(1, grids + 1) if other != grid) * (grid <= grids)


@cache
def cells(grids: int) -> Cells:
    parts = []
    for grid in range(1, grids + 1):
        count = COARSEST_CELLS * grid
        points, index = np.logaddexp(0, np.linspace(FIRST_T, LAST_T, 2 * count + 1)), np.arange(count)
        weights = np.outer([_extrapolation_weight(grid, used) for used in (grids, grids - 1)], np.ones(count))
        parts.append((points[1::2], np.diff(points[::2]), index == 0, index == count - 1, weights))
    return Cells(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


def _lifetimes_and_scores(free: tuple[str, ...], truth: Distribution, hazard: Array) -> tuple[Array, Array]:
    lifetimes = truth.inverse_cumulative_hazard(hazard)

    def log_hazard(values: Array) -> Array:
        distribution = with_values(free, truth, values)
        return distribution.log_pdf(lifetimes) - distribution.log_sf(lifetimes)

    return lifetimes, jax.jacfwd(log_hazard)(free_values(free, truth))


def tabulate(setting: Setting) -> Integrands:
    truth, hazard = setting.truth, cells(GRIDS).hazard
    # Adding the location would round the earliest lifetimes away.
    from_zero = truth.replace(loc=0.0) if "loc" in truth.params else truth
    lifetimes, scores = programs.run(_lifetimes_and_scores, (setting.free,), from_zero, hazard)
    with np.errstate(all="ignore"):
        products = scores[:, :, None] * scores[:, None, :]
    usable = np.isfinite(products).all((1, 2)) & np.isfinite(lifetimes) & (lifetimes > 0)
    if not usable.any():
        raise _overflow(truth)
    far = np.argmax(np.where(usable, hazard, 0))
    near = np.argmin(np.where(usable, np.abs(hazard - 0.8 * hazard[far]), np.inf))
    growth = (np.log(lifetimes[far]) - np.log(lifetimes[near])) / (hazard[far] - hazard[near])
    products, lifetimes = np.where(usable[:, None, None], products, 0), np.where(usable, lifetimes, 0)
    return Integrands(products, lifetimes, ~usable, loc_of(truth), growth)


def integrate(grids: int, integrands: Integrands, at_risk: Array, failures: Any) -> Integrals:
    """For the first `failures` entries of `at_risk`, which need not be whole. It is differentiable in them."""
    grid = cells(grids)
    products, lifetimes, unusable = (values[: grid.width.size] for values in integrands[:3])
    start = jnp.asarray(grid.first, at_risk.dtype)

    def next_failure(index: Array, chances: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        previous, _, total = chances
        rate = at_risk[index] * grid.width
        # waiting[k] = (waiting[k − 1] + previous[k])/(1 + rate[k]), afresh in each grid: a bidiagonal system.
        waiting = lax.linalg.tridiagonal_solve(start - 1, 1 + rate, jnp.zeros_like(rate), previous[:, None])[:, 0]
        return rate * waiting, waiting, total + rate * waiting

    final, waiting, total = lax.fori_loop(0, failures, next_failure, (start, start, jnp.zeros_like(start)))
    information = jnp.sum((grid.weights * total)[:, :, None, None] * products, axis=1)
    # Past the grid, the lifetime grows as exp(growth·hazard) and the chance of lasting falls as exp(−γ·hazard).
    share = integrands.growth / at_risk[failures - 1]
    finite = share < 0.99
    tail = jnp.sum(grid.weights * grid.last * waiting * lifetimes, axis=1) / jnp.where(finite, 1 - share, 1)
    duration = integrands.origin + jnp.sum(grid.weights * final * lifetimes, axis=1) + tail
    lost = jnp.sum(jnp.where(unusable, total, 0)) / grids
    return Integrals(information, jnp.where(finite, duration, jnp.inf), jnp.abs(tail[0]), lost)


def integrals_for(integrands: Integrands, removals: np.ndarray) -> Integrals:
    at_risk = np.ones(MAX_FAILURES)  # Padded, so that one program serves every plan.
    at_risk[: len(removals)] = units_at_risk(removals)
    return programs.run(integrate, (GRIDS,), integrands, at_risk, len(removals))


def removals_of(scheme: Scheme) -> np.ndarray | None:
    """The test as progressive removals, if quadrature suits it. A subclass may record anything, so none does."""
    if type(scheme) is ProgressiveTypeII:
        removals = np.asarray(scheme.removals)
    elif type(scheme) in (Complete, TypeII):
        removals = np.zeros(scheme.failures if type(scheme) is TypeII else scheme.n, int)
        removals[-1] = scheme.n - len(removals)
    else:
        return None
    return removals if len(removals) <= MAX_FAILURES else None


def expect_by_quadrature(setting: Setting, removals: np.ndarray) -> Expected:
    integrands = tabulate(setting)
    (information, rougher), (duration, rougher_duration), tail, lost = integrals_for(integrands, removals)
    if not (lost <= MOST_LOST * len(removals) and np.isfinite(information).all()):
        raise _overflow(setting.truth)
    sizes = np.sqrt(np.abs(np.diag(information)))
    error = np.abs(information - rougher) + ROUNDING * np.outer(sizes, sizes)
    error += lost * np.abs(integrands.products).max(0)
    duration_error = math.nan
    if np.isfinite(duration):
        duration_error = abs(duration - rougher_duration) + ROUNDING * abs(duration) + tail
    return Expected(information, error, None, float(duration), float(duration_error), float(len(removals)), 0.0)


def _overflow(truth: Distribution) -> FitError:
    return FitError(
        f"The hazard of {truth!r} or its gradient is not finite at times when failures are likely. "
        "Use less extreme parameters, or check the family's formulas."
    )
