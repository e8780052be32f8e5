"""Numerical stand-ins for the closed forms that a distribution does not give."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from hljax.numerics.newton import find_root
from hljax.numerics.quadrature import Rule, log_integral
from hljax.numerics.special import LOG_2, float_dtype, log1mexp


def log_interval_from_tails(distribution: Any, lower: Array, upper: Array, width: Array) -> Array:
    """log(F(upper) − F(lower)) in standard units, from the nearer tail."""
    at_origin = lower <= 0
    # A difference of nearly equal tails would cancel; there the midpoint rule is the more accurate.
    narrow = width < jnp.finfo(upper.dtype).eps ** (1 / 3) * upper
    lower = jnp.where(at_origin | narrow | (lower >= upper), upper / 2, lower)
    cdf_upper, sf_lower = distribution.standard_log_cdf(upper), distribution.standard_log_sf(lower)
    early = sf_lower > -LOG_2
    drop = jnp.where(
        early,
        cdf_upper - distribution.standard_log_cdf(lower),
        sf_lower - distribution.standard_log_sf(upper),
    )
    difference = jnp.where(early, cdf_upper, sf_lower) + log1mexp(drop)
    midpoint = distribution.standard_log_pdf(upper - jnp.where(narrow, width, 0) / 2) + jnp.log(width)
    return jnp.where(at_origin, cdf_upper, jnp.where(narrow, midpoint, difference))


def _hazard_shortfall(log_z: Array, data: Any) -> Array:
    distribution, hazard = data
    return jnp.log(hazard) - jnp.log(-distribution.standard_log_sf(jnp.exp(log_z)))


def _invert_one(distribution: Any, hazard: Array) -> Array:
    root = find_root(_hazard_shortfall, _usable_start(distribution), (distribution, hazard))
    return jnp.where(root.converged, jnp.exp(root.x), jnp.nan)


def _usable_start(distribution: Any) -> Array:
    """A log z near the median, by bisection: far from it a steep family's tails overflow."""
    distribution, dtype = lax.stop_gradient(distribution), float_dtype(distribution)
    span = jnp.log(jnp.finfo(dtype).max) / 2

    def halve(_: int, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        log_z, step = carry
        too_early = distribution.standard_log_sf(jnp.exp(log_z)) > -LOG_2
        return log_z + jnp.where(too_early, step, -step), step / 2

    return lax.fori_loop(0, 20, halve, (jnp.zeros((), dtype), span))[0]


def invert_hazard(distribution: Any, hazard: Array) -> Array:
    """The z at which −log S equals `hazard`. Newton works in logs, where the curve is nearly straight."""
    axes = jax.tree.map(lambda parameter: 0 if jnp.ndim(parameter) else None, distribution)
    flat = jax.tree.map(lambda parameter: parameter.ravel() if jnp.ndim(parameter) else parameter, distribution)
    return jax.vmap(_invert_one, in_axes=(axes, 0))(flat, hazard.ravel()).reshape(hazard.shape)


def _log_first_moment_density(log_z: Array, distribution: Any) -> Array:
    return distribution.standard_log_pdf(jnp.exp(log_z)) + 2 * log_z


def mean_by_quadrature(distribution: Any) -> Array:
    """∫ z·f(z) dz, or infinity if the integral diverges."""
    leaves, structure = jax.tree.flatten(distribution)

    def mean(*parameters: Array) -> Array:
        one = jax.tree.unflatten(structure, parameters)
        value = log_integral(_log_first_moment_density, _usable_start(one), one, Rule(nodes=160, stretch=20, step=0.25))
        return jnp.where(jnp.isnan(value), jnp.inf, jnp.exp(value))

    return jnp.vectorize(mean)(*leaves)
