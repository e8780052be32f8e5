"""Elementary functions that stay accurate in both tails."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

LOG_2 = math.log(2)
LOG_ROOT_2PI = math.log(2 * math.pi) / 2


def float_dtype(*trees: Any) -> Any:
    """The floating type in which the leaves of these pytrees combine."""
    leaves = [leaf for leaf in jax.tree.leaves(trees) if jnp.issubdtype(jnp.result_type(leaf), jnp.floating)]
    return jnp.result_type(float, *leaves)


@jax.custom_jvp
def reciprocal_expm1(x: Array) -> Array:
    """1/(eˣ − 1)."""
    return 1 / jnp.expm1(x)


@reciprocal_expm1.defjvp
def _reciprocal_expm1_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    value = reciprocal_expm1(*primals)
    return value, -(value * tangents[0]) * (1 + value)


@jax.custom_jvp
def log1mexp(x: Array) -> Array:
    """log(1 − e⁻ˣ) for x ≥ 0."""
    # 1 − e⁻ˣ = 1/(1 + 1/(eˣ − 1)), and no step of that cancels.
    return -jnp.log1p(reciprocal_expm1(x))


@log1mexp.defjvp
def _log1mexp_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return log1mexp(*primals), reciprocal_expm1(*primals) * tangents[0]


@jax.custom_jvp
def _sigmoids(x: Array) -> tuple[Array, Array]:
    """1/(1 + e⁻ˣ) and its complement, from the one exponential that `logaddexp` needs too."""
    small = jnp.exp(-jnp.abs(x))
    large = 1 / (1 + small)
    return jnp.where(x > 0, large, small * large), jnp.where(x > 0, small * large, large)


@_sigmoids.defjvp
def _sigmoids_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Any, Any]:
    up, down = _sigmoids(*primals)
    return (up, down), (up * down * tangents[0], -(up * down * tangents[0]))


@jax.custom_jvp
def logaddexp(a: Array, b: Array) -> Array:
    """log(eᵃ + eᵇ). JAX's own takes two more exponentials for its derivative."""
    return jnp.where(a == b, a + LOG_2, jnp.maximum(a, b) + jnp.log1p(jnp.exp(-jnp.abs(a - b))))


@partial(logaddexp.defjvp, symbolic_zeros=True)
def _logaddexp_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    a, b = primals
    return logaddexp(a, b), chain_rule(tangents, _sigmoids(a - b).__getitem__)


@jax.custom_jvp
def power(base: Array, exponent: Array) -> Array:
    """JAX's own takes another power for each derivative."""
    return base**exponent


@partial(power.defjvp, symbolic_zeros=True)
def _power_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    (base, exponent), value = primals, power(*primals)
    safe = jnp.where(base == 0, 1, base)
    at_zero = jnp.where(exponent == 1, 1, jnp.where((exponent > 1) | (exponent == 0), 0, jnp.inf))
    slopes = jnp.where(base == 0, at_zero, exponent * value / safe), value * jnp.log(safe)
    return value, chain_rule(tangents, slopes.__getitem__)


@jax.custom_jvp
def log_normal_cdf(x: Array) -> Array:
    """log Φ(x). JAX's own rounds away the small values that it should return for x > 0."""
    tail, far = lax.erfc(jnp.abs(x) * math.sqrt(0.5)) / 2, x < (-37 if x.dtype == jnp.float64 else -12)
    r = 1 / (x * x)  # Where the tail underflows, Mills' ratio has a short series.
    mills = (1 - r * (1 - 3 * r * (1 - 5 * r * (1 - 7 * r * (1 - 9 * r))))) * r * -x
    lower = jnp.log(jnp.where(far, mills, tail)) + jnp.where(far, -x * x / 2 - LOG_ROOT_2PI, 0)
    return jnp.where(x > 0, jnp.log1p(-tail), lower)


@log_normal_cdf.defjvp
def _log_normal_cdf_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    (x,), value = primals, log_normal_cdf(*primals)
    return value, jnp.exp(-x * x / 2 - LOG_ROOT_2PI - value) * tangents[0]


def chain_rule(tangents: Sequence[Any], slope: Callable[[int], Array]) -> Array:
    """Σ slope(i)·tangent i, over the arguments that vary."""
    return reduce(operator.add, (slope(i) * t for i, t in enumerate(tangents) if not isinstance(t, SymbolicZero)))


def weighted_sum(count: Array, terms: Array) -> Array:
    """Σ count·term, where a count of zero silences even an infinite term."""
    return jnp.sum(jnp.where(count > 0, count * terms, 0))


def open_uniform(key: Array, shape: tuple[int, ...], dtype: Any) -> Array:
    """Uniform draws that are never 0 or 1. With x64 on, float32 draws round the float64 ones."""
    bits = jax.random.bits(key, shape, jax.dtypes.canonicalize_dtype(jnp.uint64))
    width = 8 * bits.dtype.itemsize
    kept = min(width, 52)
    uniform = ((bits >> (width - kept)).astype(dtype) + 0.5) * 2.0**-kept
    return jnp.minimum(uniform, 1 - jnp.finfo(dtype).epsneg)
