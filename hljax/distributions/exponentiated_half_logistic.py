"""The exponentiated half-logistic distribution."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from hljax.distributions.base import Distribution
from hljax.distributions.half_logistic import half_logistic_log_pdf, log_tanh_half
from hljax.numerics.special import LOG_2, log1mexp


class ExponentiatedHalfLogistic(Distribution):
    """The half-logistic cdf raised to a power: F(x) = tanh(z/2)^shape with z = (x − loc)/scale.

    Examples:
        >>> round(float(hl.ExponentiatedHalfLogistic(shape=0.5).cdf(1.0)), 4)
        0.6798
    """

    shape: Any = 1.0
    scale: Any = 1.0
    loc: Any = 0.0

    def standard_log_pdf(self, z: Array) -> Array:
        return jnp.log(self.shape) + (self.shape - 1) * log_tanh_half(z) + half_logistic_log_pdf(z)

    def standard_log_sf(self, z: Array) -> Array:
        # Far out the log-cdf underflows, and S is 2·shape·e⁻ᶻ to the last digit.
        far = z > (100 if z.dtype == jnp.float64 else 30)
        near = log1mexp(-self.standard_log_cdf(jnp.where(far, 1, z)))
        return jnp.where(far, jnp.minimum(jnp.log(self.shape) + LOG_2 - z, 0), near)

    def standard_log_cdf(self, z: Array) -> Array:
        return self.shape * log_tanh_half(z)

    def standard_quantile(self, p: Array) -> Array:
        return -log_tanh_half(-jnp.log(p) / self.shape)

    def _standard_inverse_hazard(self, hazard: Array) -> Array:
        return -log_tanh_half(log1mexp(hazard) * (-1 / self.shape))

    def _standard_log_pdf_sum(self, z: Array, included: Array) -> Array:
        # The sums are free of the shape, so a search or an integral over it computes them once.
        count, log_cdfs, log_pdfs = (
            jnp.sum(jnp.where(included, term, 0))
            for term in (jnp.ones_like(z), log_tanh_half(z), half_logistic_log_pdf(z))
        )
        return count * jnp.log(self.shape) + (self.shape - 1) * log_cdfs + log_pdfs

    def _shape_guesses(self, times: Array, positions: Array, recorded: Array) -> dict[str, Array]:
        log_cdfs = jnp.where(recorded & (times > self.loc), log_tanh_half(self._standardize(times)), 0)
        return {"shape": jnp.sum(jnp.where(recorded, jnp.log(positions), 0)) / jnp.sum(log_cdfs)}
