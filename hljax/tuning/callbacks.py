"""`jax.pure_callback` in float64.

XLA calls back on a thread of its own, where x64 is off and JAX would round what passes either way.
So 64-bit numbers travel as pairs of 32-bit words.
"""

from typing import Any

import jax
import numpy as np
from jax import Array, lax

from hljax.numerics.precision import host_settings


def _is_wide(item: Any) -> bool:
    return item.dtype.itemsize == 8 and item.dtype.kind != "c"


def call_back(params: dict[str, Any], *arrays: Array) -> list[Array]:
    """What the primitive would return, given its parameters."""
    dtypes, wanted = [array.dtype if _is_wide(array) else None for array in arrays], params["result_avals"]

    def on_host(*packed: Any) -> list[np.ndarray]:
        arguments = [
            np.asarray(words) if dtype is None else np.ascontiguousarray(words).view(dtype)[..., 0]
            for words, dtype in zip(packed, dtypes, strict=True)
        ]
        with host_settings():
            results = params["callback"](*arguments)
        return [
            np.array(result, aval.dtype, order="C")[..., None].view(np.uint32) if _is_wide(aval) else result
            for result, aval in zip(results, wanted, strict=True)
        ]

    results = jax.pure_callback(
        on_host,
        [jax.ShapeDtypeStruct((*aval.shape, 2), np.uint32) if _is_wide(aval) else aval for aval in wanted],
        *(lax.bitcast_convert_type(array, np.uint32) if _is_wide(array) else array for array in arrays),
        vmap_method=params["vmap_method"] or "sequential",
    )
    return [
        lax.bitcast_convert_type(result, aval.dtype) if _is_wide(aval) else result
        for result, aval in zip(results, wanted, strict=True)
    ]
