"""An optax optimiser in the place of Newton's method."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from hljax.numerics.newton import Solution, ascent_step, differentiate, step_tolerance

MAX_STEPS = 20_000


def optax_search(optimizer: Any, function: Callable[[Array], Array], start: Array) -> Solution:
    """Follow the optimiser until it is one negligible Newton step from a maximum, and take that step."""
    import optax  # Slow to import, and seldom needed.

    optimizer = optax.with_extra_args_support(optimizer)
    tolerance = max(step_tolerance(start), 1e-5)

    def advance(carry: Any) -> Any:
        (x, _), state, steps_left = carry
        value, gradient, hessian = differentiate(function, x)
        newton, concave = ascent_step(gradient, hessian)
        converged = concave & (jnp.max(jnp.abs(newton)) < tolerance)
        update, state = optimizer.update(
            -gradient, state, x, value=-value, grad=-gradient, value_fn=lambda at: -function(at)
        )
        steps_left = jnp.where(jnp.isfinite(value), steps_left - 1, 0)
        return Solution(x + jnp.where(converged, newton, update), converged), state, steps_left

    first = Solution(start, jnp.asarray(False)), optimizer.init(start), jnp.asarray(MAX_STEPS)
    return lax.while_loop(lambda carry: (carry[2] > 0) & ~carry[0].converged, advance, first)[0]
