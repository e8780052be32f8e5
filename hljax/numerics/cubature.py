"""Integrals of a single-peaked function of one to three variables, by a trapezoid rule that checks its own error.

The first variable gets a grid. At each of its nodes the others get theirs, around their own peak there,
so the mesh follows a ridge or a funnel.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from hljax.numerics.derivatives import Point, along, ascent_step, differentiate, moved
from hljax.numerics.newton import climb
from hljax.numerics.quadrature import Rule, grid_around
from hljax.numerics.record import Record

ROW_STEPS = 24  # A row whose peak takes longer to find lies far out. The check would show if it mattered.
RIPPLE_FREQUENCY = 0.8 * math.pi  # At π itself, a narrow peak halfway between two nodes would pass.


class Plan(NamedTuple):
    """A rule for every axis, and what its check allows.

    Attributes:
        rule: Where the nodes lie.
        centring: The last Newton step towards the peak of a row; or None, to take a single step.
        most_at_edge: The share of an integral that may lie on the outermost nodes.
        most_ripple: The share that may lie at a frequency too high for the rule. The error is its cube, or less.
    """

    rule: Rule
    centring: float | None
    most_at_edge: float
    most_ripple: float

    def size(self, axes: int) -> int:
        return (2 * self.rule.nodes + 1) ** axes


class Peak(NamedTuple):
    """Where it is, how the later variables follow the first, and two derivatives along that ridge, NaN with no peak."""

    centre: Point
    ridge: Point
    second: Array
    third: Array

    @classmethod
    def of(cls, function: Callable[[Point], Array], start: Point, centring: float = 0.02, **limit: int) -> "Peak":
        local = partial(differentiate, function)
        found = climb(local, start, tolerance=centring, by_slopes=len(start) == 1, **limit)
        centre = tuple(jnp.where(found.converged, part, 0) for part in found.x)
        rows = local(centre).hessian[1:] if centre[1:] else ()
        ridge = ascent_step([row[0] for row in rows], [row[1:] for row in rows]).step if rows else ()

        def on_ridge(x: Point) -> Array:
            return function((x[0], *moved(centre[1:], ridge, x[0] - centre[0])))

        second, third = along(lambda x: differentiate(on_ridge, x).hessian[0][0], 0, centre[:1])
        return cls(centre, ridge, jnp.where(found.converged, second, jnp.nan), third)

    @classmethod
    def in_one_step(cls, function: Callable[[Point], Array], guess: Point) -> "Peak":
        """For one variable, taking the curvature to grow exponentially, as in a log scale it nearly does."""
        (_, (slope,), [[second]]), (_, _, [[third]]) = along(partial(differentiate, function), 0, guess)
        growth = jnp.clip(-slope * third / second**2, -0.9, 1e3)
        step = -slope / second * jnp.where(jnp.abs(growth) > 1e-6, jnp.log1p(growth) / growth, 1)
        return cls((guess[0] + step,), (), second * (1 + growth), third * (1 + growth))


def _layers(function: Callable[[Point], Array], peak: Peak, plan: Plan, steepness: Any = 1) -> tuple[Point, Array]:
    """Nodes, with one more axis for each variable, and the log of each node's volume. That is NaN where it is lost."""
    first, *others = peak.centre
    grid = grid_around(first, peak.second, peak.third, plan.rule, steepness)
    nodes, kept = grid.nodes[1:-1], (grid.nodes[1:-1] > grid.nodes[0]) & (grid.nodes[1:-1] < grid.nodes[-1])
    nodes, log_volumes = (
        jnp.where(kept, nodes, jnp.nan_to_num(first)),
        jnp.where(kept, jnp.log(grid.spacings[1:-1]), jnp.nan),
    )

    def row(item: tuple[Array, Array]) -> tuple[Point, Array]:
        def in_row(x: Point) -> Array:
            return function((item[0], *x))

        guess = moved(others, peak.ridge, item[0] - first + 0 * item[1])  # A lost row takes no step.
        if plan.centring:
            top = Peak.of(in_row, guess, plan.centring, most_steps=ROW_STEPS)
        else:
            top = Peak.in_one_step(in_row, guess)
        # The last variable is a scale's log, and how soon its peak turns lopsided depends on the shape.
        inner, log_volumes = _layers(in_row, top, plan, 1 if top.ridge else jnp.abs(top.third / top.second))
        return inner, log_volumes + item[1]

    inner, log_volumes = lax.map(row, (nodes, log_volumes)) if others else ((), log_volumes)
    return (nodes, *inner), log_volumes


def over_nodes(function: Callable[..., Any], nodes: Point, *along_with: Array, whole_rows: bool = False) -> Any:
    """`function(x, *along_with)` at one node after another. What a row's nodes share is then computed once.

    `whole_rows` suits a function in which the last variable meets no array.
    """

    def below(outer: Point, item: tuple[Point, Point]) -> Any:
        (node, *inner), others = item
        if whole_rows and len(inner) == 1:
            return jax.vmap(partial(below, (*outer, node)))((tuple(inner), others))
        return lax.map(partial(below, (*outer, node)), (inner, others)) if inner else function((*outer, node), *others)

    return lax.map(partial(below, ()), (tuple(nodes), along_with))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _heights(log_function: Any, nodes: Point, data: Any) -> Array:
    return over_nodes(log_function(data, quick=True), nodes, whole_rows=getattr(data, "has_factors", False))


@_heights.defjvp
def _heights_jvp(log_function: Any, primals: Any, tangents: Any) -> tuple[Array, Array]:
    """Nodes of no weight are moved to the peak first: far out, a derivative may overflow."""
    (nodes, data), heights = primals, _heights(log_function, *lax.stop_gradient(primals))
    weighty, peak = heights > jnp.nanmax(heights) - 50, tuple(map(middle, nodes))

    def near_peak(data: Any) -> Array:
        def height(x: Point, kept: Array) -> Array:
            return log_function(data, quick=False)(tuple(jnp.where(kept, *pair) for pair in zip(x, peak, strict=True)))

        return over_nodes(height, nodes, weighty)

    return heights, jax.jvp(near_peak, (data,), (tangents[1],))[1]


def middle(values: Array) -> Array:
    return values[tuple(length // 2 for length in values.shape)]


def shifted(values: Array, axis: int, by: int, fill: Any) -> Array:
    """Each node's neighbour, before or after it."""
    padding = [(by, -by, 0) if index == axis else (0, 0, 0) for index in range(values.ndim)]
    return lax.pad(values, jnp.asarray(fill, values.dtype), padding)


class Mesh(Record):
    """The function's integral is exp(`log_peak`) times the sum of exp(`log_weights`).

    Attributes:
        nodes: For each variable, an array with an axis for it and for those before it.
        log_weights: 0 at the middle node, and −∞ where the function is zero or could not be computed.
        fringe: The nodes on the edge, or beside one that could not be computed.
    """

    plan: Plan
    nodes: Point
    log_peak: Array
    log_weights: Array
    fringe: Array

    static_fields = ("plan",)

    @classmethod
    def around(cls, peak: Peak, log_function: Any, data: Any, plan: Plan) -> "Mesh":
        """`log_function(data, quick)` gives a function of a point. If `quick`, it need not allow reverse mode.

        If `data.has_factors`, the last variable meets no array.
        """
        peak, held = lax.stop_gradient((peak, data))
        nodes, log_volumes = _layers(log_function(held, quick=True), peak, plan)
        log_weights = _heights(log_function, nodes, data) + log_volumes
        log_peak, lost = lax.stop_gradient(middle(log_weights)), ~(log_weights < jnp.inf)
        fringe = jnp.zeros_like(lost)
        for axis in range(lost.ndim):
            fringe |= shifted(lost, axis, 1, True) | shifted(lost, axis, -1, True)
        return cls(plan, nodes, log_peak, jnp.where(lost, -jnp.inf, log_weights - log_peak), fringe)

    def total(self, terms: Array) -> Array:
        """Their sum, or NaN unless they have died away at the edges and vary slowly enough between the nodes."""
        held, shape = lax.stop_gradient(terms).ravel(), terms.shape
        size = jnp.sum(jnp.abs(held))
        most_at_edge = max(self.plan.most_at_edge, 100 * float(jnp.finfo(terms.dtype).eps))
        sound = (jnp.sum(jnp.where(self.fringe.ravel(), jnp.abs(held), 0)) <= most_at_edge * size) & (size < jnp.inf)
        for axis in range(len(shape)):
            angles = RIPPLE_FREQUENCY * lax.broadcasted_iota(terms.dtype, shape, axis).ravel()
            ripple = sum((jnp.sum(held * wave(angles)) / size) ** 2 for wave in (jnp.cos, jnp.sin))
            sound &= (ripple <= self.plan.most_ripple**2) | (size == 0)
        return jnp.where(sound, jnp.sum(terms.ravel()), jnp.nan)

    def log_integral(self) -> Array:
        return self.log_peak + jnp.log(self.total(jnp.exp(self.log_weights)))
