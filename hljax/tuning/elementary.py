"""float64 exp and log as plain arithmetic, which XLA vectorises. Each is good to two units in the last place."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

_LOG_2_LEADING = math.ldexp(round(math.ldexp(math.log(2), 32)), -32)  # Its product with an exponent is exact.
_LOG_2_REST = -4.2009150726810846e-11
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


@cache
def _economised(taylor: Callable[[int], float], low: float, high: float, terms: int) -> list[float]:
    """A series, shortened with Chebyshev polynomials so that its error is even over [low, high]."""
    from numpy.polynomial import Chebyshev, Polynomial

    series = Polynomial([taylor(power) for power in range(20)]).convert(kind=Chebyshev, domain=[low, high])
    return series.truncate(terms).convert(kind=Polynomial).coef.astype(float).tolist()


def _horner(x: Array, coefficients: list[float]) -> Array:
    total: Any = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


def _atanh_term(power: int) -> float:
    return 2 / (2 * power + 3)


def _exp_term(power: int) -> float:
    return 1 / math.factorial(power + 2)


def _log(x: Array, x_minus_one: Array | None = None) -> Array:
    """With x = 2ᵏ·(1 + f) and 1 + f within √2 of 1, log(1 + f) = 2·atanh(f/(2 + f)) is a short series."""
    bits = lax.bitcast_convert_type(x, jnp.int64)
    k = (bits - _SQRT_HALF_BITS) >> 52
    f = lax.bitcast_convert_type(bits - (k << 52), jnp.float64) - 1
    if x_minus_one is not None:
        f = jnp.where(k == 0, x_minus_one, f)
    s = f / (2 + f)
    series = _horner(s * s, _economised(_atanh_term, 0, 0.0295, 7))
    value = k.astype(x.dtype) * math.log(2) + (f - s * (f - s * s * series))
    return jnp.where(x > 0, jnp.where(x < jnp.inf, value, x), jnp.where(x == 0, -jnp.inf, jnp.nan))


def log(x: Array) -> Array:
    return _log(x)


def log1p(x: Array) -> Array:
    return _log(1 + x, x)


def _split_exp(x: Array) -> tuple[Array, Array]:
    """2ᵏ and eʳ − 1, where x = k·log 2 + r. Past the ends of the range, 2ᵏ is 0 or infinity."""
    x = lax.clamp(-709.0, x, 710.0)
    k = lax.round(x * (1 / math.log(2)), lax.RoundingMethod.TO_NEAREST_EVEN)
    r = x - k * _LOG_2_LEADING - k * _LOG_2_REST
    biased = lax.bitcast_convert_type(k + (2.0**52 + 1023), jnp.int64)  # The low bits now hold the exponent.
    power = lax.bitcast_convert_type(biased << 52, jnp.float64)
    return power, r + r * r * _horner(r, _economised(_exp_term, -0.347, 0.347, 10))


def exp(x: Array) -> Array:
    power, rest = _split_exp(x)
    return power * (1 + rest)


def expm1(x: Array) -> Array:
    power, rest = _split_exp(x)
    return jnp.where(power == jnp.inf, power, power * rest + (power - 1))


def logistic(x: Array) -> Array:
    return 1 / (1 + exp(-x))
