"""float64 for the host layer, whatever the global flag says."""

from collections.abc import Iterator
from contextlib import contextmanager

import jax


@contextmanager
def host_settings() -> Iterator[None]:
    """JAX as the host layer needs it. The settings are thread-local, and end with the block."""
    enable_x64 = (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64
    with enable_x64(True), jax.threefry_partitionable(True):
        yield
