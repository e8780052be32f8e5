"""Tests that time every failure until they stop. X(r) is the r-th failure."""

from typing import Any

from hljax.censoring.parts import Survivors, namespace
from hljax.censoring.sample import Sample
from hljax.censoring.scheme import Scheme
from hljax.censoring.timeline import Moment, Timeline


class Complete(Scheme):
    """Wait for all n failures."""

    n: int

    def stop(self, test: Timeline) -> Moment:
        return test.failure(self.n)

    def record(self, times: Any) -> Sample:
        sample = super().record(times)
        failures = sample.failures._replace(time=times, recorded=namespace(times).ones(len(times), dtype=bool))
        return sample.replace(failures=failures, survivors=Survivors(*[times[:0]] * 3), all_recorded=True)

    def _in_slots(self, slots: int) -> tuple[type[Scheme], int, dict[str, Any]]:
        return TypeII(self.n, self.n)._in_slots(slots)

    @property
    def _has_chi_square_pivot(self) -> bool:
        return True


Sample._complete = staticmethod(lambda times: Complete(len(times)).observe(times))


class TypeI(Scheme):
    """Stop at `time_limit`."""

    n: int
    time_limit: float

    time_fields = ("time_limit",)

    def stop(self, test: Timeline) -> Moment:
        return test.time(self.time_limit)


class TypeII(Scheme):
    """Stop at X(failures)."""

    n: int
    failures: int

    rank_fields = ("failures",)

    def stop(self, test: Timeline) -> Moment:
        return test.failure(self.failures)


class TypeIHybrid(Scheme):
    """Stop at min(X(failures), time_limit)."""

    n: int
    failures: int
    time_limit: float

    rank_fields = ("failures",)
    time_fields = ("time_limit",)

    def stop(self, test: Timeline) -> Moment:
        return test.earliest(test.failure(self.failures), test.time(self.time_limit))


class TypeIIHybrid(Scheme):
    """Stop at max(X(failures), min_time)."""

    n: int
    failures: int
    min_time: float

    rank_fields = ("failures",)
    time_fields = ("min_time",)

    def stop(self, test: Timeline) -> Moment:
        return test.latest(test.failure(self.failures), test.time(self.min_time))


class GeneralizedTypeIHybrid(Scheme):
    """Stop at max(X(min_failures), min(X(max_failures), time_limit))."""

    n: int
    min_failures: int
    max_failures: int
    time_limit: float

    rank_fields = ("min_failures", "max_failures")
    time_fields = ("time_limit",)

    def stop(self, test: Timeline) -> Moment:
        planned = test.earliest(test.failure(self.max_failures), test.time(self.time_limit))
        return test.latest(test.failure(self.min_failures), planned)


class GeneralizedTypeIIHybrid(Scheme):
    """Stop at max(min_time, min(X(failures), time_limit))."""

    n: int
    failures: int
    min_time: float
    time_limit: float

    rank_fields = ("failures",)
    time_fields = ("min_time", "time_limit")

    def stop(self, test: Timeline) -> Moment:
        planned = test.earliest(test.failure(self.failures), test.time(self.time_limit))
        return test.latest(test.time(self.min_time), planned)


class UnifiedHybrid(Scheme):
    """Stop at max(X(min_failures), min(max(X(failures), min_time), time_limit))."""

    n: int
    min_failures: int
    failures: int
    min_time: float
    time_limit: float

    rank_fields = ("min_failures", "failures")
    time_fields = ("min_time", "time_limit")

    def stop(self, test: Timeline) -> Moment:
        wanted = test.latest(test.failure(self.failures), test.time(self.min_time))
        return test.latest(test.failure(self.min_failures), test.earliest(wanted, test.time(self.time_limit)))
