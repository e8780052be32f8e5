"""Integrals of single-peaked functions over the real line, in logs.

The trapezoid rule converges geometrically on such functions. Its nodes are centred
on the peak, and spread out along a sinh curve so that a long tail takes few of them.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from hljax.numerics.derivatives import along, differentiate
from hljax.numerics.newton import Objective, climb


class Rule(NamedTuple):
    """Node j, for |j| ≤ `nodes`, lies `stretch`·sinh(j/`stretch`) steps of `step` widths from the peak.

    The width is the peak's standard deviation, held below `widest`. With `lean`, the nodes shift towards the
    longer tail. None lies further out than `reach`. By default, the square of its exponential then cannot overflow.
    """

    nodes: int
    stretch: float
    step: float
    widest: float = 0.39  # A wide peak is also a skewed one, and needs short steps whatever its curvature.
    lean: float = 0.0
    reach: float | None = None


LONG = Rule(nodes=64, stretch=13, step=0.6)  # Follows a tail as slow as exp(−0.13·x).


class Grid(NamedTuple):
    """The first and last nodes lie far out and have no weight: a function may rise again beyond a dip."""

    nodes: Array
    spacings: Array


def grid_at_peak(log_function: Objective, start: Array, data: Any, rule: Rule) -> Grid:
    """Nodes for the function, or NaN if it has no peak."""
    start, data = lax.stop_gradient((start, data))
    local = partial(differentiate, lambda x: log_function(x[0], data))
    mode = climb(local, (start,), tolerance=0.02, by_slopes=True)
    hessian, third = along(lambda x: local(x).hessian[0][0], 0, mode.x)
    return grid_around(mode.x[0], jnp.where(mode.converged, hessian, jnp.nan), third, rule)


def grid_around(peak: Array, hessian: Array, third: Array, rule: Rule, steepness: Any = 1) -> Grid:
    """From the log's second and third derivatives there. `rule.widest` is in units of 1/`steepness`."""
    width, dtype = lax.rsqrt((steepness / rule.widest) ** 2 - hessian), peak.dtype
    counts = jnp.arange(-rule.nodes - 1, rule.nodes + 2, dtype=dtype)
    angles = np.arange(-rule.nodes - 1, rule.nodes + 2) / rule.stretch
    steps = jnp.asarray(rule.step * rule.stretch * np.sinh(angles), dtype)
    spacings = jnp.asarray(rule.step * np.cosh(angles), dtype)
    if rule.lean:
        lean = rule.lean * jnp.clip(third * lax.rsqrt(-hessian) ** 3, -0.7, 0.7)  # The nodes stay in order.
        steps, spacings = (jnp.exp(lean * counts) * values for values in (steps, spacings + lean * steps))
    reach = rule.reach or 0.42 * math.log(jnp.finfo(dtype).max)
    offsets = jnp.clip(jnp.where(jnp.abs(counts) > rule.nodes, counts * jnp.inf, width * steps), -reach, reach)
    return Grid(peak + offsets, width * spacings)


def on_nodes(log_function: Objective, nodes: Array, data: Any) -> Array:
    """The function at one node after another, which keeps the arrays as small as the data."""
    return lax.map(lambda node: log_function(node, data), nodes)


def log_trapezoid(grid: Grid, log_values: Array) -> Array:
    """The log of the integral, or NaN unless both tails have died away."""
    middle = len(log_values) // 2
    centre = lax.stop_gradient(log_values[middle])
    # Overflow in a far tail gives NaN.
    terms = jnp.exp(jnp.where(log_values - centre > -jnp.inf, log_values - centre, -jnp.inf)) * grid.spacings
    ends = jnp.maximum(jnp.maximum(terms[0], terms[1]), jnp.maximum(terms[-2], terms[-1]))
    ended = ends < (1e-8 if centre.dtype == jnp.float64 else 1e-5) * grid.spacings[middle]
    return jnp.where(ended, centre + jnp.log(jnp.sum(terms[1:-1])), jnp.nan)


def log_integral(log_function: Objective, start: Array, data: Any, rule: Rule = LONG) -> Array:
    """log ∫ exp(log_function(x, data)) dx, or NaN if it diverges."""
    return _log_integral(log_function, grid_at_peak(log_function, start, data, rule), data)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _log_integral(log_function: Objective, grid: Grid, data: Any) -> Array:
    return log_trapezoid(grid, on_nodes(log_function, grid.nodes, data))


@_log_integral.defjvp
def _log_integral_jvp(log_function: Objective, primals: Any, tangents: Any) -> tuple[Array, Array]:
    """Nodes of no weight are moved to the peak first: far out, a derivative may overflow."""
    grid, data = primals
    log_values = on_nodes(log_function, grid.nodes, lax.stop_gradient(data))
    middle = len(log_values) // 2
    weighty = log_values > log_values[middle] - 50
    nodes = jnp.where(weighty, grid.nodes, grid.nodes[middle])

    def integral(data: Any) -> Array:
        return log_trapezoid(grid, jnp.where(weighty, on_nodes(log_function, nodes, data), log_values))

    return jax.jvp(integral, (data,), (tangents[1],))
