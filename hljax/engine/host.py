"""Between Python and the pure layer: arrays, keys, devices and cores."""

import os
from typing import Any

import jax
import numpy as np

from hljax.errors import InputError
from hljax.validation import whole_number

MAX_SEED = 2**63 - 1


def checked_seed(seed: Any) -> int:
    return whole_number("seed", seed, least=0, most=MAX_SEED)


def key_words(seed: int, stream: int = 0) -> np.ndarray:
    """The data of `jax.random.key(seed)` under x64. Other streams take the top bits, which no seed uses."""
    return np.array([seed >> 32 | stream << 31, seed & 0xFFFFFFFF], np.uint32)


def as_key(words: Any) -> jax.Array:
    return jax.random.wrap_key_data(words, impl="threefry2x32")


def as_arrays(tree: Any) -> Any:
    """Leaves with definite types, so that 1 and 1.0 from Python never mean a second compilation."""
    leaves, structure = jax.tree.flatten(tree)
    if any(isinstance(leaf, jax.core.Tracer) for leaf in leaves):
        raise InputError("This function cannot run under jit, vmap or grad. Use hl.estimate and scheme.simulate there.")
    return jax.tree.unflatten(structure, [np.asarray(leaf) for leaf in leaves])


def devices() -> list[Any]:
    """All the local ones, or the one chosen with `jax.default_device`."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    if chosen is None:
        return jax.local_devices()
    return [chosen] if hasattr(chosen, "platform") else jax.local_devices(backend=chosen)[:1]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
