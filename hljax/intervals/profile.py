"""Likelihood-ratio intervals."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtri

from hljax.censoring import Sample, Scheme
from hljax.distributions import Distribution
from hljax.distributions.model import Model
from hljax.errors import InputError
from hljax.estimators import Estimator
from hljax.intervals.base import Bounds, IntervalMethod, Problem, from_links
from hljax.intervals.curvature import Curvature
from hljax.intervals.image import images
from hljax.intervals.paths import Paths, has_one_path
from hljax.numerics.derivatives import Point, longest
from hljax.numerics.secant import Trial, march
from hljax.quantities import Parameter, Quantity

NEAREST = 0.05  # In standard errors. Nearer to the MLE, the modified root is lost in rounding.
FAR_DISTANCE, FAR_POINT = 30.0, 100.0  # If a path is lost beyond either, and has not yet fallen, it never will.

STIFFEST = 1e5

Root = Callable[[Paths, Any, Array, Point, Array], Array]


class Profile(IntervalMethod):
    """Where the signed root of the profile deviance reaches a normal quantile."""

    name = "profile"

    def check(self, estimator: Estimator, scheme: Scheme | None, model: Model) -> None:
        if "loc" in model.free and model.shapes:
            raise InputError("With a shape and the location both free, the likelihood has no highest point.")

    def _root(self, paths: Paths) -> Root:
        """From the paths, one's number, a distance along it, the point there, and the signed root of its deviance."""
        return lambda paths, which, distance, x, root: root

    def _bounds(self, problem: Problem) -> list[Bounds]:
        curvature = Curvature.at_mle(problem.sample, problem.model, problem.fitted)
        paths = Paths.of(problem.quantities, problem.sample, curvature)
        # A location on the boundary has an exponential error, so its deviance is χ² with two degrees.
        # Whatever moves with it gets two as well: with one, a B10 life is covered 84% of the time.
        irregular = curvature.on_boundary & jnp.asarray([one.moves_with_location for one in paths.quantities])
        targets = jnp.where(irregular, jnp.sqrt(-2 * jnp.log1p(-problem.level)), ndtri(1 - problem.tail))
        # One loop serves both ends of every path, so that the search is compiled once.
        ends = lax.map(partial(_end, paths, self._root(paths), targets), jnp.arange(2 * len(paths.quantities)))
        bounds = [from_links(problem, one, ends[2 * i], ends[2 * i + 1]) for i, one in enumerate(paths.quantities)]
        return images(problem, bounds[0]) if has_one_path(problem.model) else bounds


def _end(paths: Paths, root_at: Root, targets: Array, number: Array) -> Array:
    """The link at one end of a path's interval. It is infinite if the likelihood never falls far enough."""
    which, side = number // 2, (2 * (number % 2) - 1).astype(targets.dtype)
    is_loc = jnp.asarray([isinstance(one, Parameter) and one.name == "loc" for one in paths.quantities])[which]

    def attempt(paths: Paths, reach: Array, last: tuple[Point, Array]) -> Trial:
        used = jnp.where(jnp.abs(reach) < NEAREST, jnp.where(reach < 0, -NEAREST, NEAREST), reach)
        x, deviance = paths.at(which, side * used, last[0])
        root = root_at(paths, which, side * used, x, jnp.sign(side * used) * jnp.sqrt(jnp.maximum(deviance, 0)))
        excess, link = side * root + (reach - used) - targets[which], paths.link(which, x)
        at_bound = is_loc & (side > 0) & (excess < 0) & (paths.coordinates.bound - link <= 1e-9 * paths.units[which])
        return Trial(jnp.where(at_bound, 0, excess), (x, link + side * (reach - used) * paths.units[which]))

    def follow(state: tuple[Array, Array]) -> tuple[Array, Array]:
        start = paths.coordinates.origin, paths.centres[which]
        found = march(partial(attempt, paths._replace(stiffness=state[0])), targets[which], start)
        x, link = found.kept
        endless = jnp.isnan(found.highest) & ((found.reach > FAR_DISTANCE) | (longest(x) > FAR_POINT))
        stiffer = jnp.where(jnp.isnan(found.highest), jnp.inf, 30 * state[0])
        return stiffer, jnp.where(found.converged, link, jnp.where(endless, side * jnp.inf, jnp.nan))

    first = jnp.full_like(side, paths.stiffness), side * jnp.nan
    if has_one_path(paths.coordinates.model):
        return follow(first)[1]
    return lax.while_loop(lambda state: jnp.isnan(state[1]) & (state[0] < STIFFEST), follow, first)[1]


def profile_curve(
    sample: Sample, model: Model, mle: Distribution, quantity: Quantity, distances: Array
) -> tuple[Array, Array]:
    """Values of the quantity along its profile, and the deviance at each."""
    paths = Paths.of((quantity,), sample, Curvature.at_mle(sample, model, mle))
    points, deviances = lax.map(lambda distance: paths.at(0, distance, paths.coordinates.origin), distances)
    return jax.vmap(lambda x: quantity.value(paths.member(x)))(points), deviances
