"""Tests that time only the failures whose ranks are listed."""

from typing import Any, Self

import numpy as np

from hljax.censoring.notation import format_ranks, parse_ranks
from hljax.censoring.parts import Gaps, namespace
from hljax.censoring.sample import Sample
from hljax.censoring.scheme import Scheme
from hljax.censoring.timeline import Moment, Timeline
from hljax.validation import MAX_UNITS, whole_number

FEWEST_GAPS = 4


class _ListedRanks(Scheme):
    """The ranks are kept as a mask of length n, so that lists of any length share a compiled program."""

    n: int
    ranks: Any

    def __post_init__(self) -> None:
        ranks = parse_ranks(self.ranks, whole_number("n", self.n, most=MAX_UNITS))
        previous = np.concatenate([[0], ranks[:-1]])
        skips = ranks - previous > 1
        del vars(self)["ranks"]
        self._set(
            _listed=np.isin(np.arange(1, self.n + 1), ranks),
            _gap_starts=previous[skips],
            _gap_ends=ranks[skips],
            _last_rank=int(ranks[: self._most_recorded()][-1]),
        )
        super().__post_init__()

    def __getattr__(self, name: str) -> Any:
        return np.flatnonzero(self._listed) + 1 if name == "ranks" else object.__getattribute__(self, name)

    def record(self, times: Any) -> Sample:
        xp, sample, stop = namespace(times), super().record(times), self.stop(Timeline(times))
        clipped = sample.failures.time
        starts, ends = (xp.asarray(ranks, dtype=times.dtype) for ranks in (self._gap_starts, self._gap_ends))
        # A gap that is open when the test stops ends there, at the rank of its last failure.
        count = xp.maximum(xp.minimum(ends - 1, stop.failures) - starts, 0)
        bounded = (count > 0) & (starts > 0)
        lower, upper = (clipped[xp.clip(ranks, 1, len(times)) - 1] for ranks in (self._gap_starts, self._gap_ends))
        gaps = Gaps(
            lower=xp.where(bounded, lower, -np.inf),
            upper=xp.where(ends > stop.failures, stop.time, upper),
            count=count,
            lower_position=xp.where(bounded, starts, 0) / (self.n + 1),
            upper_position=xp.minimum(ends, stop.failures) / (self.n + 1),
        )
        recorded = sample.failures.recorded & self._listed[: len(times)]
        return sample.replace(failures=sample.failures._replace(recorded=recorded), gaps=gaps)

    def resized(self, n: int) -> Self:
        stretched = self._listed[np.arange(n) * self.n // n]
        counts = self._scaled_ranks(n, self.n)
        return self.replace(n=n, ranks=np.flatnonzero(stretched) + 1 if stretched.any() else [n], **counts)

    def __repr__(self) -> str:
        return super().__repr__().replace(repr(self.ranks.tolist()), repr(format_ranks(self.ranks)))

    def _in_slots(self, slots: int) -> tuple[type[Scheme], int, dict[str, Any]]:
        kind, filled, settings = super()._in_slots(slots)
        gaps = len(self._gap_starts)
        spare = max(FEWEST_GAPS, 1 << (gaps - 1).bit_length()) - gaps  # Each lies between ranks 0 and 1.
        padded = {
            "_listed": np.pad(self._listed, (0, slots))[:slots],
            "_gap_starts": np.pad(self._gap_starts, (0, spare)),
            "_gap_ends": np.pad(self._gap_ends, (0, spare), constant_values=1),
        }
        return kind, filled, settings | padded

    def _most_recorded(self) -> int:
        return self.n

    def _describe(self) -> str:
        return f"time ranks {format_ranks(self.ranks)}; "

    def _recorded_ranks(self, count: int, missed_before: int | None) -> np.ndarray:
        return self.ranks[self.ranks <= self._last_rank][:count]

    def _unlisted_after(self, rank: int) -> int:
        following = self._gap_ends[self._gap_starts == rank]
        return int(following[0]) - rank - 1 if following.size and rank < self._last_rank else 0


class MultiplyTypeII(_ListedRanks):
    """Time the failures at `ranks` (a list, or text such as "1-3,6-12"), and stop at the last."""

    def stop(self, test: Timeline) -> Moment:
        return test.failure(self._last_rank)


class MultiplyTypeIHybrid(_ListedRanks):
    """Time the failures at `ranks`. Stop at `time_limit`, or once `failures` of them (or all) are timed.

    Failures missed between the last timed one and `time_limit` are a gap, not survivors.
    """

    failures: int
    time_limit: float

    rank_fields = ("failures",)
    time_fields = ("time_limit",)

    def stop(self, test: Timeline) -> Moment:
        return test.earliest(test.failure(self._last_rank), test.time(self.time_limit))

    def _most_recorded(self) -> int:
        return whole_number("failures", self.failures)
