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

from hljax.tuning.graph import Edge, Graph, Node, ancestors, invariants, variables

MOST_REPEATED = 14
_ELEMENTWISE = frozenset(
    """abs add add_any and atanh ceil clamp convert_element_type copy cos div eq erf erf_inv erfc exp expm1 floor
    ge gt integer_pow is_finite le lgamma log log1p logistic lt max min mul ne neg not or pow rsqrt select_n
    shift_left shift_right_logical sign sin sinh sqrt square sub tanh xor""".split()
)
_BLIND_TO_LAST_AXIS = frozenset(
    "cummax cumprod cumsum reduce_and reduce_max reduce_min reduce_or reduce_sum rev squeeze".split()
)


class Value(NamedTuple):
    array: Array
    batched: bool
    steps: int = 0  # The arithmetic since it was last stored, which XLA would repeat for each use.


# A kernel replaces one primitive on batched values, or returns None to decline.
Kernel = Callable[[Node, list[Value], "Evaluator"], Array | None]


def _bind(equation: Any, *arrays: Array) -> list[Array]:
    result = equation.primitive.bind(*arrays, **equation.params)
    return result if equation.primitive.multiple_results else [result]


def _select(lanes: Array, new: Array, old: Array) -> Array:
    return lax.select(jnp.broadcast_to(lanes, old.shape), new, old)


class Evaluator:
    """Computes nodes of a graph, remembering each value."""

    def __init__(self, lanes: int, kernels: Mapping[str, Kernel], known: dict[Node, list[Value]]) -> None:
        self.lanes, self._kernels, self._known = lanes, kernels, known

    def within(self, node: Node, values: list[Value]) -> "Evaluator":
        """An evaluator for one pass of a loop, in which this node's variables have these values."""
        return Evaluator(
            self.lanes,
            self._kernels,
            {n: v for n, v in self._known.items() if not n.recomputed} | {node: values},
        )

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
        if node.loop:
            return self._loop(node, inputs, batched)
        if node.choice:
            return self._choose(node, inputs, batched)
        arrays = self._batched(node, inputs) if batched else _bind(node.equation, *(v.array for v in inputs))
        fused = batched and node.operation in _ELEMENTWISE and node.operation not in self._kernels
        size = arrays[0].size if fused else None
        steps = fused + sum(value.steps for value in inputs if value.array.size == size)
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

    def _choose(self, node: Node, inputs: list[Value], batched: bool) -> list[Value]:
        """Run each branch only if some lane takes it."""
        assert node.choice
        (operands, branches), index, lanes = node.choice, inputs[0], (self.lanes,) * batched
        results = [jnp.zeros(out.aval.shape + lanes, out.aval.dtype) for out in node.equation.outvars]
        for number, branch in enumerate(branches):
            taken = index.array == number

            def take(results: list[Array], branch: list[Edge] = branch, taken: Array = taken) -> list[Array]:
                values = self.within(operands, inputs[1:]).values(branch)
                arrays = [self.spread(value) if batched else value.array for value in values]
                return [_select(taken, *pair) for pair in zip(arrays, results, strict=True)]

            results = lax.cond(jnp.any(taken), take, lambda results: results, results)
        return [Value(array, batched) for array in results]

    def _loop(self, node: Node, inputs: list[Value], batched: bool) -> list[Value]:
        """Run until every lane has finished. A finished lane stands still, so it ignores its neighbours."""
        assert node.loop
        carry, running, updates, _ = node.loop

        def arrays(values: Sequence[Value]) -> list[Array]:
            return [self.spread(value) if batched else value.array for value in values]

        def at(state: list[Array]) -> Evaluator:
            return self.within(carry, [Value(array, batched) for array in state])

        def advance(state: list[Array]) -> list[Array]:
            moving, *new = arrays(at(state).values([running, *updates]))
            return [_select(moving, *pair) for pair in zip(new, state, strict=True)] if batched else new

        def any_running(state: list[Array]) -> Array:
            return jnp.any(at(state).values([running])[0].array)

        final = lax.while_loop(any_running, advance, arrays(inputs[: len(updates)]))
        return [Value(array, batched) for array in final]


def in_lanes(
    function: Callable[[Any, Array], Any], shared: Any, lanes: int, kernels: Mapping[str, Kernel]
) -> tuple[Callable[[Array], Any], Any]:
    """Map `function(shared, index)` over a vector of uint32 indices, with the results' last axis for them.

    Whatever does not depend on the index is computed now, once, so call the mapped function inside
    your loop. The shapes of one result come with it.
    """
    closed, shapes = jax.make_jaxpr(function, return_shape=True)(shared, jnp.uint32(0))
    leaves = jax.tree.leaves(shared)
    (settings, setting_edges), (index, index_edge) = variables(len(leaves)), variables(1)
    outputs = Graph().add(closed, setting_edges + index_edge)
    outer = Evaluator(lanes, kernels, {settings: [Value(jnp.asarray(leaf), False) for leaf in leaves]})
    outer.values(invariants(outputs, index))

    def mapped(indices: Array) -> Any:
        values = outer.within(index, [Value(indices, True)]).values(outputs)
        return jax.tree.unflatten(jax.tree.structure(shapes), [outer.spread(value) for value in values])

    return mapped, shapes


def simplified(function: Callable[..., Any], *arguments: Any) -> Any:
    """`function(*arguments)` without repeated, unused or loop-invariant work, which compiles sooner."""
    closed, shapes = jax.make_jaxpr(function, return_shape=True)(*arguments)
    leaves = jax.tree.leaves(arguments)
    node, edges = variables(len(leaves))
    evaluator = Evaluator(1, {}, {node: [Value(jnp.asarray(leaf), False) for leaf in leaves]})
    values = evaluator.values(Graph().add(closed, edges))
    return jax.tree.unflatten(jax.tree.structure(shapes), [value.array for value in values])
