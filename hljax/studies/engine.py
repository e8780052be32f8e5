"""Run a pure task once for each replication, on every core or device.

Replication i gets the key `fold_in(key(seed), i)`. Blocks of replications are looped over inside
one compiled call, and the calls' sums are added in order, so that threads change nothing. A block
postpones its few slow replications, which then fill blocks of their own.
"""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from hljax.tuning import cpu, programs
from hljax.tuning.lanes import in_lanes
from hljax.validation import whole_number

MAX_REPLICATIONS = 4_000_000_000  # Indices are 32-bit.
MAX_SEED = 2**63 - 1
CODES = 16  # Counted codes run from 0, the usual one, to below this.
PROGRESS_DELAY = 2.0


class Outcome(NamedTuple):
    """Three pytrees: one to add up over the replications, one to keep from each, and one of codes to count."""

    summed: Any = ()
    kept: Any = ()
    counted: Any = ()


class Job(NamedTuple):
    """`task(*settings, data, key)` gives one replication's `Outcome`.

    It works on arrays of about `size` numbers, and takes about as long as `effort` simple fits.
    """

    task: Callable[..., Outcome]
    settings: tuple[Any, ...]
    data: Any
    size: int
    effort: int = 1


class Layout(NamedTuple):
    lanes: int
    blocks: int
    on_cpu: bool


def choose_layout(platform: str, size: int, block_size: int | None = None, effort: int = 1) -> Layout:
    """A CPU wants a block that stays in its cache; a GPU wants one that fills it."""
    if platform == "cpu":
        lanes = min(1024 if effort == 1 else 512, max(24_576 // size, min(32, (1 << 21) // size)))
        per_call = (1 << 21) // size
    else:
        lanes = min(1 << 17, (1 << 22) // size)
        per_call = 32 * lanes
    lanes = block_size or 1 << (max(lanes, 1).bit_length() - 1)
    return Layout(lanes, max(1, min(per_call // effort, 1 << 22) // lanes), platform == "cpu")


def run_blocks(
    task: Callable[..., Outcome],
    settings: tuple[Any, ...],
    layout: Layout,
    data: Any,
    words: Array,
    indices: Array,
    count: Array,
    may_postpone: Array,
) -> tuple[Outcome, Array]:
    """The first `count` of the replications in `indices`, with sums in float64, and which of them were finished."""

    def one(shared: Any, index: Array) -> Outcome:
        return task(*settings, shared[0], jax.random.fold_in(programs.as_key(shared[1]), index))

    block, shapes = in_lanes(one, (data, words), layout.lanes, cpu.KERNELS if layout.on_cpu else {})

    def add_block(number: Array, so_far: Any) -> Any:
        wanted = number * layout.lanes + jnp.arange(layout.lanes, dtype=jnp.uint32) < count
        (summed, *rest), finished = block(lax.dynamic_index_in_dim(indices, number, 0, False), wanted, may_postpone)

        def add(total: Array, values: Array) -> Array:
            return total + jnp.where(jnp.broadcast_to(finished, total.shape), values.astype(total.dtype), 0)

        def keep(store: Array, values: Array) -> Array:
            return lax.dynamic_update_index_in_dim(store, values, number, 0)

        return jax.tree.map(add, so_far[0], summed), jax.tree.map(keep, so_far[1], (*rest, finished))

    stored = (*shapes[1:], jax.ShapeDtypeStruct((), bool))
    empty = (
        jax.tree.map(lambda leaf: jnp.zeros((*leaf.shape, layout.lanes), jnp.float64), shapes.summed),
        jax.tree.map(lambda leaf: jnp.zeros((layout.blocks, *leaf.shape, layout.lanes), leaf.dtype), stored),
    )
    blocks = (count + (layout.lanes - 1)) // layout.lanes
    summed, (kept, counted, finished) = lax.fori_loop(jnp.uint32(0), blocks, add_block, empty)
    return Outcome(summed, kept, counted), finished


def call_arguments(layout: Layout, indices: np.ndarray, may_postpone: bool) -> tuple[Any, ...]:
    """The last three arguments of `run_blocks`."""
    slots = np.zeros(layout.blocks * layout.lanes, np.uint32)
    slots[: len(indices)] = indices
    return slots.reshape(layout.blocks, layout.lanes), np.uint32(len(indices)), np.bool_(may_postpone)


def _run_span(call: Callable[..., Any], layout: Layout, start: int, stop: int) -> Outcome:
    """Call the program for these replications, and again for those that it postpones."""
    total: Any = None
    pending, most = np.arange(start, stop, dtype=np.uint32), stop - start
    while count := len(pending):
        # Postponing gains nothing in a lone block, and must stop once it no longer halves the work.
        with programs.host_settings():
            result, finished = jax.device_get(call(*call_arguments(layout, pending, layout.lanes < count <= most)))
        summed = jax.tree.map(lambda lanes: lanes.sum(-1), result.summed)
        rows = jax.tree.map(partial(_by_replication, count), result[1:])
        if total is None:
            total = Outcome(summed, *jax.tree.map(np.array, rows))
        else:
            total = total._replace(summed=jax.tree.map(np.add, total.summed, summed))
            for store, values in zip(jax.tree.leaves(total[1:]), jax.tree.leaves(rows), strict=True):
                store[pending - start] = values
        pending, most = pending[~finished.ravel()[:count]], count // 2
    return total._replace(counted=jax.tree.map(_tally, total.counted))


def _by_replication(count: int, stored: np.ndarray) -> np.ndarray:
    return np.moveaxis(stored, -1, 1).reshape(len(stored) * stored.shape[-1], *stored.shape[1:-1])[:count]


def checked_seed(seed: Any) -> int:
    return whole_number("seed", seed, least=0, most=MAX_SEED)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def progress_bar(total: int, wanted: bool | None) -> Iterator[Callable[[int], Any]]:
    """By default, a bar appears only in a terminal or a notebook, and only once a run has proved long."""
    watched = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    if not (watched if wanted is None else wanted):
        yield lambda _: None
        return
    from tqdm import tqdm  # Its text bar needs no notebook widgets.

    delay = 0 if wanted else PROGRESS_DELAY
    with tqdm(total=total, unit="", unit_scale=True, delay=delay, leave=False) as bar:
        yield bar.update


def replicate(
    job: Job,
    replications: int,
    seed: int,
    *,
    first: int = 0,
    stream: int = 0,
    block_size: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Outcome:
    """The sums, the kept values with the replications on their first axis, and the count of each code."""
    end = first + whole_number("replications", replications, most=MAX_REPLICATIONS - first)
    words = programs.key_words(checked_seed(seed), stream)
    block_size = None if block_size is None else whole_number("block_size", block_size, most=1 << 22)
    chosen = jax.config.jax_default_device is not None  # type: ignore[attr-defined]
    devices = [programs.default_device()] if chosen else jax.local_devices()
    layout = choose_layout(devices[0].platform, job.size, block_size, job.effort)
    starts = range(first, end, layout.lanes * layout.blocks)
    devices = devices[: len(starts)]
    # Two threads to an accelerator keep it busy while a result is fetched.
    usual = max(_usable_cores(), len(devices)) if layout.on_cpu else 2 * len(devices)
    workers = usual if threads is None else whole_number("threads", threads, most=1024)

    identity, inputs = (job.task, job.settings, layout), (programs.as_arrays(job.data), words)
    with programs.host_settings():
        example = (*inputs, *call_arguments(layout, np.zeros(0), False))
        function = partial(run_blocks, *identity)
        calls = [
            partial(
                programs.compiled(identity, function, example, device, programs.CPU_THROUGHPUT),
                *jax.device_put(inputs, device),
            )
            for device in devices
        ]

    def run_call(number: int) -> tuple[int, Outcome]:
        start, stop = starts[number], min(starts[number] + starts.step, end)
        return stop - start, _run_span(calls[number % len(calls)], layout, start, stop)

    totals: Any = None
    parts: list[Any] = []
    with progress_bar(end - first, progress) as advance:
        for count, (summed, kept, counted) in _in_order(run_call, len(starts), workers):
            totals = jax.tree.map(np.add, totals, (summed, counted)) if totals else (summed, counted)
            if not parts or jax.tree.leaves(kept):
                parts.append(kept)
            advance(count)
    return Outcome(totals[0], jax.tree.map(lambda *pieces: np.concatenate(pieces), *parts), totals[1])


def _tally(codes: np.ndarray) -> np.ndarray:
    counts = np.bincount(codes[codes != 0], minlength=CODES)
    counts[0] = codes.size - counts.sum()
    return counts


def _in_order(function: Callable[[int], Any], count: int, workers: int) -> Iterator[Any]:
    """Results in order, with few calls in flight: memory stays flat, and an interrupt acts at once."""
    if min(count, workers) == 1:
        yield from map(function, range(count))
        return
    with ThreadPoolExecutor(workers) as pool:
        pending: deque[Future[Any]] = deque()
        for number in range(count):
            pending.append(pool.submit(function, number))
            if len(pending) > 2 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
