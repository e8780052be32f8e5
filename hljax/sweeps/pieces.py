"""The unit of saved work: the sums over one range of one cell's replications. It needs no JAX."""

import importlib.metadata
import math
import platform
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import hljax
from hljax.engine import source

Manifest = dict[str, Any]  # The content of sweep.json, as docs/sweeps.md describes it.

_ARRAYS = "errors", "not_finite", "intervals", "truth_below"


class Piece(NamedTuple):
    """The replications of a cell from `first` up to, but not including, `end`."""

    cell: int
    first: int
    end: int


class Sums(NamedTuple):
    """As `Totals`, but each method's outcomes are counted by name, which outlasts a change of codes.

    `versions` are the libraries that computed the sums, and `confirmed_by` any others that last reproduced them.
    """

    statuses: list[dict[str, int]]
    errors: np.ndarray
    not_finite: np.ndarray
    intervals: np.ndarray
    truth_below: np.ndarray
    versions: dict[str, str]
    confirmed_by: dict[str, str] | None = None


def all_pieces(manifest: Manifest) -> Iterator[Piece]:
    replications = manifest["settings"]["replications"]
    for number, cell in enumerate(manifest["cells"]):
        for first in range(0, replications, cell["piece_size"]):
            yield Piece(number, first, min(first + cell["piece_size"], replications))


def cell_totals(manifest: Manifest, done: Mapping[Piece, Sums]) -> dict[int, Sums]:
    """The sums of each finished cell. They are added in order, so that the order of arrival changes nothing."""
    totals: dict[int, Sums] = {}
    unfinished = set()
    for piece in all_pieces(manifest):
        if piece not in done:
            unfinished.add(piece.cell)
        else:
            totals[piece.cell] = _add(totals[piece.cell], done[piece]) if piece.cell in totals else done[piece]
    return {cell: sums for cell, sums in totals.items() if cell not in unfinished}


def _add(left: Sums, right: Sums) -> Sums:
    statuses = [dict(Counter(a) + Counter(b)) for a, b in zip(left.statuses, right.statuses, strict=True)]
    return left._replace(statuses=statuses, **{name: getattr(left, name) + getattr(right, name) for name in _ARRAYS})


def agree(saved: Sums, fresh: Sums, dtype: str) -> bool:
    """Whether two computations of one piece differ by no more than rounding."""
    tolerance = 1e-7 if dtype == "float64" else 1e-3
    count = sum(saved.statuses[0].values())
    moved = [(Counter(a) - Counter(b)).total() for a, b in zip(saved.statuses, fresh.statuses, strict=True)]
    sizes = np.abs(saved.errors)
    sizes[..., 0] = np.sqrt(count * saved.errors[..., 1])  # Signed errors cancel, so their sum is no yardstick.
    return bool(
        max(*moved, np.abs(fresh.not_finite - saved.not_finite).max()) <= tolerance * count
        and np.allclose(fresh.errors, saved.errors, 0, tolerance * np.nan_to_num(sizes), equal_nan=True)
        and np.allclose(fresh.intervals, saved.intervals, tolerance, 0, equal_nan=True)
    )


def as_document(piece: Piece, sums: Sums) -> dict[str, Any]:
    document = piece._asdict() | sums._asdict() | {name: _spelled(getattr(sums, name).tolist()) for name in _ARRAYS}
    absent = {"not_finite": not sums.not_finite.any(), "truth_below": np.isnan(sums.truth_below).all()}
    return {name: value for name, value in document.items() if not absent.get(name)}


def from_document(document: dict[str, Any]) -> Sums:
    errors, intervals = (np.array(document[name], float) for name in ("errors", "intervals"))
    intervals = intervals.reshape(-1, *errors.shape[1:])
    not_finite = np.array(document.get("not_finite", np.zeros(errors.shape[:2])), int)
    truth_below = np.array(document.get("truth_below", np.full(intervals.shape[:2], np.nan)), float)
    versions = document["versions"], document["confirmed_by"]
    return Sums(document["statuses"], errors, not_finite, intervals, truth_below, *versions)


def _spelled(value: Any) -> Any:
    """JSON has no numbers for "inf", "-inf" and "nan"."""
    if isinstance(value, list):
        return [_spelled(item) for item in value]
    return value if math.isfinite(value) else str(value)


@cache
def library_versions() -> dict[str, str]:
    return {
        "hljax": hljax.__version__,
        "hljax_source": source.DIGEST[:12],
        **{name: importlib.metadata.version(name) for name in ("jax", "jaxlib", "numpy", "scipy", "optax")},
        "python": platform.python_version(),
    }
