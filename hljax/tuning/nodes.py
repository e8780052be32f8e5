"""The parts of a graph. Every node knows which loop variables it depends on."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import numpy as np

_order = itertools.count()


class Loop(NamedTuple):
    carry: "Node"
    running: "Edge"
    updates: list["Edge"]
    invariants: list["Edge"]


class Scan(NamedTuple):
    """Its variables are the carry and then a row of each array; its outputs, the carry and then rows to stack."""

    variables: "Node"
    carried: int
    scanned: int
    outputs: list["Edge"]


class Choice(NamedTuple):
    operands: "Node"
    branches: list[list["Edge"]]


@dataclass(eq=False)
class Node:
    """An equation, a `while`, `scan` or `cond`, a constant, or (with none of those) a set of variables."""

    inputs: Sequence["Edge"] = ()
    equation: Any = None
    loop: Loop | None = None
    scan: Scan | None = None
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


class Value(NamedTuple):
    """What an edge carries. If it is batched, its last axis is for the replications."""

    array: jax.Array
    batched: bool
    steps: int = 0  # The arithmetic since it was last stored, which XLA would repeat for each use.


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


def in_order(edges: Iterable[Edge]) -> list[Edge]:
    return sorted(edges, key=lambda edge: (edge.node.order, edge.output))


def number_at(edge: Edge) -> float | None:
    """The one number that fills this edge, if it is known."""
    node = edge.node
    if node.operation == "broadcast_in_dim":
        return number_at(node.inputs[0])
    if node.operation == "neg" and (number := number_at(node.inputs[0])) is not None:
        return -number
    if node.operation == "convert_element_type" and (number := number_at(node.inputs[0])) in (0, 1):
        return number
    if not node.constant or isinstance(node.constant[0], jax.Array) or np.ndim(node.constant[0]):
        return None
    return np.asarray(node.constant[0]).item()
