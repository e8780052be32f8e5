"""Where a search starts, and the unconstrained coordinates in which it moves."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from hljax.censoring import Sample
from hljax.distributions import Distribution
from hljax.estimators.approximate import approximate_scale
from hljax.estimators.base import Model, typical_values
from hljax.estimators.objectives import location_bound
from hljax.numerics.record import Record


def _usable(value: Array, otherwise: Any) -> Array:
    return jnp.where((value > 0) & (value < jnp.inf), value, otherwise)


def _mean_age(sample: Sample, loc: Any) -> Array:
    """A rough scale that needs no plotting positions."""
    failures, survivors, gaps = sample.failures, sample.survivors, sample.gaps
    exposure = jnp.sum(jnp.where(failures.recorded, failures.time - loc, 0))
    exposure += jnp.sum(survivors.count * jnp.maximum(survivors.time - loc, 0))
    exposure += jnp.sum(gaps.count * (gaps.upper - loc))
    return exposure / jnp.maximum(sample._failed_units, 1)


def starting_values(sample: Sample, model: Model) -> dict[str, Array]:
    """Closed-form values for the free parameters of a model whose location is fixed."""
    dtype, failures = sample.failures.time.dtype, sample.failures
    start = {name: value for name, value in typical_values(model.family).items() if name in model.free}
    typical = model.distribution(**start)
    guesses: dict[str, Any] = {}
    if "scale" in model.free:
        amle = approximate_scale(sample, typical)
        guesses["scale"] = lax.cond(amle > 0, lambda: amle, lambda: _mean_age(sample, model._loc))
    elif model.free:
        guesses = typical._shape_guesses(failures.time, failures.position, failures.recorded)
    return {
        name: _usable(guesses[name], value) if name in guesses else jnp.asarray(value, dtype)
        for name, value in start.items()
    }


class Coordinates(Record):
    """A vector x for the free parameters, relative to a centre, so that a search is free of units.

    A positive parameter is centre·eˣ. The location is −distance·x² on a clock that starts at its
    upper bound: the bound is then an ordinary point, where Newton's method converges as anywhere else.
    """

    model: Model
    centre: dict[str, Array]
    bound: Any

    @classmethod
    def near_optimum(cls, sample: Sample, model: Model) -> "Coordinates":
        if "loc" not in model.free:
            return cls(model, lax.stop_gradient(starting_values(sample, model)), 0.0)
        bound = location_bound(sample)
        centre = starting_values(sample, model._fixing(loc=bound))
        missed = jnp.sum(jnp.where(sample.gaps.upper <= bound, sample.gaps.count, 0))
        distance = model.distribution(**centre, loc=0.0).quantile((missed + 1) / (sample.n + 2))
        return cls(model, lax.stop_gradient({**centre, "loc": distance}), bound)

    @property
    def origin(self) -> Array:
        """Where a search starts. From x = 1, a full step would land the location exactly on its bound."""
        dtype = jnp.result_type(*self.centre.values())
        return jnp.asarray([1.1 * (name == "loc") for name in self.model.free], dtype)

    def on_clock(self, sample: Sample) -> Sample:
        """The sample on the clock that `distribution` uses."""
        return sample._shifted(self.bound) if "loc" in self.model.free else sample.replace(scheme=None)

    def distribution(self, x: Array) -> Distribution:
        return self.model.distribution(**self._values(x))

    def params(self, x: Array) -> dict[str, Array]:
        """The free parameters, on the user's clock."""
        return {name: value + self.bound if name == "loc" else value for name, value in self._values(x).items()}

    def _values(self, x: Array) -> dict[str, Array]:
        values = {}
        for index, name in enumerate(self.model.free):
            if name == "loc":
                values[name] = -self.centre[name] * x[index] ** 2
            elif self.model.family._is_positive(name):
                values[name] = self.centre[name] * jnp.exp(x[index])
            else:
                values[name] = self.centre[name] + x[index]
        return values
