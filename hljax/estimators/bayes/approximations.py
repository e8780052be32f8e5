"""Closed-form stand-ins for posterior expectations. Like the literature, they expand in the parameters themselves."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from hljax.distributions import Distribution
from hljax.errors import InputError
from hljax.estimators.bayes.density import Density, Probes
from hljax.estimators.bayes.losses import Function
from hljax.estimators.objectives import log_likelihood
from hljax.numerics.derivatives import Matrix, Point, ascent_step, determinant, differentiate, dot, either, slopes
from hljax.numerics.newton import maximize
from hljax.quantities import Quantity

OfMember = Callable[[Distribution], Array]


class Approximation:
    """A subclass gives `peak`, `mean` and `log_mean_exp`, for functions of the distribution."""

    peak: Point

    def __init__(self, density: Density, mle: Callable[[], Distribution]) -> None:
        self.density, self.mle = density, mle

    def mean(self, function: OfMember) -> Array:
        raise NotImplementedError

    def log_mean_exp(self, function: OfMember) -> Array:
        raise NotImplementedError


def _trace_of_product(left: Matrix, right: Matrix) -> Array:
    return sum(map(dot, left, right))  # type: ignore[return-value]


class Lindley(Approximation):
    """g + Σ (gᵢⱼ/2 + gᵢρⱼ)σᵢⱼ + ½ Σ Lᵢⱼₖ σᵢⱼ σₖₗ gₗ at the MLE (Lindley 1980)."""

    def __init__(self, density: Density, mle: Callable[[], Distribution]) -> None:
        super().__init__(density, mle)
        self.peak = density.point(mle().params)
        self._origin = tuple(map(jnp.zeros_like, self.peak))

        def hessian(x: Point) -> Matrix:
            return differentiate(lambda at: log_likelihood(self._member(at), density.sample), x).hessian

        def pull(x: Point) -> Array:
            return density.log_prior(self._member(x).params) + _trace_of_product(hessian(x), self._covariance) / 2

        unit, size = self._origin[0] + 1, range(len(self.peak))
        self._covariance = [ascent_step([unit * (i == j) for j in size], hessian(self._origin)).step for i in size]
        self._shift = [dot(row, slopes(pull, self._origin)) for row in self._covariance]

    def _member(self, x: Point) -> Distribution:
        """Linear in x, which is free of units."""
        centre, units = self.mle().params, self.density.coordinates.units
        moves = zip(self.density.model.free, x, strict=True)
        return self.mle().replace(**{name: centre[name] + units.get(name, centre[name]) * part for name, part in moves})

    def mean(self, function: OfMember) -> Array:
        value, gradient, hessian = differentiate(lambda x: function(self._member(x)), self._origin)
        return value + dot(gradient, self._shift) + _trace_of_product(hessian, self._covariance) / 2

    def log_mean_exp(self, function: OfMember) -> Array:
        centre = function(self.mle())
        return centre + jnp.log(self.mean(lambda member: jnp.exp(function(member) - centre)))


class TierneyKadane(Approximation):
    """The ratio of two Laplace approximations (Tierney and Kadane 1986)."""

    def __init__(self, density: Density, mle: Callable[[], Distribution]) -> None:
        super().__init__(density, mle)
        self.peak, self._log_total = self._laplace(lambda _: jnp.zeros_like(density.start[0]), density.start)

    def _laplace(self, function: OfMember, start: Point) -> tuple[Point, Array]:
        """The peak, and the log integral. At a peak, the Hessian in x differs only by the Jacobian."""
        density = self.density

        def height(x: Point) -> Array:
            return density.log_likelihood(x) + density.log_prior(density.values(x)[0]) + function(density.member(x))

        traced = jax.make_jaxpr(height)(start)  # What it closes over becomes data, for the gradient's sake.
        found = maximize(lambda x, data: jax.core.eval_jaxpr(traced.jaxpr, data, *x)[0], start, traced.consts)
        value, _, hessian = differentiate(height, found.x)
        log_integral = value - jnp.log(jnp.abs(determinant(hessian))) / 2 + density.values(found.x)[2]
        return either(found.converged, (found.x, log_integral), ((jnp.nan,) * len(start), jnp.nan))

    def mean(self, function: OfMember) -> Array:
        sign = jnp.sign(function(self.density.member(self.peak)))
        return sign * jnp.exp(self.log_mean_exp(lambda member: jnp.log(sign * function(member))))

    def log_mean_exp(self, function: OfMember) -> Array:
        return self._laplace(function, self.peak)[1] - self._log_total


APPROXIMATIONS = {"lindley": Lindley, "tierney_kadane": TierneyKadane}


class ApproximateMarginal:
    """An expansion cannot see that an expectation is infinite, so the far tails are probed as for quadrature."""

    def __init__(self, approximation: Approximation, probes: Probes, quantity: Quantity) -> None:
        self._approximation, self._probes, self._quantity = approximation, probes, quantity

    def mle(self) -> Array:
        return self._quantity.value(self._approximation.mle())

    def mean(self, function: Function) -> Array:
        mean = self._approximation.mean(partial(self._applied, function))
        return self._unless_divergent(mean, lambda value: jnp.log(jnp.abs(function(value))), jnp.log(jnp.abs(mean)))

    def log_mean_exp(self, function: Function) -> Array:
        log_mean = self._approximation.log_mean_exp(partial(self._applied, function))
        return self._unless_divergent(log_mean, function, log_mean)

    def quantile(self, share: Any) -> Array:
        raise InputError("An approximation gives only expectations, and this loss needs a quantile. Use quadrature.")

    def _applied(self, function: Function, member: Distribution) -> Array:
        return function(self._quantity.value(member))

    def _unless_divergent(self, answer: Array, log_factor: Function, log_mean: Array) -> Array:
        far = log_factor(self._probes.values(self._approximation.density, self._quantity))
        return jnp.where(self._probes.diverge(far, log_mean), jnp.nan, answer)
