"""Compute one piece, here or on a worker."""

from functools import lru_cache
from typing import Any

import jax

from hljax.estimators import Status
from hljax.studies.design import Design
from hljax.studies.engine import replicate
from hljax.studies.scoring import as_totals, study_job
from hljax.sweeps.pieces import Piece, Sums, library_versions


def compute_piece(design: Design, code: str, seed: int, piece: Piece, threads: int | None = None) -> Sums:
    job, count = study_job(design), piece.end - piece.first
    if code:
        # A class stays the same object when a global that it reads is changed, so no cache would notice.
        _forget_traces_unless_last(code)
        job = job._replace(task=_tagged, settings=(code, job.task, *job.settings))
    totals = as_totals(replicate(job, count, seed, first=piece.first, threads=threads, progress=False), design)
    statuses = []
    for counts in totals.statuses.tolist():
        named = {status.name.lower(): counts[status] for status in Status}
        statuses.append({name: number for name, number in named.items() if number})
    return Sums(statuses, totals.errors, totals.not_finite, totals.intervals, library_versions())


def _tagged(_: str, task: Any, *arguments: Any) -> Any:
    return task(*arguments)


@lru_cache(maxsize=1)
def _forget_traces_unless_last(_: str) -> None:
    jax.clear_caches()
