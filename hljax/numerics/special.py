"""Elementary functions that stay accurate in both tails."""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

LOG_2 = math.log(2)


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
