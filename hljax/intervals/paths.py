"""The path along which the likelihood is highest for each value of a quantity.

A spring pulls the quantity towards a target. Wherever it comes to rest, the other parameters are at their best for
that value, so no quantity needs a formula of its own.
"""

from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from hljax.censoring import Sample
from hljax.distributions import Distribution
from hljax.distributions.formulas import for_search
from hljax.distributions.model import Model
from hljax.distributions.traits import loc_of
from hljax.estimators import log_likelihood
from hljax.estimators.coordinates import Coordinates
from hljax.intervals.curvature import Curvature
from hljax.numerics.derivatives import Point, differentiate
from hljax.numerics.newton import Ending, climb
from hljax.quantities import Parameter, Quantity

STIFFNESS = 25.0  # A soft spring is quick to settle, but may snap past a sharp bend.


def has_one_path(model: Model) -> bool:
    """With one free parameter there is nothing to maximise over, and its path serves every quantity."""
    return len(model.free) == 1 and "loc" not in model.free


class Paths(NamedTuple):
    """One for each quantity. A distance along it is in standard errors of the quantity's link, its `unit`."""

    sample: Sample
    coordinates: Coordinates
    quantities: tuple[Quantity, ...]
    centres: Array
    units: Array
    peak: Array
    stiffness: Any = STIFFNESS

    @classmethod
    def of(cls, quantities: tuple[Quantity, ...], sample: Sample, curvature: Curvature) -> "Paths":
        model, fitted = curvature.model, curvature.fitted
        quantities = (Parameter(model.free[0]),) if has_one_path(model) else quantities
        coordinates = Coordinates.near_optimum(sample, model)
        others = {name: fitted.params[name] for name in model.free if name != "loc"}
        coordinates = coordinates.replace(centre=coordinates.centre | others)
        if has_one_path(model):  # It is measured in the parameter's link.
            coordinates = coordinates.replace(units=dict.fromkeys(coordinates.units, 1.0))
        centres = _links(quantities, model, fitted)
        units = jnp.stack([curvature.standard_error(partial(quantity.link, model=model)) for quantity in quantities])
        if "loc" in model.free:
            earlier = fitted.replace(loc=loc_of(fitted) - coordinates.centre["loc"])
            units = jnp.hypot(units, _links(quantities, model, earlier) - centres)
        peak = log_likelihood(fitted, sample)
        return cls(coordinates.on_clock(sample), coordinates, quantities, centres, units, peak)

    def member(self, x: Point) -> Distribution:
        return self.coordinates.model.distribution(**self.coordinates.params(x))

    def height(self, x: Point) -> Array:
        return log_likelihood(self.coordinates.distribution(x), self.sample)

    def link(self, which: Any, x: Point) -> Array:
        return _links(self.quantities, self.coordinates.model, self.member(x))[which]

    def on_spring(self, which: Any, distance: Array, x: Point) -> Array:
        stretch = (self.link(which, x) - self.centres[which]) / self.units[which] - distance
        return self.height(x) - self.stiffness / 2 * stretch**2

    def at(self, which: Any, distance: Array, start: Point) -> tuple[Point, Array]:
        """The point about so far along a path, and its deviance, which is NaN if the path is lost."""
        if has_one_path(self.coordinates.model):
            x, found = (distance * self.units[0],), jnp.asarray(True)
        else:
            if "loc" in self.coordinates.model.free:  # From its bound, a search could not move it.
                start = (*start[:-1], self.coordinates.origin[-1])
            rest = climb(partial(differentiate, for_search(partial(self.on_spring, which, distance))), start)
            x, found = rest.x, rest.ending <= Ending.FLAT  # On a plateau, any point has the right height.
        return x, jnp.where(found, 2 * (self.peak - self.height(x)), jnp.nan)


def _links(quantities: tuple[Quantity, ...], model: Model, distribution: Distribution) -> Array:
    return jnp.stack([quantity.link(distribution, model) for quantity in quantities])
