"""Compute pieces on a Dask cluster. Dask schedules them, and repeats those of a lost worker."""

import dataclasses
import io
import logging
import pickle
import sys
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from functools import lru_cache
from itertools import islice
from typing import Any

import jax

from hljax.engine import programs, source
from hljax.errors import InputError
from hljax.sweeps.computing import Cell, compute_pieces
from hljax.sweeps.pieces import Piece, Sums, library_versions
from hljax.sweeps.plan import Plan

CONNECT_SECONDS = 10.0
IN_FLIGHT = 10_000  # Enough for any cluster, and light on its scheduler.
MUST_MATCH = ("hljax", "hljax_source", "jax", "jaxlib")
RETRIES = 2  # For a passing fault, such as a card that another process has filled.
MEMORY_SHARE = 0.55  # Of a worker's limit. Dask pauses it at 0.8, and compiling needs room.


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError('A cluster needs Dask. In the hljax folder, run: pip install ".[cluster]"') from None
    return distributed


def connect(address: str) -> Any:
    """A client for the command line, which reports a lost connection itself."""
    distributed = _distributed()
    try:  # Given a malformed address, a client hangs as it closes; given none, it starts a cluster.
        host, port = distributed.comm.get_address_host_port(address)
    except (ValueError, NotImplementedError):
        host, port = "", 0
    if not (host.strip() and 0 < port < 65_536):
        raise InputError(f"Cannot read the scheduler's address {address!r}. Write it like tcp://HOST:8786.")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except OSError:
        raise InputError(
            f"No Dask scheduler answered at {address} within {CONNECT_SECONDS:g} seconds. "
            "Check the address, and that `dask scheduler` is running there."
        ) from None
    except TypeError as error:  # Such as tls:// with no certificates configured.
        raise InputError(f"Dask cannot connect to {address}: {error}") from None


def require_client(client: Any) -> None:
    if not isinstance(client, _distributed().Client):
        raise InputError(f"client must be a distributed.Client, such as Client('tcp://HOST:8786'), not {client!r}.")


def _packed(cell: Cell, modules: Iterable[str]) -> bytes:
    """The user's modules travel by value: a worker may lack them, or have imported them before an edit."""
    import cloudpickle  # type: ignore[import-untyped]

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            # A copy of this marker would read as the default of a field that has none.
            if value is dataclasses.MISSING:
                return getattr, (dataclasses, "MISSING")
            return super().reducer_override(value)

    registered = cloudpickle.list_registry_pickle_by_value()
    added = [sys.modules[name] for name in modules if name in sys.modules and name not in registered]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        Packer(packed := io.BytesIO()).dump(cell)
        return packed.getvalue()
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"One of your classes, or a value it uses, cannot be sent to the workers: {error}.") from None
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


@lru_cache(maxsize=64)
def _unpacked(packed: bytes) -> Cell:
    return pickle.loads(packed)


def _on_worker(packed: bytes, piece: Piece) -> Sums:
    if source.digest_on_disk() != source.DIGEST:  # Modules load on first use, so it may hold a mixture.
        raise InputError("A worker's hljax was changed after the worker started. Restart the workers.")
    _stay_within_memory()
    # Dask already runs a piece on each of a worker's threads.
    threads = 1 if jax.default_backend() == "cpu" else None
    ((_, sums),) = compute_pieces({piece.cell: _unpacked(packed)}, [piece], threads)
    _stay_within_memory()
    return sums


def _stay_within_memory() -> None:
    """Dask cannot spill programs. Were they to fill a worker, it would pause for good."""
    worker = _distributed().get_worker()
    if (limit := worker.memory_manager.memory_limit) and worker.monitor.get_process_memory() > MEMORY_SHARE * limit:
        programs.release_all()


def compute_on_cluster(
    client: Any, plan: Plan, pieces: list[Piece], advance: Callable[[int], Any]
) -> Generator[tuple[Piece, Sums]]:
    """Results as they arrive. Closing the generator cancels the rest."""
    distributed, versions = _distributed(), library_versions()
    packed = {cell: _packed(plan.cells[cell], plan.modules) for cell in {piece.cell for piece in pieces}}

    def checked(*arguments: Any) -> Sums:
        """Being nested, it travels by value: the worker runs the client's check, not its own."""
        from hljax.sweeps import cluster, pieces

        for name in MUST_MATCH:
            if (there := pieces.library_versions().get(name)) != versions[name]:
                raise InputError(
                    f"A worker has {name} {there}, and the client {versions[name]}. Install the same on both."
                )
        return cluster._on_worker(*arguments)

    waiting, running = enumerate(pieces), {}
    arrivals = distributed.as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for order, piece in islice(waiting, count):
            # In order, so that cells finish one after another and workers reuse what they compiled.
            future = client.submit(checked, packed[piece.cell], piece, pure=False, priority=-order, retries=RETRIES)
            running[future] = piece
            arrivals.add(future)

    advice = "Pieces that were saved are kept: run the sweep again to continue."
    try:
        submit(IN_FLIGHT)
        for future in arrivals:
            sums, piece = future.result(), running.pop(future)
            yield piece, sums
            advance(piece.end - piece.first)
            submit(1)
    except distributed.KilledWorker as error:
        raise ConnectionError(f"Workers keep dying on one piece, perhaps for lack of memory. {advice}") from error
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError):
            raise
        raise ConnectionError(f"The scheduler was lost, or it cancelled the work. {advice}") from error
    finally:
        for future in running:
            future.release()
