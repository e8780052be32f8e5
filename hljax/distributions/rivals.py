"""The usual rivals of the half-logistic, each written much as a user would write it.

Each has a single peak because its log lifetime has a log-concave density, with the scale as its location.
"""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy import special

from hljax.distributions.base import Distribution
from hljax.numerics.special import LOG_ROOT_2PI, log_normal_cdf


class Exponential(Distribution):
    """S(x) = exp(−z), with z = (x − loc)/scale."""

    scale: Any = 1.0
    loc: Any = 0.0

    mode_at_origin = True
    single_peak = True

    def standard_log_pdf(self, z: Array) -> Array:
        return -z

    def standard_log_sf(self, z: Array) -> Array:
        return -z

    def standard_quantile(self, p: Array) -> Array:
        return -jnp.log1p(-p)

    def standard_mean(self) -> Array:
        return jnp.asarray(1.0)


class Rayleigh(Distribution):
    """S(x) = exp(−z²/2), with z = (x − loc)/scale."""

    scale: Any = 1.0
    loc: Any = 0.0

    single_peak = True

    def standard_log_pdf(self, z: Array) -> Array:
        return jnp.log(z) - z * z / 2

    def standard_log_sf(self, z: Array) -> Array:
        return -z * z / 2

    def standard_quantile(self, p: Array) -> Array:
        return jnp.sqrt(-2 * jnp.log1p(-p))

    def standard_mean(self) -> Array:
        return jnp.asarray(math.sqrt(math.pi / 2))


class Weibull(Distribution):
    """S(x) = exp(−z^shape), with z = (x − loc)/scale."""

    shape: Any = 1.0
    scale: Any = 1.0
    loc: Any = 0.0

    single_peak = True
    log_location_scale = True

    def standard_log_pdf(self, z: Array) -> Array:
        return jnp.log(self.shape) + (self.shape - 1) * jnp.log(z) + self.standard_log_sf(z)

    def standard_log_sf(self, z: Array) -> Array:
        return -(z**self.shape)

    def standard_quantile(self, p: Array) -> Array:
        return jnp.exp(jnp.log(-jnp.log1p(-p)) / self.shape)

    def standard_mean(self) -> Array:
        return jnp.exp(special.gammaln(1 + 1 / self.shape))

    def _standard_inverse_hazard(self, hazard: Array) -> Array:
        return jnp.exp(jnp.log(hazard) * (1 / self.shape))

    def _log_likelihood_by_factors(
        self, oldest: Array, failed: Array, counts: Array, alive: Array, survivors: Array
    ) -> Array:
        """From log ages, with their counts. The sums are free of the scale, so a row of a mesh shares them."""
        parts = (failed, counts), (alive, survivors)
        powers = sum(jnp.sum(weights * jnp.exp(self.shape * (ages - oldest))) for ages, weights in parts)
        log_scale, failures = jnp.log(self.scale), jnp.sum(counts)
        logs = failures * (jnp.log(self.shape) - self.shape * log_scale) + (self.shape - 1) * jnp.sum(counts * failed)
        return logs - powers * jnp.exp(self.shape * (oldest - log_scale))


class LogNormal(Distribution):
    """log(x − loc) is normal, with mean log(scale) and standard deviation `shape`, as in SciPy."""

    shape: Any = 1.0
    scale: Any = 1.0
    loc: Any = 0.0

    single_peak = True
    log_location_scale = True

    def standard_log_pdf(self, z: Array) -> Array:
        log_z = jnp.log(z)
        return -((log_z * (1 / self.shape)) ** 2) / 2 - log_z - jnp.log(self.shape) - LOG_ROOT_2PI

    def standard_log_sf(self, z: Array) -> Array:
        return log_normal_cdf(-(jnp.log(z) * (1 / self.shape)))

    def standard_log_cdf(self, z: Array) -> Array:
        return log_normal_cdf(jnp.log(z) * (1 / self.shape))

    def standard_quantile(self, p: Array) -> Array:
        return jnp.exp(self.shape * special.ndtri(p))

    def standard_mean(self) -> Array:
        return jnp.exp(self.shape**2 / 2)

    def _standard_cdf(self, z: Array) -> Array:
        return special.erfc(jnp.log(z) * (-math.sqrt(0.5) / self.shape)) / 2


class LogLogistic(Distribution):
    """S(x) = 1/(1 + z^shape), with z = (x − loc)/scale. SciPy calls it `fisk`."""

    shape: Any = 1.0
    scale: Any = 1.0
    loc: Any = 0.0

    single_peak = True
    log_location_scale = True

    def standard_log_pdf(self, z: Array) -> Array:
        return jnp.log(self.shape) - jnp.log(z) + self.standard_log_cdf(z) + self.standard_log_sf(z)

    def standard_log_sf(self, z: Array) -> Array:
        return jax.nn.log_sigmoid(-self.shape * jnp.log(z))

    def standard_log_cdf(self, z: Array) -> Array:
        return jax.nn.log_sigmoid(self.shape * jnp.log(z))

    def standard_quantile(self, p: Array) -> Array:
        return jnp.exp(special.logit(p) / self.shape)

    def standard_mean(self) -> Array:
        angle = jnp.pi / jnp.where(self.shape > 1, self.shape, 2)
        return jnp.where(self.shape > 1, angle / jnp.sin(angle), jnp.inf)
