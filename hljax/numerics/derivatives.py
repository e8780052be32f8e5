"""Gradients, Hessians and Newton steps in a few variables.

A point is a tuple of scalars, not a vector. JAX then knows which variables a derivative leaves
alone, and a block of replications needs no array with more axes than the data have.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

Point = tuple[Array, ...]
Matrix = Sequence[Sequence[Array]]


class Local(NamedTuple):
    """A function's value and first two derivatives at one point."""

    value: Array
    gradient: Point
    hessian: Matrix


def dot(left: Iterable[Any], right: Iterable[Any]) -> Array:
    return reduce(operator.add, (a * b for a, b in zip(left, right, strict=True)))


def longest(vector: Iterable[Array]) -> Array:
    return reduce(jnp.maximum, map(jnp.abs, vector))


def moved(x: Iterable[Any], step: Iterable[Any], share: Any = 1) -> Point:
    return tuple(a + share * b for a, b in zip(x, step, strict=True))


def either(condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`jnp.where` for pytrees."""
    return jax.tree.map(partial(jnp.where, condition), chosen, otherwise)


def along(function: Callable[[Point], Any], index: int, x: Point) -> tuple[Any, Any]:
    """The value, and its slope in one variable."""
    return jax.jvp(lambda one: function((*x[:index], one, *x[index + 1 :])), (x[index],), (jnp.ones_like(x[index]),))


def slopes(function: Callable[[Point], Any], x: Point) -> Any:
    return tuple(along(function, index, x)[1] for index in range(len(x)))


def differentiate(function: Callable[[Point], Array], x: Point) -> Local:
    """By forward mode, once for each pair of variables. The compiler merges the work that the pairs share."""
    function, indices = jax.jit(function), range(len(x))  # So that Python runs it only once.
    pairs = {(i, j): along(partial(along, function, i), j, x) for i, j in combinations_with_replacement(indices, 2)}
    hessian = [[pairs[min(i, j), max(i, j)][1][1] for j in indices] for i in indices]
    return Local(pairs[0, 0][0][0], tuple(pairs[i, i][0][1] for i in indices), hessian)


def determinant(matrix: Matrix) -> Array:
    """By elimination in order, which suits a matrix that is nearly definite, with or without a border."""
    (pivot, *top), *rows = matrix
    rest = [moved(row, top, -first / pivot) for first, *row in rows]
    return pivot * determinant(rest) if rest else pivot


class Ascent(NamedTuple):
    """`volume` is the size of the Hessian's determinant. If it is `singular`, that is lost in rounding."""

    step: Point
    concave: Array
    singular: Array
    volume: Array
    to_ridge: Point  # The step with the last variable held.


def ascent_step(gradient: Sequence[Array], hessian: Matrix, radius: Any = None) -> Ascent:
    """Newton's step, turned uphill where the Hessian is not negative definite.

    Given a radius, each variable in turn, from the last, moves by about that much at most, and the
    earlier ones adapt to it. A step along a narrow ridge then stays on the ridge.
    """
    size, limits = len(gradient), jnp.finfo(gradient[0].dtype)
    matrix, step = [[-entry for entry in row] for row in hessian], list(gradient)
    concave, singular, volume = jnp.asarray(True), jnp.asarray(False), jnp.ones_like(step[0])
    for k in range(size):  # Gaussian elimination with every pivot made positive.
        floor = limits.eps**0.62 * jnp.abs(hessian[k][k]) + limits.tiny**0.5
        concave &= matrix[k][k] > floor
        singular |= jnp.abs(matrix[k][k]) <= floor
        pivot = jnp.maximum(jnp.abs(matrix[k][k]), floor)
        row, volume = [entry / pivot for entry in matrix[k]], volume * pivot
        step[k] /= pivot
        for i in range(k + 1, size):
            step[i] -= matrix[k][i] * step[k]
            matrix[i] = [entry - matrix[k][i] * above for entry, above in zip(matrix[i], row, strict=True)]
        matrix[k] = row

    def substituted(own: list[Array]) -> Point:
        for k in reversed(range(size)):
            own[k] = reduce(operator.sub, (matrix[k][j] * own[j] for j in range(k + 1, size)), own[k])
        return tuple(own)

    own = step if radius is None else [jnp.clip(part, -radius, radius) for part in step]
    return Ascent(substituted(list(own)), concave, singular, volume, substituted([*own[:-1], jnp.zeros_like(volume)]))
