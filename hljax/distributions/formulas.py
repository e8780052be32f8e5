"""A family's formulas, restated before they are differentiated.

A formula is traced, and evaluated again with some of its steps replaced by equal ones:

- Where a value's logarithm is known, a power of it is one exponential, and its logarithm is free. That of z is
  log(x − loc) − log(scale), so a search takes the logarithms of the data only once.
- `softplus`, other powers, and the incomplete gamma and beta functions get derivatives that are quicker
  than JAX's, or that JAX lacks.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import Literal

from hljax.distributions.traits import is_positive
from hljax.numerics import incomplete, special

_REPLACEMENTS: dict[str, Callable[..., Array]] = {
    "igamma": incomplete.lower_gamma,
    "igammac": incomplete.upper_gamma,
    "regularized_incomplete_beta": incomplete.beta,
    "logaddexp": special.logaddexp,
    "pow": special.power,
}
_STAY_POSITIVE = frozenset("add expm1 log1p tanh".split())


class _Number(NamedTuple):
    """`log` is given only for a value that is known to be positive."""

    value: Any
    log: Callable[[], Array] | None = None
    is_exponential: bool = False


def _positive(value: Any) -> _Number:
    return _Number(value, cache(lambda: jnp.log(value)))


def _operation(equation: Any) -> str:
    """The primitive's name, or that of JAX's own `logaddexp`."""
    if equation.primitive.name == "custom_jvp_call":
        source = equation.params["call_jaxpr"].jaxpr.debug_info.func_src_info or ""
        if source.startswith("logaddexp at ") and "/jax/_src/" in source.replace("\\", "/"):
            return "logaddexp"
    return equation.primitive.name


def _bind(equation: Any, values: list[Any]) -> list[Any]:
    params = equation.primitive.get_bind_params(equation.params)
    functions, params = params if isinstance(params, tuple) else ((), params)  # A pair before JAX 0.10.
    result = equation.primitive.bind(*functions, *values, **params)
    return result if equation.primitive.multiple_results else [result]


def _apply(equation: Any, inputs: list[_Number], searching: bool) -> list[_Number]:
    name, values, logs = _operation(equation), [n.value for n in inputs], [n.log for n in inputs if n.log]
    if name == "jit" and searching and equation.params["name"] == "only_in_search":
        return inputs[:1]
    if name == "jit":
        return _evaluate(equation.params["jaxpr"], inputs, searching)
    if not all(jnp.issubdtype(variable.aval.dtype, jnp.floating) for variable in equation.invars):
        return [_Number(value) for value in _bind(equation, values)]
    if name == "log" and logs:
        return [_Number(logs[0]())]
    if name == "pow" and inputs[0].log:
        exponent = values[1] * logs[0]()
        return [_Number(jnp.exp(exponent), lambda: exponent)]
    if name == "div" and inputs[1].is_exponential and not np.ndim(values[1]):  # Its derivatives need no division.
        return [_Number(values[0] * jnp.exp(-logs[-1]()), cache(lambda: logs[0]() - logs[1]()) if logs[1:] else None)]
    if name in _REPLACEMENTS:
        return [_Number(_REPLACEMENTS[name](*values))]

    outputs = _bind(equation, values)
    if name == "exp":
        return [_Number(outputs[0], lambda: values[0], True)]
    if len(logs) == len(inputs):
        if name in ("mul", "div"):
            return [_Number(outputs[0], cache(lambda: logs[0]() + logs[1]() * (1 if name == "mul" else -1)))]
        if name in ("integer_pow", "sqrt"):
            return [_Number(outputs[0], cache(lambda: logs[0]() * equation.params.get("y", 0.5)))]
        if name in _STAY_POSITIVE or (name == "convert_element_type" and outputs[0].dtype == values[0].dtype):
            return [_positive(outputs[0])]
    return [_Number(value) for value in outputs]


def _evaluate(closed: Any, inputs: list[_Number], searching: bool = False) -> list[_Number]:
    jaxpr = closed.jaxpr
    known = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*map(_Number, closed.consts), *inputs], strict=True))

    def read(atom: Any) -> _Number:
        if not isinstance(atom, Literal):
            return known[atom]
        value = jnp.asarray(atom.val, atom.aval.dtype)  # type: ignore[attr-defined]
        return _positive(value) if np.all(np.asarray(atom.val) > 0) else _Number(value)

    for equation in jaxpr.eqns:
        outputs = _apply(equation, [read(atom) for atom in equation.invars], searching)
        known.update(zip(equation.outvars, outputs, strict=True))
    return [read(atom) for atom in jaxpr.outvars]


@jax.jit
def only_in_search(quick: Array, careful: Array) -> Array:
    """`careful`, except in a search, which differentiates forwards and so is immune to NaN in masked slots."""
    return careful


def for_search(function: Callable[[Any], Array]) -> Callable[[Any], Array]:
    """A whole objective with the same replacements. The log of a parameter that is eˣ is then x itself."""

    def call(x: Any) -> Array:
        return _evaluate(jax.make_jaxpr(function)(x), [*map(_Number, jax.tree.leaves(x))], searching=True)[0].value

    return call


@partial(jax.jit, static_argnums=0)
def restated(formula: str, distribution: Any, z: Array, log_z: Array, *others: Array) -> Array:
    """The distribution's method of this name, at z."""
    closed = jax.make_jaxpr(lambda d, *arguments: getattr(d, formula)(*arguments))(distribution, z, *others)
    positive = {id(value) for name, value in distribution.params.items() if is_positive(distribution, name)}
    parameters = [_positive(leaf) if id(leaf) in positive else _Number(leaf) for leaf in jax.tree.leaves(distribution)]
    return _evaluate(closed, [*parameters, _Number(z, lambda: log_z), *map(_Number, others)])[0].value
