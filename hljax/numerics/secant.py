"""The root of a rising function that is costly, nearly straight, and may be undefined far out."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from hljax.numerics.derivatives import either

MOST_TRIALS = 48
FURTHEST = 1e6


class Trial(NamedTuple):
    """The function's value, NaN where it is undefined, and what to keep for the next trial or the answer."""

    excess: Array
    kept: Any


class March(NamedTuple):
    """`reach`, `excess` and `kept` are those of the last trial that had a value."""

    reach: Array
    excess: Array
    kept: Any
    following: Array
    below: Array
    above: Array
    highest: Array  # The function at `above`, NaN until it has been seen to be positive.
    converged: Array
    trials: Array


def march(attempt: Callable[[Array, Any], Trial], guess: Array, kept: Any) -> March:
    """By secants inside a bracket, for a function that is roughly `reach − guess`."""
    tolerance = float(jnp.finfo(guess.dtype).eps) ** 0.5

    def advance(state: March) -> March:
        reach, (excess, kept) = state.following, attempt(state.following, state.kept)
        defined, under = ~jnp.isnan(excess), excess < 0
        below, above = jnp.where(under, reach, state.below), jnp.where(under, state.above, reach)
        secant = reach - excess * (reach - state.reach) / (excess - state.excess)
        floor = jnp.where(below > -jnp.inf, below, jnp.minimum(above / 2, above - 1) - (above <= 1))
        ceiling = jnp.minimum(above, 4 * jnp.maximum(reach, 1))
        inside = (secant > jnp.where(below > -jnp.inf, below, jnp.minimum(floor, 0))) & (secant < ceiling)
        following = jnp.where(inside, secant, jnp.where(above < jnp.inf, (floor + above) / 2, ceiling))
        highest = jnp.where(excess >= 0, excess, state.highest)
        closed = above - below < jnp.where(jnp.isnan(highest), 0.02, tolerance) * jnp.abs(below)
        converged = (jnp.abs(excess) < tolerance) | (closed & (highest == jnp.inf))  # Any other jump is no root.
        trials = jnp.where(closed | (reach > FURTHEST) | jnp.isnan(reach), MOST_TRIALS, state.trials + 1)
        last = either(defined, (reach, excess, kept), state[:3])
        return March(last[0], last[1], last[2], following, below, above, highest, converged, trials)

    zero = jnp.zeros_like(guess)
    first = March(zero, -guess, kept, guess, zero - jnp.inf, zero + jnp.inf, zero + jnp.nan, zero > 0, zero)
    return lax.while_loop(lambda state: ~state.converged & (state.trials < MOST_TRIALS), advance, first)
