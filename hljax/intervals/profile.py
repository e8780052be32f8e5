"""Likelihood-ratio intervals."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtri

from hljax.censoring import Sample
from hljax.distributions import Distribution
from hljax.distributions.formulas import for_search
from hljax.distributions.quantities import Quantity
from hljax.estimators import Model, log_likelihood
from hljax.estimators.coordinates import Coordinates
from hljax.intervals.base import Bounds, Problem, between, link, moves_with_location
from hljax.intervals.wald import Curvature
from hljax.numerics.derivatives import Point
from hljax.numerics.newton import Solution, find_root, maximize, newton_search
from hljax.numerics.record import Record

STIFFNESS = 25.0


class Profile(Record):
    """The path along which the likelihood is highest for each value of a quantity.

    A spring pulls the quantity towards a target. Wherever it comes to rest, the other
    parameters are at their best for that value, so no quantity needs a formula of its own.
    """

    sample: Sample
    coordinates: Coordinates
    quantities: tuple[Quantity, ...]
    centres: Array
    units: Array

    @classmethod
    def of(cls, quantities: tuple[Quantity, ...], sample: Sample, curvature: Curvature) -> "Profile":
        model, fitted = curvature.model, curvature.fitted
        quantities = (Quantity(model.free[0]),) if _has_one_path(model) else quantities
        coordinates = Coordinates.near_optimum(sample, model)
        others = {name: fitted.params[name] for name in model.free if name != "loc"}
        coordinates = coordinates.replace(centre=coordinates.centre | others)
        if _has_one_path(model):  # It is measured in the parameter's link.
            coordinates = coordinates.replace(units=dict.fromkeys(coordinates.units, 1.0))
        centres = _links(quantities, model, fitted)
        units = jnp.stack([curvature.standard_error(partial(link, quantity, model)) for quantity in quantities])
        if "loc" in model.free:
            earlier = fitted.replace(loc=fitted._loc - coordinates.centre["loc"])
            units = jnp.hypot(units, _links(quantities, model, earlier) - centres)
        return cls(coordinates.on_clock(sample), coordinates, quantities, centres, units)

    def at(self, which: Any, distance: Array) -> tuple[Distribution, Array]:
        """The distribution about this many standard errors along one quantity's path, and its log-likelihood."""
        if _has_one_path(self.coordinates.model):
            x, found = (distance * self.units[0],), jnp.asarray(True)
        else:
            solution = maximize(_on_spring, self.coordinates.origin, (self, which, distance), _quick_search)
            x, found = solution.x, solution.converged
        height = log_likelihood(self.coordinates.distribution(x), self.sample)
        return self.distribution(x), height + jnp.where(found, 0, jnp.nan)

    def distribution(self, x: Point) -> Distribution:
        return self.coordinates.model.distribution(**self.coordinates.params(x))


def _has_one_path(model: Model) -> bool:
    """With one free parameter there is nothing to maximise over, and its path serves every quantity."""
    return len(model.free) == 1 and "loc" not in model.free


def _links(quantities: tuple[Quantity, ...], model: Model, distribution: Distribution) -> Array:
    return jnp.stack([link(quantity, model, distribution) for quantity in quantities])


def _on_spring(x: Point, data: tuple[Profile, Any, Array]) -> Array:
    profile, which, distance = data
    values = _links(profile.quantities, profile.coordinates.model, profile.distribution(x))
    stretch = ((values - profile.centres) / profile.units)[which] - distance
    return log_likelihood(profile.coordinates.distribution(x), profile.sample) - STIFFNESS / 2 * stretch**2


def _quick_search(function: Callable[[Point], Array], start: Point) -> Solution:
    return newton_search(for_search(function), start)


def _shortfall(log_distance: Array, data: Any) -> Array:
    profile, which, side, peak, threshold = data
    return jnp.log(threshold) - jnp.log(2 * (peak - profile.at(which, side * jnp.exp(log_distance))[1]))


def profile(problem: Problem, mle: Distribution) -> list[Bounds]:
    sample, model, quantities, level = problem
    curvature = Curvature.at_mle(sample, model, mle)
    paths, peak = Profile.of(quantities, sample, curvature), log_likelihood(curvature.fitted, sample)
    is_loc = jnp.asarray([quantity.kind == "loc" for quantity in paths.quantities])
    # A location on the boundary has an exponential error, so its deviance is χ² with two degrees.
    # Whatever moves with it gets two as well: with one, a B10 life is covered 84% of the time.
    irregular = curvature.on_boundary & jnp.asarray([moves_with_location(q, model) for q in paths.quantities])
    thresholds = jnp.where(irregular, -2 * jnp.log1p(-level), ndtri((1 + level) / 2) ** 2)

    def find_end(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        """One loop serves both ends of every path, so that the search is compiled once."""
        end, table = carry
        which, side = end // 2, (2 * (end % 2) - 1).astype(peak.dtype)
        # A location on its boundary can go no higher. NaN ends that search at its first step.
        target = jnp.where(is_loc[which] & curvature.on_boundary & (side > 0), jnp.nan, thresholds[which])
        root = find_root(_shortfall, jnp.log(thresholds[which]) / 2, (paths, which, side, peak, target))
        reached = paths.at(which, side * jnp.exp(root.x))[0]
        stopped = is_loc[which] & (paths.coordinates.bound - reached._loc <= 1e-9 * paths.units[which])
        values = jnp.stack([quantity(reached) for quantity in quantities])
        return end + 1, table.at[end].set(jnp.where(root.converged | stopped, values, jnp.nan))

    empty = jnp.zeros((2 * len(paths.quantities), len(quantities)), peak.dtype)
    _, table = lax.while_loop(lambda carry: carry[0] < len(empty), find_end, (jnp.asarray(0), empty))
    ends = table.reshape(len(paths.quantities), 2, len(quantities))
    return [between(*ends[0 if _has_one_path(model) else index, :, index]) for index in range(len(quantities))]


def profile_curve(
    sample: Sample, model: Model, mle: Distribution, quantity: Quantity, distances: Array
) -> tuple[Array, Array]:
    """Values of the quantity along its profile, and the deviance at each."""
    curvature = Curvature.at_mle(sample, model, mle)
    distributions, heights = lax.map(partial(Profile.of((quantity,), sample, curvature).at, 0), distances)
    return jax.vmap(quantity)(distributions), 2 * (log_likelihood(curvature.fitted, sample) - heights)
