"""A traced function as a graph in which each computation appears once.

Calls are inlined and equal equations merged. Every node knows which loop variables it depends on, so
that `lanes` can lift the rest out of loops, which XLA does not do on a CPU.
"""

import itertools
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import Literal

_CALLS = {"jit": "jaxpr"} | dict.fromkeys(("custom_jvp_call", "custom_vjp_call", "closed_call"), "call_jaxpr")
_CHEAP = frozenset(
    "add and broadcast_in_dim convert_element_type eq ge gt le lt max min ne neg not or select_n sub".split()
)
_ADDS = ("add", "add_any")
_MOST_RECOMPUTED = 12
_order = itertools.count()


class Loop(NamedTuple):
    carry: "Node"
    running: "Edge"
    updates: list["Edge"]
    invariants: list["Edge"]


class Choice(NamedTuple):
    operands: "Node"
    branches: list[list["Edge"]]


@dataclass(eq=False)
class Node:
    """An equation, a `while` loop, a `cond`, a constant, or (with none of those) a set of variables."""

    inputs: Sequence["Edge"] = ()
    equation: Any = None
    loop: Loop | None = None
    choice: Choice | None = None
    constant: Any = None
    variables: frozenset["Node"] = frozenset()
    recomputed: int = 0  # If nonzero, it takes this many cheap steps, which beat storing and reloading it.
    order: int = field(default_factory=lambda: next(_order))

    @property
    def operation(self) -> str:
        return self.equation.primitive.name if self.equation else ""


class Edge(NamedTuple):
    node: Node
    output: int = 0


def variables(count: int) -> tuple[Node, list[Edge]]:
    node = Node()
    node.variables = frozenset([node])
    return node, [Edge(node, index) for index in range(count)]


def ancestors(outputs: Iterable[Edge], is_known: Any) -> list[Node]:
    """The unknown nodes that the outputs need, in an order in which they can be computed."""
    needed: set[Node] = set()
    stack = [edge.node for edge in outputs]
    while stack:
        if (node := stack.pop()) not in needed and not is_known(node):
            needed.add(node)
            stack += [edge.node for edge in node.inputs]
    return sorted(needed, key=lambda node: node.order)


def invariants(outputs: Sequence[Edge], varying: Node) -> list[Edge]:
    """The values that the outputs need and that do not change with `varying`."""

    def lifted(node: Node) -> bool:
        return varying not in node.variables and not node.recomputed

    used = [*outputs, *(edge for node in ancestors(outputs, lifted) for edge in node.inputs)]
    return list(dict.fromkeys(edge for edge in used if lifted(edge.node)))


class Graph:
    def __init__(self) -> None:
        self._nodes: dict[Hashable, Node] = {}

    def add(self, closed: Any, inputs: Sequence[Edge]) -> list[Edge]:
        """Add a closed jaxpr applied to these inputs, and return its outputs."""
        jaxpr = closed.jaxpr
        edges = dict(zip(jaxpr.invars, inputs, strict=False))
        for variable, value in zip(jaxpr.constvars, closed.consts, strict=True):
            edges[variable] = self._constant(id(value), value, variable.aval)

        def read(atom: Any) -> Edge:
            if isinstance(atom, Literal):
                return self._constant(np.asarray(atom.val).tobytes(), atom.val, atom.aval)
            return edges[atom]

        for equation in jaxpr.eqns:
            outputs = self._apply(equation, [read(atom) for atom in equation.invars])
            edges.update(zip(equation.outvars, outputs, strict=True))
        return [read(atom) for atom in jaxpr.outvars]

    def _constant(self, identity: Hashable, value: Any, aval: Any) -> Edge:
        key = identity, aval.dtype, aval.shape
        if key not in self._nodes:
            self._nodes[key] = Node(constant=(value, aval.dtype))
        return Edge(self._nodes[key])

    def _apply(self, equation: Any, inputs: list[Edge]) -> list[Edge]:
        name, params = equation.primitive.name, equation.params
        if name in _CALLS:
            return self.add(params[_CALLS[name]], inputs)
        if name == "stop_gradient" or (
            name == "convert_element_type" and equation.invars[0].aval.dtype == params["new_dtype"]
        ):
            return inputs
        if name == "log" and inputs[0].node.operation == "exp":
            return list(inputs[0].node.inputs)
        if name in _ADDS and not equation.outvars[0].aval.ndim and (merged := self._merge_sums(inputs)):
            return merged
        key = name, tuple(inputs), tuple(_hashable(value) for value in params.values())
        if key not in self._nodes:
            if name == "while" and params["cond_jaxpr"].out_avals[0].shape == ():
                self._nodes[key] = self._loop(equation, inputs)
            elif name == "cond":
                operands, edges = variables(len(inputs) - 1)
                choice = Choice(operands, [self.add(branch, edges) for branch in params["branches"]])
                self._nodes[key] = Node(inputs, equation, choice=choice, variables=_variables_of(inputs))
            else:
                steps = 1 + sum(edge.node.recomputed for edge in inputs)
                cheap = name in _CHEAP and equation.outvars[0].aval.ndim and steps <= _MOST_RECOMPUTED
                self._nodes[key] = Node(
                    inputs, equation, variables=_variables_of(inputs), recomputed=steps if cheap else 0
                )
        return [Edge(self._nodes[key], index) for index in range(len(equation.outvars))]

    def _merge_sums(self, inputs: list[Edge]) -> list[Edge] | None:
        """Σa + c + Σb as Σ(a + b) + c, which takes one pass over the data instead of two."""
        terms = [term for edge in inputs for term in _summands(edge, depth=3)]
        sums = [term for term in terms if term[1].node.operation == "reduce_sum"]
        if len(sums) != 2 or any(edge.node.equation.params["axes"] != (0,) for _, edge in sums):
            return None
        (sign_a, first), (sign_b, second) = sums
        operand, other = (edge.node.equation.invars[0].aval for edge in (first, second))
        if operand.shape != other.shape or operand.ndim != 1 or first.node.variables != second.node.variables:
            return None
        rest = [term for term in terms if term not in sums]

        def merged(a: Any, b: Any, *others: Any) -> Any:
            total = (_signed(sign_a, a) + _signed(sign_b, b)).sum()
            return sum((_signed(sign, value) for (sign, _), value in zip(rest, others, strict=True)), total)

        shapes = [jax.ShapeDtypeStruct(shape, operand.dtype) for shape in [operand.shape] * 2 + [()] * len(rest)]
        operands = [*first.node.inputs, *second.node.inputs, *(edge for _, edge in rest)]
        return self.add(jax.make_jaxpr(merged)(*shapes), operands)

    def _loop(self, equation: Any, inputs: list[Edge]) -> Node:
        params = equation.params
        first, second = params["cond_nconsts"], params["cond_nconsts"] + params["body_nconsts"]
        initial = inputs[second:]
        carry, state = variables(len(initial))
        (running,) = self.add(params["cond_jaxpr"], inputs[:first] + state)
        updates = self.add(params["body_jaxpr"], inputs[first:second] + state)
        loop = Loop(carry, running, updates, invariants([running, *updates], carry))
        needs = initial + loop.invariants
        return Node(needs, equation, loop, variables=_variables_of(needs))


def _summands(edge: Edge, depth: int, sign: int = 1) -> list[tuple[int, Edge]]:
    operation = edge.node.operation
    if not depth or operation not in (*_ADDS, "sub"):
        return [(sign, edge)]
    left, right = edge.node.inputs
    return _summands(left, depth - 1, sign) + _summands(right, depth - 1, -sign if operation == "sub" else sign)


def _signed(sign: int, value: Any) -> Any:
    return value if sign > 0 else -value


def _variables_of(edges: Sequence[Edge]) -> frozenset[Node]:
    return frozenset().union(*(edge.node.variables for edge in edges))


def _hashable(value: Any) -> Hashable:
    try:
        hash(value)
    except TypeError:
        return id(value)
    return value
