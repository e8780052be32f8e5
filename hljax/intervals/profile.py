"""Likelihood-ratio intervals."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import ndtri

from hljax.censoring import Sample
from hljax.distributions import Distribution
from hljax.distributions.quantities import Quantity
from hljax.estimators import Model, log_likelihood
from hljax.estimators.coordinates import Coordinates
from hljax.intervals.base import Bounds, Problem, between, link
from hljax.intervals.wald import Curvature
from hljax.numerics.newton import find_root, maximize
from hljax.numerics.record import Record

STIFFNESS = 25.0


class Profile(Record):
    """The path along which the likelihood is highest for each value of a quantity.

    A spring pulls the quantity towards a target. Wherever it comes to rest, the other
    parameters are at their best for that value, so no quantity needs a formula of its own.
    """

    sample: Sample
    coordinates: Coordinates
    quantity: Quantity
    centre: Array
    unit: Array

    @classmethod
    def of(cls, quantity: Quantity, sample: Sample, curvature: Curvature) -> "Profile":
        model, fitted = curvature.model, curvature.fitted
        coordinates = Coordinates.near_optimum(sample, model)
        others = {name: fitted.params[name] for name in model.free if name != "loc"}
        coordinates = coordinates.replace(centre=coordinates.centre | others)
        linked = partial(link, quantity, model)
        unit = curvature.standard_error(linked)
        if "loc" in model.free:
            unit = jnp.hypot(unit, linked(fitted.replace(loc=fitted._loc - coordinates.centre["loc"])) - linked(fitted))
        return cls(coordinates.on_clock(sample), coordinates, quantity, linked(fitted), unit)

    def at(self, distance: Array) -> tuple[Distribution, Array]:
        """The distribution about this many standard errors from the MLE, and its log-likelihood."""
        origin = self.coordinates.origin
        if _has_one_path(self.coordinates.model):
            x, found = origin + distance * self.unit, jnp.asarray(True)
        else:
            x, found = maximize(_on_spring, origin, (self, distance))
        height = log_likelihood(self.coordinates.distribution(x), self.sample)
        return self._distribution(x), height + jnp.where(found, 0, jnp.nan)

    def _distribution(self, x: Array) -> Distribution:
        return self.coordinates.model.distribution(**self.coordinates.params(x))


def _has_one_path(model: Model) -> bool:
    """With one free parameter there is nothing to maximise over, and its path serves every quantity."""
    return len(model.free) == 1 and "loc" not in model.free


def _on_spring(x: Array, data: tuple[Profile, Array]) -> Array:
    profile, distance = data
    value = link(profile.quantity, profile.coordinates.model, profile._distribution(x))
    stretch = (value - profile.centre) / profile.unit - distance
    return log_likelihood(profile.coordinates.distribution(x), profile.sample) - STIFFNESS / 2 * stretch**2


def _shortfall(log_distance: Array, data: Any) -> Array:
    profile, side, peak, threshold = data
    return jnp.log(threshold) - jnp.log(2 * (peak - profile.at(side * jnp.exp(log_distance))[1]))


def _ends(profile: Profile, peak: Array, threshold: Array) -> tuple[Distribution, Array]:
    """The two distributions whose deviance is the threshold, and whether each was found."""

    def end(side: Array) -> tuple[Distribution, Array]:
        root = find_root(_shortfall, jnp.log(threshold) / 2, (profile, side, peak, threshold))
        return profile.at(side * jnp.exp(root.x))[0], root.converged

    return jax.vmap(end)(jnp.asarray([-1, 1], peak.dtype))


def profile(problem: Problem) -> list[Bounds]:
    sample, model, quantities, level = problem
    curvature = Curvature.at_mle(sample, model)
    peak, threshold = log_likelihood(curvature.fitted, sample), ndtri((1 + level) / 2) ** 2
    if _has_one_path(model):
        ends, found = _ends(Profile.of(Quantity(model.free[0]), sample, curvature), peak, threshold)
        return [between(*jnp.where(found, jax.vmap(quantity)(ends), jnp.nan)) for quantity in quantities]
    bounds = []
    for quantity in quantities:
        # A location on the boundary has an exponential error, so its deviance is χ² with two degrees.
        irregular = curvature.on_boundary & (quantity.kind == "loc")
        path = Profile.of(quantity, sample, curvature)
        ends, found = _ends(path, peak, jnp.where(irregular, -2 * jnp.log1p(-level), threshold))
        values = jax.vmap(quantity)(ends)
        if quantity.kind == "loc":
            found |= path.coordinates.bound - values <= 1e-9 * path.unit
        bounds.append(between(*jnp.where(found, values, jnp.nan)))
    return bounds


def profile_curve(sample: Sample, model: Model, quantity: Quantity, distances: Array) -> tuple[Array, Array]:
    """Values of the quantity along its profile, and the deviance at each."""
    curvature = Curvature.at_mle(sample, model)
    path = Profile.of(Quantity(model.free[0]) if _has_one_path(model) else quantity, sample, curvature)
    distributions, heights = jax.lax.map(path.at, distances)
    return jax.vmap(quantity)(distributions), 2 * (log_likelihood(curvature.fitted, sample) - heights)
