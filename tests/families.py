"""Families as users write them: plainly, and with no thought for speed or units."""

import jax
import jax.numpy as jnp
from jax.scipy import special

import hljax as hl


class Chen(hl.Distribution):
    rate: float = 1.0
    power: float = 1.0

    def standard_log_pdf(self, z):
        return jnp.log(self.rate * self.power) + (self.power - 1) * jnp.log(z) + z**self.power + self.standard_log_sf(z)

    def standard_log_sf(self, z):
        return -self.rate * jnp.expm1(z**self.power)


class RateGompertz(hl.Distribution):
    a: float = 1.0
    b: float = 1.0

    def standard_log_pdf(self, z):
        return jnp.log(self.a) + self.b * z + self.standard_log_sf(z)

    def standard_log_sf(self, z):
        return -self.a / self.b * jnp.expm1(self.b * z)

    def standard_quantile(self, p):
        return jnp.log1p(-self.b / self.a * jnp.log1p(-p)) / self.b


class FoldedNormal(hl.Distribution):
    """Its parameter of either sign has the units of time."""

    mu: float = 1.0
    sigma: float = 1.0

    real_parameters = ("mu",)

    def standard_log_pdf(self, z):
        near, far = (z - self.mu) / self.sigma, (z + self.mu) / self.sigma
        return jnp.logaddexp(-(near**2) / 2, -(far**2) / 2) - jnp.log(self.sigma * jnp.sqrt(2 * jnp.pi))

    def standard_log_sf(self, z):
        return jnp.log(special.ndtr((self.mu - z) / self.sigma) + special.ndtr((-self.mu - z) / self.sigma))


class GeneralizedHalfLogistic(hl.Distribution):
    """Its likelihood often has two peaks."""

    shape: float = 1.0
    scale: float = 1.0

    def standard_log_pdf(self, z):
        return jnp.log(self.shape) + self.standard_log_sf(z) - jax.nn.softplus(-z)

    def standard_log_sf(self, z):
        return self.shape * (jnp.log(2.0) - jax.nn.softplus(z))

    def standard_quantile(self, p):
        return jnp.log(2 * (1 - p) ** (-1 / self.shape) - 1)


class Gamma(hl.Distribution):
    shape: float = 1.0
    scale: float = 1.0

    def standard_log_pdf(self, z):
        return (self.shape - 1) * jnp.log(z) - z - special.gammaln(self.shape)

    def standard_log_sf(self, z):
        return jnp.log(special.gammaincc(self.shape, z))


class Beta(hl.Distribution):
    a: float = 1.0
    b: float = 1.0

    upper_bound = 1.0

    def standard_log_pdf(self, z):
        return (self.a - 1) * jnp.log(z) + (self.b - 1) * jnp.log1p(-z) - special.betaln(self.a, self.b)

    def standard_log_cdf(self, z):
        return jnp.log(special.betainc(self.a, self.b, z))


class Kumaraswamy(hl.Distribution):
    a: float = 1.0
    b: float = 1.0

    upper_bound = 1.0

    def standard_log_pdf(self, z):
        return jnp.log(self.a * self.b) + (self.a - 1) * jnp.log(z) + (self.b - 1) * jnp.log1p(-(z**self.a))

    def standard_log_sf(self, z):
        return self.b * jnp.log1p(-(z**self.a))


class ScaledKumaraswamy(Kumaraswamy):
    scale: float = 1.0


class PowerFunction(hl.Distribution):
    """On complete data, the MLE of its scale is the last failure."""

    shape: float = 1.0
    scale: float = 1.0

    upper_bound = 1.0

    def standard_log_pdf(self, z):
        return jnp.log(self.shape) + (self.shape - 1) * jnp.log(z)

    def standard_log_cdf(self, z):
        return self.shape * jnp.log(z)

    def standard_quantile(self, p):
        return p ** (1 / self.shape)


class Lomax(hl.Distribution):
    shape: float = 1.0
    scale: float = 1.0

    def standard_log_pdf(self, z):
        return jnp.log(self.shape * (1 + z) ** (-self.shape - 1))

    def standard_log_sf(self, z):
        return -self.shape * jnp.log1p(z)


class Burr(hl.Distribution):
    c: float = 1.0
    k: float = 1.0
    scale: float = 1.0

    def standard_log_pdf(self, z):
        return jnp.log(self.c * self.k) + (self.c - 1) * jnp.log(z) - (self.k + 1) * jnp.log1p(z**self.c)

    def standard_log_sf(self, z):
        return -self.k * jnp.log1p(z**self.c)

    def standard_quantile(self, p):
        return ((1 - p) ** (-1 / self.k) - 1) ** (1 / self.c)


class TruncatedNormal(hl.Distribution):
    """Its parameter of either sign has the units of time, and starts at zero."""

    mu: float = 0.0
    sigma: float = 1.0

    real_parameters = ("mu",)

    def standard_log_pdf(self, z):
        return jax.scipy.stats.norm.logpdf(z, self.mu, self.sigma) - special.log_ndtr(self.mu / self.sigma)

    def standard_log_sf(self, z):
        return special.log_ndtr((self.mu - z) / self.sigma) - special.log_ndtr(self.mu / self.sigma)


class GeneralizedPareto(hl.Distribution):
    """Its support ends only if the shape is negative."""

    shape: float = 0.1
    scale: float = 1.0

    real_parameters = ("shape",)

    @property
    def upper_bound(self):
        return jnp.where(self.shape < 0, -1 / self.shape, jnp.inf)

    def standard_log_pdf(self, z):
        return -(1 + 1 / self.shape) * jnp.log1p(self.shape * z)

    def standard_log_sf(self, z):
        return -jnp.log1p(self.shape * z) / self.shape


class Redundant(hl.Distribution):
    rate: float = 1.0
    scale: float = 1.0

    def standard_log_pdf(self, z):
        return jnp.log(self.rate) - self.rate * z

    def standard_log_sf(self, z):
        return -self.rate * z
