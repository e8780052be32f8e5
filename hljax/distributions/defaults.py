"""Numerical stand-ins for the closed forms that a distribution does not give."""

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from hljax.distributions import support
from hljax.distributions.formulas import restated
from hljax.distributions.traits import loc_of
from hljax.numerics.derivatives import either
from hljax.numerics.newton import find_root
from hljax.numerics.quadrature import Rule, log_integral
from hljax.numerics.special import LOG_2, float_dtype, log1mexp

_MEAN_RULE = Rule(nodes=220, stretch=16, step=0.1, reach=1e7)


def log_mass_from_tails(distribution: Any, lower: Array, upper: Array) -> Array:
    """log(F(upper) − F(lower)) from the nearer tail, or the log-density where the two are tied."""
    tails = [name for name in ("standard_log_cdf", "standard_log_sf") if distribution._defines(name)]
    ends = {
        name: (support.formula(distribution, name, lower), support.formula(distribution, name, upper))
        for name in tails or ["standard_log_sf"]  # With neither, that one says what is missing.
    }
    choices = [pair if name == "standard_log_sf" else pair[::-1] for name, pair in ends.items()]
    whole, part = choices[0]
    if len(choices) > 1:
        whole, part = either(whole < -LOG_2, *choices)
    from_origin, to_end = lower <= loc_of(distribution), support.beyond(distribution, upper)
    # A difference of nearly equal tails would cancel; there the midpoint rule is the more accurate.
    close, width = jnp.finfo(upper.dtype).eps ** (1 / 3), upper - lower
    narrow = (width < close * (upper - loc_of(distribution))) & (whole - part <= close * jnp.minimum(-whole, 1))
    narrow = (narrow & ~from_origin & ~to_end) | ~(width > 0)
    midpoint = distribution.log_pdf(jnp.where(width > 0, upper - width / 2, upper))
    midpoint += jnp.log(jnp.where(width > 0, width, 1))
    difference = whole + log1mexp(jnp.where(narrow | from_origin | to_end, 1, whole - part))
    if support.is_bounded(distribution):
        difference = jnp.where(to_end, distribution.log_sf(lower), difference)
    return jnp.where(narrow, midpoint, jnp.where(from_origin, distribution.log_cdf(upper), difference))


def _on_line(distribution: Any, u: Array) -> tuple[Array, Array, Array]:
    """The support, stretched over the real line: z, log z and log dz/du."""
    if not support.is_bounded(distribution):
        return jnp.exp(u), u, u
    log_z = -jnp.logaddexp(-u, -jnp.log(support.upper(distribution)))
    return jnp.exp(log_z), log_z, 2 * log_z - u


def _log_hazard(distribution: Any, u: Array) -> Array:
    return jnp.log(-restated("standard_log_sf", distribution, *_on_line(distribution, u)[:2]))


def _usable_start(distribution: Any) -> Array:
    """A u in the bulk, by doubling steps and then bisection: far from it a steep family's tails overflow."""
    distribution, zero = lax.stop_gradient(distribution), jnp.zeros((), float_dtype(distribution))

    def probe(carry: Any) -> Any:
        u, step, growth, _, count = carry
        log_hazard = _log_hazard(distribution, u)
        found, direction = jnp.abs(log_hazard) < 2, jnp.where(log_hazard < 0, 1, -1)
        growth = jnp.where((direction * step < 0) & (count > 0), 0.5, growth)
        step = direction * jnp.abs(step) * growth
        return u + jnp.where(found, 0, step), step, growth, found, count + 1

    first = zero, zero + 0.5, zero + 2, jnp.asarray(False), zero
    return lax.while_loop(lambda carry: ~carry[3] & (carry[4] < 60), probe, first)[0]


def _hazard_shortfall(u: Array, data: Any) -> Array:
    distribution, hazard = data
    return jnp.log(hazard) - _log_hazard(distribution, u)


def _invert_one(distribution: Any, hazard: Array) -> Array:
    root = find_root(_hazard_shortfall, _usable_start(distribution), (distribution, hazard))
    z = _on_line(distribution, root.x)[0]
    # So near the bound, z has no digits left to solve for.
    at_bound = z > support.upper(distribution) * (1 - jnp.finfo(z.dtype).eps ** 0.6)
    return jnp.where(root.converged | at_bound, z, jnp.nan)


def invert_hazard(distribution: Any, hazard: Array) -> Array:
    """The z at which −log S equals `hazard`. Newton works in logs, where the curve is nearly straight."""
    axes = jax.tree.map(lambda parameter: 0 if jnp.ndim(parameter) else None, distribution)
    flat = jax.tree.map(lambda parameter: parameter.ravel() if jnp.ndim(parameter) else parameter, distribution)
    return jax.vmap(_invert_one, in_axes=(axes, 0))(flat, hazard.ravel()).reshape(hazard.shape)


def _log_moment_density(power: int, distribution: Any, u: Array) -> Array:
    z, log_z, log_slope = _on_line(distribution, u)
    return restated("standard_log_pdf", distribution, z, log_z) + power * log_z + log_slope


def _with_power_tail(power: int, u: Array, data: Any) -> Array:
    """Beyond `last`, where the formula would overflow or lose its digits, the integrand goes on as a power."""
    distribution, first, last = data
    edge, before = (_log_moment_density(power, distribution, at) for at in (last, last - 1))
    return jnp.where(
        u > last, edge + (edge - before) * (u - last), _log_moment_density(power, distribution, u.clip(first, last))
    )


def standard_moment(distribution: Any, power: int) -> Array:
    """∫ z^power·f(z) dz, or infinity if the integral diverges."""
    leaves, structure = jax.tree.flatten(distribution)

    def moment(*parameters: Array) -> Array:
        one = jax.tree.unflatten(structure, parameters)
        start, held = _usable_start(one), lax.stop_gradient(one)
        limits = jnp.finfo(start.dtype)
        span = 0.4 * math.log(limits.max)
        ends = jnp.minimum(
            start + np.geomspace(1e-4, span, 48, dtype=start.dtype), jnp.log(support.upper(held) / limits.eps**0.5)
        )
        last = jnp.max(jnp.where(jnp.isfinite(_log_moment_density(power, held, ends)), ends, start))
        value = log_integral(partial(_with_power_tail, power), start, (one, start - span, last), _MEAN_RULE)
        return jnp.where(jnp.isnan(value), jnp.inf, jnp.exp(value))

    return jnp.vectorize(moment)(*leaves)


def standard_entropy(distribution: Any) -> Array:
    """−E[log f(z)], as an integral over the cumulative hazard, which is Exp(1) whatever the family."""
    steps = np.arange(-16, 19) / 5
    nodes = np.exp(steps - np.exp(-steps))
    masses = nodes * np.exp(-nodes) * (1 + np.exp(-steps)) / 5
    hazards, weights = (jnp.asarray(values, float_dtype(distribution)) for values in (nodes, masses))

    def log_density(distribution: Any, hazards: Array) -> Array:
        return restated("standard_log_pdf", distribution, z := distribution._age_at(hazards), jnp.log(z))

    usable = jnp.isfinite(log_density(lax.stop_gradient(distribution), hazards))
    total = -jnp.sum(jnp.where(usable, weights * log_density(distribution, jnp.where(usable, hazards, 1)), 0))
    return jnp.where(jnp.sum(jnp.where(usable, 0, weights)) < jnp.finfo(total.dtype).eps ** 0.5, total, jnp.nan)
