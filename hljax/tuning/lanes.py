"""`vmap` with the replications on the last axis, where they fill SIMD lanes and GPU warps.

`jax.vmap` moves its batch to the front, which leaves each kernel a short inner loop over one
sample's failures. This evaluates the same trace with the batch kept last. Any primitive that
has no rule here goes through `jax.vmap`, so every JAX function works.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from hljax.tuning import control
from hljax.tuning.callbacks import call_back
from hljax.tuning.graph import Graph
from hljax.tuning.nodes import Edge, Node, Value, ancestors, invariants, variables

MOST_REPEATED = 14
_ELEMENTWISE = frozenset(
    """abs acos acosh add add_any and asin asinh atan atan2 atanh cbrt ceil clamp convert_element_type copy cos cosh
    digamma div eq erf erf_inv erfc exp exp2 expm1 floor ge gt igamma igammac integer_pow is_finite le lgamma log log1p
    logistic lt max min mul ne neg not or polygamma pow regularized_incomplete_beta rem round rsqrt select_n shift_left
    shift_right_logical sign sin sinh sqrt square sub tan tanh xor""".split()
)
_BLIND_TO_LAST_AXIS = frozenset(
    "cummax cumprod cumsum reduce_and reduce_max reduce_min reduce_or reduce_prod reduce_sum rev squeeze".split()
)


# A kernel replaces one primitive on batched values, or returns None to decline.
Kernel = Callable[[Node, list[Value], "Evaluator"], Array | None]


class Target(NamedTuple):
    """What suits a back end.

    Attributes:
        kernels: By name, replacements for its slow primitives.
        passes: How many a loop makes between checks of its condition.
        most_recomputed: A loop repeats up to so many cheap steps, rather than load their result.
    """

    kernels: Mapping[str, Kernel]
    passes: int = 1
    most_recomputed: int = 12


# Each check is a wait for the host, and each repeated step may be a kernel.
ACCELERATOR = Target({}, passes=2, most_recomputed=1)


def _bind(equation: Any, *arrays: Array) -> list[Array]:
    if equation.primitive.name == "pure_callback":
        return call_back(equation.params, *arrays)
    result = equation.primitive.bind(*arrays, **equation.params)
    return result if equation.primitive.multiple_results else [result]


class Evaluator:
    """Computes nodes of a graph, remembering each value.

    Attributes:
        wanted: The lanes whose values matter here. Loops and branches drop those that they postpone.
        haste: The share of the lanes that are worth postponing to save one unit of `control.cost`.
    """

    def __init__(self, lanes: int, target: Target, known: dict[Node, list[Value]]) -> None:
        self.lanes, self.target, self._kernels, self._known = lanes, target, target.kernels, known
        self.wanted: Any = None
        self.haste: Any = 0.0

    def within(self, node: Node, values: list[Value], wanted: Any) -> "Evaluator":
        """An evaluator for one pass of a loop, in which this node's variables have these values."""
        known = {n: v for n, v in self._known.items() if not n.recomputed} | {node: values}
        known = {n: [Value(*value[:2]) for value in v] for n, v in known.items()}  # What enters a loop is stored.
        inner = Evaluator(self.lanes, self.target, known)
        inner.wanted, inner.haste = wanted, self.haste
        return inner

    def values(self, outputs: Sequence[Edge]) -> list[Value]:
        nodes = ancestors(outputs, self._known.__contains__)
        uses = Counter([*outputs, *(edge for node in nodes for edge in node.inputs)])
        for node in nodes:
            values = self._compute(node, [self._known[edge.node][edge.output] for edge in node.inputs])
            if self._kernels and values and values[0].steps > MOST_REPEATED and uses[Edge(node)] > 1:
                values = [Value(lax.optimization_barrier(values[0].array), True)]
            self._known[node] = values
        return [self._known[edge.node][edge.output] for edge in outputs]

    def spread(self, value: Value, shape: tuple[int, ...] | None = None) -> Array:
        """The value broadcast to `shape` (by default its own), followed by the lanes."""
        rank = value.array.ndim - value.batched
        shape = value.array.shape[:rank] if shape is None else shape
        axes = [*range(rank), *[len(shape)] * value.batched]
        return self._broadcast(value, shape, axes)

    def _broadcast(self, value: Value, shape: tuple[int, ...], axes: Sequence[int]) -> Array:
        array = value.array
        if array.shape == (*shape, self.lanes):
            return array
        if self._kernels and value.batched and array.size < math.prod(shape) * self.lanes:
            array = lax.optimization_barrier(array)  # Or XLA would compute it again for every row.
        return lax.broadcast_in_dim(array, (*shape, self.lanes), axes)

    def _compute(self, node: Node, inputs: list[Value]) -> list[Value]:
        if node.constant:
            value, dtype = node.constant
            return [
                Value(
                    value if isinstance(value, jax.Array) and value.dtype == dtype else jnp.asarray(value, dtype),
                    False,
                )
            ]
        batched = any(value.batched for value in inputs)
        if node.loop or node.scan or node.choice:
            run = control.loop if node.loop else control.scan if node.scan else control.choose
            return run(self, node, inputs, batched)
        arrays = self._batched(node, inputs) if batched else _bind(node.equation, *(v.array for v in inputs))
        fused = batched and node.operation in _ELEMENTWISE and node.operation not in self._kernels
        size = arrays[0].size if fused else None
        steps = fused * (MOST_REPEATED + 1 if node.operation in control.COSTLY else 1)
        steps += sum(value.steps for value in inputs if value.array.size == size)
        return [Value(array, batched, steps) for array in arrays]

    def _batched(self, node: Node, inputs: list[Value]) -> list[Array]:
        equation, name, first = node.equation, node.operation, inputs[0].array
        params, shape = equation.params, equation.outvars[0].aval.shape
        if name in self._kernels and (result := self._kernels[name](node, inputs, self)) is not None:
            return [result]
        if name in _ELEMENTWISE:
            return _bind(equation, *(self.spread(value, shape) for value in inputs))
        if name in _BLIND_TO_LAST_AXIS:
            return _bind(equation, first)
        if name == "broadcast_in_dim":
            return [self._broadcast(inputs[0], shape, (*params["broadcast_dimensions"], len(shape)))]
        if name == "concatenate":
            return [lax.concatenate([self.spread(value) for value in inputs], params["dimension"])]
        if name == "dynamic_slice" and not any(value.batched for value in inputs[1:]):
            starts = [value.array for value in inputs[1:]]
            return [lax.dynamic_slice(first, [*starts, jnp.zeros_like(starts[0])], (*shape, self.lanes))]
        axes = tuple(value.array.ndim - 1 if value.batched else None for value in inputs)
        return jax.vmap(lambda *arrays: _bind(equation, *arrays), axes, -1)(*(value.array for value in inputs))


class Lanes:
    """`function(shared, own)` for a block of replications, whose own values and results have a last axis for them.

    Whatever depends only on `shared` is computed now, once, so call the block inside your loop.

    Attributes:
        shapes: Those of one replication's results.
        sources: A number for each result. Equal results have the same one.
        shared: By source, the results that are the same in every replication.
    """

    def __init__(self, function: Callable[[Any, Any], Any], shared: Any, own: Any, lanes: int, target: Target) -> None:
        closed, self.shapes = jax.make_jaxpr(function, return_shape=True)(shared, own)
        leaves = jax.tree.leaves(shared)
        (settings, setting_edges), (self._own, own_edges) = variables(len(leaves)), variables(len(jax.tree.leaves(own)))
        self._outputs = outputs = Graph(target.most_recomputed).add(closed, setting_edges + own_edges)
        self._outer = Evaluator(lanes, target, {settings: [Value(jnp.asarray(leaf), False) for leaf in leaves]})
        self._outer.values(invariants(outputs, self._own))
        self.sources = jax.tree.unflatten(jax.tree.structure(self.shapes), map(outputs.index, outputs))
        common = [edge for edge in outputs if self._own not in edge.node.variables]
        values = self._outer.within(settings, self._outer.values(setting_edges), None).values(common)
        self.shared = {outputs.index(edge): value.array for edge, value in zip(common, values, strict=True)}

    def __call__(self, own: Any, wanted: Array, may_postpone: Any) -> tuple[Any, Array]:
        """The results, and a mask of the wanted lanes that were finished, not postponed for being slow."""
        block = self._outer.within(self._own, [Value(leaf, True) for leaf in jax.tree.leaves(own)], wanted)
        block.haste = jnp.asarray(may_postpone, jnp.float32) / max(control.cost(self._outputs, self._own), 1)
        values = [block.spread(value) for value in block.values(self._outputs)]
        return jax.tree.unflatten(jax.tree.structure(self.shapes), values), block.wanted


def simplified(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)` without repeated, unused or loop-invariant work, which compiles sooner."""
    closed, shapes = jax.make_jaxpr(function, return_shape=True)(*arguments)
    leaves = jax.tree.leaves(arguments)
    node, edges = variables(len(leaves))
    evaluator = Evaluator(1, Target({}), {node: [Value(jnp.asarray(leaf), False) for leaf in leaves]})
    values = evaluator.values(Graph(evaluator.target.most_recomputed).add(closed, edges))
    return jax.tree.unflatten(jax.tree.structure(shapes), [value.array for value in values])
