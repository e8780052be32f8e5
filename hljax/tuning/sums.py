"""Fewer passes over the data.

Each entry of a gradient or a Hessian is a sum over a sample's slots. Multiplied out, the entries may all be
combinations of a few simpler sums: a Weibull's are Σe, Σe·u and Σe·u². Then only those need be computed.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp

from hljax.tuning.nodes import Edge, Node, ancestors, in_order, number_at

ADDS = ("add", "add_any")
MOST_TERMS = 48
Factors = tuple[Edge, ...]
Trace = Callable[[Callable[..., Any], Sequence[Edge]], Edge]  # It adds a function of some edges to the graph.


def _is_sum(node: Node) -> bool:
    operand = node.operation == "reduce_sum" and node.equation.invars[0].aval
    return bool(operand and operand.ndim == 1 and node.equation.params["axes"] and operand.dtype.kind == "f")


def _summands(edge: Edge, depth: int, sign: int = 1) -> list[tuple[int, Edge]]:
    operation = edge.node.operation
    if not depth or operation not in (*ADDS, "sub"):
        return [(sign, edge)]
    left, right = edge.node.inputs
    return _summands(left, depth - 1, sign) + _summands(right, depth - 1, -sign if operation == "sub" else sign)


def joined(inputs: list[Edge], trace: Trace) -> Edge | None:
    """Σa + c + Σb as Σ(a + b) + c, which takes one pass over the data instead of two."""
    terms = [term for edge in inputs for term in _summands(edge, depth=4)]
    sums = [term for term in terms if _is_sum(term[1].node) and term[1].node.variables]
    widest = [term for term in sums if all(other.node.variables <= term[1].node.variables for _, other in sums)]
    if len(widest) != 2 or len({edge.node.equation.invars[0].aval.shape for _, edge in widest}) != 1:
        return None
    rest = [term for term in terms if term not in widest]

    def total(*values: Any) -> Any:
        a, b, *others = (value if sign > 0 else -value for (sign, _), value in zip(widest + rest, values, strict=True))
        return sum(others, (a + b).sum())

    return trace(total, [*(edge.node.inputs[0] for _, edge in widest), *(edge for _, edge in rest)])


class _Term(NamedTuple):
    """A product. Only its scalars and its rows change from pass to pass."""

    scalars: Factors = ()
    rows: Factors = ()
    weights: Factors = ()
    masks: Factors = ()


Polynomial = dict[_Term, float]


def _times(left: Polynomial, right: Polynomial) -> Polynomial:
    product: Polynomial = defaultdict(float)
    for a, first in left.items():
        for b, second in right.items():
            product[_Term(*(tuple(in_order(x + y)) for x, y in zip(a, b, strict=True)))] += first * second
    return product


def _expand(edge: Edge, aval: Any, varying: Node, known: dict[Edge, Polynomial]) -> Polynomial:
    if (number := number_at(edge)) is not None:
        return {_Term(): number} if number else {}
    if not aval.ndim:
        return {_Term(scalars=(edge,)): 1}
    if edge.node.operation == "broadcast_in_dim" and not edge.node.equation.invars[0].aval.ndim:
        return {_Term(scalars=tuple(edge.node.inputs)): 1}
    if varying not in edge.node.variables:
        return {_Term(weights=(edge,)): 1}
    if edge not in known:
        found = _multiplied_out(edge.node, varying, known)
        known[edge] = {_Term(rows=(edge,)): 1} if found is None or len(found) > MOST_TERMS else found
    return known[edge]


def _multiplied_out(node: Node, varying: Node, known: dict[Edge, Polynomial], alone: bool = False) -> Polynomial | None:
    name = node.operation
    if name not in (*ADDS, "sub", "neg", "mul", "select_n"):
        return None
    avals = [variable.aval for variable in node.equation.invars]
    if any(aval.shape not in ((), node.equation.outvars[0].aval.shape) for aval in avals):
        return None
    if name == "select_n":
        mask, *cases = node.inputs
        if varying in mask.node.variables or avals[0].dtype != bool or number_at(cases[0]) != 0:
            return None
        return _times({_Term(masks=(mask,)): 1}, _expand(cases[1], avals[2], varying, known))
    first, *second = (_expand(edge, aval, varying, known) for edge, aval in zip(node.inputs, avals, strict=True))
    if not second:
        return _times(first, {_Term(): -1 if name == "neg" else 1})
    if name == "mul":
        return _times(first, second[0])
    # A difference such as log x − log scale stays whole unless it is `alone`: its powers would cancel.
    if not alone and any(term.weights and not term.rows and not term.masks for term in (*first, *second[0])):
        return None
    total = defaultdict(float, first)
    for term, number in second[0].items():
        total[term] += -number if name == "sub" else number
    return total


def fewer(outputs: Sequence[Edge], varying: Node, trace: Trace) -> dict[Edge, Edge]:
    """An equal edge for each sum in a loop's body, or for none if that would save no pass."""
    sums = [node for node in ancestors(outputs, lambda node: varying not in node.variables) if _is_sum(node)]
    uses: dict[tuple[Factors, ...], list[tuple[int, Factors, float]]] = defaultdict(list)
    known: dict[Edge, Polynomial] = {}
    for index, node in enumerate(sums):
        for term, number in _expand(node.inputs[0], node.equation.invars[0].aval, varying, known).items():
            parts = len(term.rows) == 1 and _multiplied_out(term.rows[0].node, varying, known, alone=True)
            for part, share in (_times({term._replace(rows=()): number}, parts) if parts else {term: number}).items():
                uses[part[1:]].append((index, part.scalars, share))
    # Failures and survivors often bring the same product to the same sums, with different weights.
    alike = defaultdict(list)
    for (rows, *weighting), places in uses.items():
        alike[rows, frozenset(places)].append((weighting, places))
    if sum(bool(rows) for rows, _ in alike) >= len(sums):
        return {}

    shares = defaultdict(list)
    for (rows, _), members in alike.items():
        aval = sums[members[0][1][0][0]].equation.invars[0].aval
        weight = trace(_total, [trace(_weighting(aval, len(w)), w + masks) for (w, masks), _ in members])
        total = trace(lambda w, *r: jnp.sum(jnp.where(w != 0, math.prod(r, start=w), 0)), (weight, *rows))
        for index, scalars, number in members[0][1]:
            shares[index].append(trace(lambda *factors, n=number: n * math.prod(factors), (total, *scalars)))
    return {Edge(sums[index]): trace(_total, parts) for index, parts in shares.items()}


def _total(*parts: Any) -> Any:
    return sum(parts[1:], parts[0])


def _weighting(aval: Any, weights: int) -> Callable[..., Any]:
    def weighting(*factors: Any) -> Any:
        weight = math.prod(factors[:weights], start=jnp.ones(aval.shape, aval.dtype))
        for mask in factors[weights:]:
            weight = jnp.where(mask, weight, 0)
        return weight

    return weighting
