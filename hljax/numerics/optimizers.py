"""An optax optimiser in the place of Newton's method."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from hljax.numerics.derivatives import Point, ascent_step, differentiate, longest
from hljax.numerics.newton import Ending, Solution, climb, step_tolerance

MAX_STEPS = 20_000


def optax_climb(optimizer: Any, function: Callable[[Point], Array], start: Point) -> Solution:
    """Follow the optimiser until it is one negligible Newton step from a maximum. Newton's method confirms that."""
    import optax  # Slow to import, and seldom needed.

    optimizer = optax.with_extra_args_support(optimizer)

    def advance(carry: Any) -> Any:
        x, state, steps_left, _ = carry
        value, gradient, hessian = differentiate(function, tuple(x))
        newton, concave, *_ = ascent_step(gradient, hessian)
        arrived, descent = concave & (longest(newton) < step_tolerance(x.dtype)), -jnp.stack(gradient)
        update, state = optimizer.update(
            descent, state, x, value=-value, grad=descent, value_fn=lambda at: -function(tuple(at))
        )
        return x + jnp.where(arrived, 0, update), state, jnp.where(jnp.isfinite(value), steps_left - 1, 0), arrived

    first = jnp.stack(start), optimizer.init(jnp.stack(start)), jnp.asarray(MAX_STEPS), jnp.asarray(False)
    x, _, _, arrived = lax.while_loop(lambda carry: (carry[2] > 0) & ~carry[3], advance, first)
    found = climb(lambda at: differentiate(function, at), tuple(x))
    return found._replace(ending=jnp.where(found.converged & ~arrived, Ending.UNFINISHED, found.ending))
