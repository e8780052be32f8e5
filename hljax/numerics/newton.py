"""The one safeguarded Newton driver, for maxima in a few variables and for roots in one."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

MAX_STEPS = 200
MAX_RADIUS = 4.0
LEAST_GAIN = 0.05  # Of what the slope promised. Any gain at all would let a search swing across a peak.


class Local(NamedTuple):
    """A function's value and first two derivatives at one point."""

    value: Array
    gradient: Array
    hessian: Array


class Solution(NamedTuple):
    x: Array
    converged: Array


Objective = Callable[[Array, Any], Array]
Search = Callable[[Callable[[Array], Array], Array], Solution]


def differentiate(function: Callable[[Array], Array], x: Array) -> Local:
    """The value, gradient and Hessian by forward mode, which suits so few variables."""

    def along(f: Callable[[Array], Any], at: Array) -> Any:
        if x.size == 1:
            value, slope = jax.jvp(f, (at,), (jnp.ones_like(at),))
            return value, jax.tree.map(lambda leaf: leaf[None], slope)
        basis = jnp.eye(x.size, dtype=x.dtype)
        return jax.vmap(lambda direction: jax.jvp(f, (at,), (direction,)), out_axes=(None, 0))(basis)

    (value, gradient), (_, hessian) = along(partial(along, function), x)
    return Local(value, gradient, hessian)


def ascent_step(gradient: Array, hessian: Array) -> tuple[Array, Array]:
    """Newton's step, turned uphill where the Hessian is not negative definite, and whether it is."""
    size, limits = gradient.size, jnp.finfo(gradient.dtype)
    matrix = [[-hessian[i, j] for j in range(size)] for i in range(size)]
    step = [gradient[i] for i in range(size)]
    concave = jnp.asarray(True)
    for k in range(size):  # Gaussian elimination with every pivot made positive.
        floor = 100 * limits.eps * jnp.abs(hessian[k, k]) + limits.tiny**0.5
        concave &= matrix[k][k] > floor
        matrix[k][k] = jnp.maximum(jnp.abs(matrix[k][k]), floor)
        for i in range(k + 1, size):
            factor = matrix[i][k] / matrix[k][k]
            matrix[i] = [entry - factor * above for entry, above in zip(matrix[i], matrix[k], strict=True)]
            step[i] -= factor * step[k]
    for k in reversed(range(size)):
        step[k] = (step[k] - sum(matrix[k][j] * step[j] for j in range(k + 1, size))) / matrix[k][k]
    return jnp.stack(step), concave


def step_tolerance(x: Array) -> float:
    """The step that ends a search. It is still taken, so the error left is about its square."""
    if x.dtype != jnp.float64:
        return 1e-3
    return 1e-5 if x.size == 1 else 1e-7


class _State(NamedTuple):
    best: Array
    value: Array
    gradient: Array
    step: Array
    radius: Array
    steps_left: Array
    converged: Array


def climb(local: Callable[[Array], Local], start: Array, tolerance: float | None = None) -> Solution:
    """Newton's method inside a trust radius. A step that fails to gain is cut to a quarter."""
    tolerance = tolerance or step_tolerance(start)
    eps = jnp.finfo(start.dtype).eps

    def advance(state: _State) -> _State:
        trial = state.best + state.step
        value, gradient, hessian = local(trial)
        promised = jnp.sum(state.gradient * state.step)
        taken = jnp.max(jnp.abs(state.step))
        # Slopes alone tell the gain (the trapezoid rule), so with one variable the loop computes no logs.
        gained = (promised + jnp.sum(gradient * state.step)) / 2 >= LEAST_GAIN * promised
        if start.size == 1:
            value = state.value
        else:  # Values are safer for a long step, but a short step's gain is lost in their rounding.
            gained = jnp.where(taken < eps**0.25, gained, value - state.value >= LEAST_GAIN * promised)
            gained &= jnp.isfinite(value)
        newton, concave = ascent_step(gradient, hessian)
        length = jnp.max(jnp.abs(newton))
        accept = gained & jnp.isfinite(length + jnp.sum(hessian)) & (concave | (length > 0))
        radius = jnp.where(accept, jnp.clip(2 * taken, state.radius, MAX_RADIUS), taken / 4)
        return _State(
            best=jnp.where(accept, trial, state.best),
            value=jnp.where(accept, value, state.value),
            gradient=jnp.where(accept, gradient, state.gradient),
            step=jnp.where(accept, newton * (radius / jnp.maximum(length, radius)), state.step / 4),
            radius=radius,
            steps_left=jnp.where(radius > eps, state.steps_left - 1, 0),
            converged=accept & concave & (length < tolerance),
        )

    zero, one = jnp.zeros_like(start), jnp.ones((), start.dtype)
    steps = MAX_STEPS * one
    first = _State(start, -jnp.inf * one, zero, zero, one, steps, jnp.asarray(False))
    last = lax.while_loop(lambda state: (state.steps_left > 0) & ~state.converged, advance, first)
    return Solution(last.best + last.step, last.converged)


def newton_search(function: Callable[[Array], Array], start: Array) -> Solution:
    return climb(partial(differentiate, function), start)


def root_search(function: Callable[[Array], Array], start: Array) -> Solution:
    """Find where a decreasing function of one variable crosses zero: it is the slope of a hill."""

    def local(x: Array) -> Local:
        value, slope = jax.jvp(function, (x,), (jnp.ones_like(x),))
        return Local(jnp.zeros((), x.dtype), value, slope[None])

    return climb(local, start, tolerance=step_tolerance(start) / 10)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1, 2))
def _solve(function: Objective, condition: Objective, search: Search, start: Array, data: Any) -> Solution:
    return search(lambda x: function(x, data), start)


@_solve.defjvp
def _solve_jvp(
    function: Objective, condition: Objective, search: Search, primals: Any, tangents: Any
) -> tuple[Solution, Solution]:
    """The implicit function theorem: the solution moves so that the condition stays zero."""
    (start, data), data_tangent = primals, tangents[1]
    solution = _solve(function, condition, search, start, data)
    x = jnp.where(solution.converged, solution.x, lax.stop_gradient(start))
    jacobian = jax.jacfwd(condition)(x, data)
    jacobian = jnp.where(solution.converged, jacobian, -jnp.eye(x.size, dtype=x.dtype))
    _, push = jax.jvp(partial(condition, x), (data,), (data_tangent,))
    tangent = jnp.where(solution.converged, ascent_step(push, jacobian)[0], 0)
    return solution, Solution(tangent, jax.custom_derivatives.zero_from_primal(solution.converged))


def maximize(objective: Objective, start: Array, data: Any, search: Search = newton_search) -> Solution:
    """Maximise `objective(x, data)` over the vector x, differentiably in `data`."""
    return _solve(objective, jax.jacfwd(objective), search, start, data)


def find_root(decreasing: Objective, start: Array, data: Any) -> Solution:
    """Solve `decreasing(x, data) = 0` for a scalar x, differentiably in `data`."""

    def as_vector(x: Array, data: Any) -> Array:
        return decreasing(x[0], data)[None]

    solution = _solve(as_vector, as_vector, root_search, start[None], data)
    return Solution(solution.x[0], solution.converged)
