"""The half-logistic distribution."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from hljax.distributions.base import Distribution
from hljax.numerics.special import LOG_2, log1mexp, reciprocal_expm1


@jax.custom_jvp
def _fold(z: Array) -> Array:
    """log((1 + e⁻ᶻ)/2). Every log term is built from it, so they share one exp when differentiated."""
    return jnp.log1p(jnp.expm1(-z) / 2)


@_fold.defjvp
def _fold_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return _fold(*primals), -jax.nn.sigmoid(-primals[0]) * tangents[0]


@jax.custom_jvp
def log_tanh_half(z: Array) -> Array:
    """log tanh(z/2). Negated, it is its own inverse."""
    return -jnp.log1p(2 * reciprocal_expm1(z))


@log_tanh_half.defjvp
def _log_tanh_half_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (z,) = primals
    return log_tanh_half(z), (reciprocal_expm1(z) + jax.nn.sigmoid(-z)) * tangents[0]


def half_logistic_log_pdf(z: Array) -> Array:
    return -z - 2 * _fold(z) - LOG_2


class HalfLogistic(Distribution):
    """The half-logistic distribution, F(x) = tanh(z/2) with z = (x − loc)/scale.

    Examples:
        >>> round(float(hl.HalfLogistic(scale=2.0).sf(3.0)), 4)
        0.3649
    """

    scale: Any = 1.0
    loc: Any = 0.0

    mode_at_origin = True

    def standard_log_pdf(self, z: Array) -> Array:
        return half_logistic_log_pdf(z)

    def standard_log_sf(self, z: Array) -> Array:
        return -z - _fold(z)

    def standard_log_cdf(self, z: Array) -> Array:
        return log_tanh_half(z)

    def standard_quantile(self, p: Array) -> Array:
        return jnp.log1p(2 * p / (1 - p))

    def standard_mean(self) -> Array:
        return jnp.asarray(2 * LOG_2)

    def hazard(self, x: ArrayLike) -> Array:
        """The failure rate, (1 + F)/(2·scale). A ratio of the far tails would lose its digits."""
        return jnp.where(self.log_pdf(x) == -jnp.inf, self.cdf(x) * 2, 1 + self.cdf(x)) / (2 * self.scale)

    def _standard_cdf(self, z: Array) -> Array:
        return jnp.tanh(z / 2)

    def _standard_log_interval(self, lower: Array, upper: Array, width: Array) -> Array:
        return log1mexp(width) - lower - _fold(lower) - _fold(upper) - LOG_2

    def _standard_inverse_hazard(self, hazard: Array) -> Array:
        return hazard + jnp.log1p(-jnp.expm1(-hazard))
