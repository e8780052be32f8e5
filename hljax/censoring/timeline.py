"""Stopping rules.

A rule is written once, with four verbs: `failure`, `time`, `earliest` and `latest`.
Three readers give them meaning: one runs the rule, one prints it, and one bounds it.
"""

import math
from functools import reduce
from typing import Any, NamedTuple

from hljax.censoring.parts import namespace
from hljax.validation import positive_number, whole_number


class Moment(NamedTuple):
    """A time, and the failures by then. The count tells tied failures apart."""

    time: Any
    failures: Any


class Timeline:
    """The moments of a test whose ordered failure times are given."""

    def __init__(self, times: Any) -> None:
        self._times, self._xp = times, namespace(times)

    def failure(self, rank: Any) -> Moment:
        """The moment of the failure with this rank, counted from 1."""
        return Moment(self._times[rank - 1], self._xp.asarray(rank, dtype=self._times.dtype))

    def time(self, time: Any) -> Moment:
        """The moment when the clock shows this time."""
        time = self._xp.asarray(time, dtype=self._times.dtype)
        return Moment(time, (self._times <= time).astype(time.dtype).sum())

    def earliest(self, *moments: Moment) -> Moment:
        """Whichever comes first."""
        return Moment(*(reduce(self._xp.minimum, parts) for parts in zip(*moments, strict=True)))

    def latest(self, *moments: Moment) -> Moment:
        """Whichever comes last."""
        return Moment(*(reduce(self._xp.maximum, parts) for parts in zip(*moments, strict=True)))


class RuleText:
    """Reads a rule as a formula."""

    def __init__(self, symbol: str) -> None:
        self._symbol = symbol

    def failure(self, rank: int) -> str:
        return f"{self._symbol}({rank})"

    def time(self, time: float) -> str:
        return f"{time:.12g}"

    def earliest(self, *moments: str) -> str:
        return f"min({', '.join(moments)})"

    def latest(self, *moments: str) -> str:
        return f"max({', '.join(moments)})"


class RuleBound:
    """Reads a rule as the most failures that it can see, and checks its ranks and times on the way."""

    def __init__(self, failures: int) -> None:
        self._failures = failures
        self.highest_rank = 0
        self.uses_clock = False

    def failure(self, rank: int) -> float:
        rank = whole_number("The rank at which a test stops", rank, most=self._failures)
        self.highest_rank = max(self.highest_rank, rank)
        return rank

    def time(self, time: float) -> float:
        positive_number("A time in a stopping rule", time, or_zero=True)
        self.uses_clock = True
        return math.inf

    def earliest(self, *bounds: float) -> float:
        return min(bounds)

    def latest(self, *bounds: float) -> float:
        return max(bounds)
