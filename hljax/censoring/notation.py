"""Removals and ranks, written as the literature writes them."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hljax.errors import InputError
from hljax.validation import MAX_UNITS, count_list, whole_number

Run = tuple[int, int]  # A value, and how many times it is repeated.


def _items(text: str, operator: str, kind: str, example: str) -> list[tuple[int, int | None]]:
    """The numbers and the `a operator b` pairs in a list separated by commas or spaces."""
    compact = re.sub(rf"\s*({operator})\s*", r"\1", re.sub(r"[()\[\]{}]", " ", text)).strip()
    items = []
    for item in re.split(r"\s*[,;]\s*|\s+", compact):
        match = re.fullmatch(rf"(\d{{1,15}})(?:(?:{operator})(\d{{1,15}}))?", item)
        if not match:
            raise InputError(f"Cannot read {item!r} in the {kind} {text!r}. Write them like {example!r}.")
        items.append((int(match[1]), int(match[2]) if match[2] else None))
    return items


def _runs(items: list[tuple[int, int | None]], count_first: bool) -> list[Run]:
    runs = []
    for left, right in items:
        if right is None:
            runs.append((left, 1))
        elif left == right == 0:
            raise InputError("The removals hold 0*0, which repeats nothing.")
        elif right == 0 or (count_first and left > 0):  # Nobody repeats a value zero times.
            runs.append((right, left))
        else:
            runs.append((left, right))
    return runs


def _length(runs: list[Run]) -> int:
    return sum(count for _, count in runs)


def _describe(runs: list[Run]) -> str:
    parts = [",".join([str(value)] * count) if count <= 12 else f"{value} ({count} times)" for value, count in runs]
    return f"{','.join(parts)} ({_length(runs)} failures)"


def parse_removals(removals: Any, failures: int | None = None) -> NDArray[np.int64]:
    """Removals from a list, or from text such as "3*0,2" or "(0*17, 2)"."""
    if isinstance(removals, str):
        items = _items(removals, r"[*×∗]", "removals", "3*0,2,4*0")
        readings = [_runs(items, count_first) for count_first in (True, False)]
        fitting = [runs for runs in readings if failures in (None, _length(runs))] or readings
        if fitting[0] != fitting[-1]:
            cure = f"Neither has {failures} failures." if failures not in (None, _length(fitting[0])) else ""
            raise InputError(
                f"The removals {removals!r} are ambiguous: count*value gives {_describe(fitting[0])}, and "
                f"value*count gives {_describe(fitting[-1])}. "
                + (cure or "Write them out, or give the number of failures (failures=...).")
            )
        whole_number("The number of failures", _length(fitting[0]), most=MAX_UNITS)
        removals = np.repeat([value for value, _ in fitting[0]], [count for _, count in fitting[0]])
    counts = count_list("removals", removals)
    if not counts.size:
        raise InputError("The removals are empty: give one count for each failure.")
    if failures not in (None, len(counts)):
        raise InputError(f"There are {len(counts)} removal counts for {failures} failures; give one for each.")
    return counts


def format_removals(removals: NDArray[np.int64]) -> str:
    """Text that reads back in one way only: just the runs of zeros are abbreviated."""
    parts: list[str] = []
    for run in np.split(removals, np.flatnonzero(np.diff(removals)) + 1):
        parts += [f"{len(run)}*0"] if run[0] == 0 and len(run) > 1 else map(str, run)
    return ",".join(parts)


def parse_ranks(ranks: Any, n: int) -> NDArray[np.int64]:
    """Increasing ranks, counted from 1, from a list or from text such as "1-3,6-12"."""
    if isinstance(ranks, str):
        spans = []
        for first, last in _items(ranks, r"[-~–]", "ranks", "1-3,6-12"):
            last = whole_number("A rank", first if last is None else last, most=n)
            if last < first:
                raise InputError(f"The ranks {first}-{last} run backwards.")
            spans.append(np.arange(first, last + 1))
        ranks = np.concatenate(spans)
    listed = np.sort(count_list("ranks", ranks))
    if not listed.size:
        raise InputError("The ranks are empty: list at least one failure to be timed.")
    if listed[0] < 1 or listed[-1] > n:
        raise InputError(f"Ranks run from 1 to n = {n}, but these run from {listed[0]} to {listed[-1]}.")
    if (repeated := listed[1:][np.diff(listed) == 0]).size:
        raise InputError(f"Rank {repeated[0]} is listed twice.")
    return listed


def format_ranks(ranks: NDArray[np.int64]) -> str:
    runs = np.split(ranks, np.flatnonzero(np.diff(ranks) > 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
