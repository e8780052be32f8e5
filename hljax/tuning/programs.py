"""Compile and run pure functions for the host layer: in float64, whatever the global flag says."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np

from hljax.errors import InputError
from hljax.tuning import disk_cache
from hljax.tuning.lanes import simplified

FEWEST_PROGRAMS, MOST_PROGRAMS = 4, 256
MOST_MAPPINGS = 20_000  # Each kernel takes a few, and Linux ends a process that asks for more than 65,530.
SMALL_INPUT = 20_000  # Below this many numbers, a single call takes less time than optimising it would.

# XLA's library fusions have returned wrong sums (jax issue 39103), and bring their own threads.
_CPU: dict[str, Any] = {"xla_cpu_experimental_ynn_fusion_type": "", "xla_cpu_parallel_codegen_split_count": 1}
_CPU_QUICK_COMPILE = _CPU | {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
CPU_THROUGHPUT = _CPU | {
    "xla_cpu_prefer_vector_width": 512,
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",  # Arrays that are reused stay in the cache.
    # Each core runs its own blocks, and the barriers that the kernels set must outlast fusion.
    "xla_disable_hlo_passes": (
        "cpu-parallel-task-assigner,tree_reduction_rewriter,cse_barrier_expander,optimization-barrier-expander"
    ),
}

_programs: OrderedDict[Any, Any] = OrderedDict()
_lock = threading.Lock()


@contextmanager
def host_settings() -> Iterator[None]:
    """JAX as the host layer needs it. The settings are thread-local, and end with the block."""
    enable_x64 = (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64
    with enable_x64(True), jax.threefry_partitionable(True):
        yield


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


def default_device() -> Any:
    device = jax.config.jax_default_device  # type: ignore[attr-defined]
    return device if hasattr(device, "platform") else jax.local_devices(backend=device)[0]


def compiled(
    identity: Any, function: Callable[..., Any], arguments: Any, device: Any, cpu_options: dict[str, Any]
) -> Any:
    """The program for this identity, these shapes and this device. Call it inside `host_settings`."""
    leaves, structure = jax.tree.flatten(arguments)
    key = identity, structure, tuple((leaf.shape, str(leaf.dtype)) for leaf in leaves), device
    with _lock:
        if key in _programs:
            _programs.move_to_end(key)
            return _programs[key]

    def build() -> Any:
        lowered = jax.jit(function).lower(*jax.device_put(arguments, device))
        return _compile(lowered, cpu_options if device.platform == "cpu" else {})

    program = disk_cache.load_or_build(key, device, build)
    with _lock:
        _programs[key] = program
        while len(_programs) > MOST_PROGRAMS or (len(_programs) > FEWEST_PROGRAMS and _mappings() > MOST_MAPPINGS):
            _programs.popitem(last=False)
    return program


def _mappings() -> int:
    try:
        return Path("/proc/self/maps").read_bytes().count(b"\n")
    except OSError:
        return 0


def _compile(lowered: Any, options: dict[str, Any]) -> Any:
    try:
        return lowered.compile(options)
    except jax.errors.JaxRuntimeError as error:
        known = {name: value for name, value in options.items() if name not in str(error)}
        if known == options:
            raise
        return _compile(lowered, known)  # Options come and go between releases of XLA.


def run(function: Callable[..., Any], settings: tuple[Any, ...], *data: Any) -> Any:
    """`function(*settings, *data)` as NumPy values. Settings are hashable and static; data are traced."""
    data = as_arrays(data)
    small = sum(leaf.size for leaf in jax.tree.leaves(data)) < SMALL_INPUT
    with host_settings():
        traced = partial(simplified, partial(function, *settings))
        program = compiled((function, settings), traced, data, default_device(), _CPU_QUICK_COMPILE if small else _CPU)
        return jax.device_get(program(*data))
