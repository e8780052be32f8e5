"""From columns with roles to observations, in each of the four layouts."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hljax.errors import InputError
from hljax.files.grid import Column, Table, Wanted
from hljax.files.headers import UNITS, unit_of
from hljax.files.limits import MAX_FAILURES, refuse_past
from hljax.files.numbers import NumberReader, decimal_mark, refuse_first, split_unit
from hljax.files.roles import FLAG_ROLES, assign_roles
from hljax.files.status import failure_flags
from hljax.files.tables import SUMMARY
from hljax.files.wording import column_option, listed

Layout = Literal["times", "removed", "status", "intervals"]


@dataclass(frozen=True, eq=False)
class Records:
    """Observations in file order: `count[i]` units, at least one, failed between `lower[i]` and `upper[i]`.

    Equal bounds are a timed failure, `upper == inf` marks survivors, and `lower == -inf` units that
    failed before `upper`. Only the "removed" layout has `removed`: the units withdrawn at each failure.
    `notes` tell the user how the file was read.
    """

    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    count: NDArray[np.int64]
    removed: NDArray[np.int64] | None
    layout: Layout
    unit: str | None
    notes: tuple[str, ...]


def table_records(table: Table, wanted: Wanted, decimal: str | None, notes: list[str]) -> Records:
    used, ignored = assign_roles(table, wanted)
    _note_columns(used, ignored, notes)
    _refuse_summary_rows(ignored)
    unit = _take_unit(used, ignored)
    numeric = [column for role, column in used.items() if role not in FLAG_ROLES]
    numbers = NumberReader(decimal or decimal_mark(numeric, table.separator))
    if numbers.mark == "," and not decimal:
        notes.append("Read commas as decimal marks.")

    layout: Layout = "times"
    removed = None
    if "time" in used:
        lower = numbers.times(used["time"])
        upper = lower.copy()
        if "removed" in used:
            layout, removed = "removed", numbers.counts(used["removed"])
        elif used.keys() & set(FLAG_ROLES):
            layout = "status"
            upper[~_failed(used, notes)] = np.inf
    else:
        layout = "intervals"
        lower, upper = _bounds(used["lower"], used["upper"], numbers)

    count = numbers.counts(used["count"]) if "count" in used else np.ones(len(lower), np.int64)
    refuse_past(MAX_FAILURES, int(count[lower == upper].sum()), "timed failures")
    if not count.any():
        raise InputError(f"Every count in column {used['count'].label} is 0, so there are no units to read.")
    if not count.all():
        empty = [used["count"].row_numbers[index] for index in np.flatnonzero(count == 0).tolist()]
        notes.append(f"Skipped for a count of 0: row {listed(empty)}.")
        lower, upper, count = lower[count > 0], upper[count > 0], count[count > 0]
    return Records(lower, upper, count, removed, layout, unit, tuple(notes))


def _bounds(low: Column, high: Column, numbers: NumberReader) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    lower, upper = numbers.times(low, open_end=-np.inf), numbers.times(high, open_end=np.inf)
    refuse_first(high, upper < lower, "is below the lower bound. Swap them, or leave it empty for survivors.")
    unbounded = np.isinf(lower) & (np.isinf(upper) | (upper == 0))
    refuse_first(high, unbounded, "with no lower bound says nothing of a lifetime. Give a bound or delete the row.")
    lower[(lower == 0) & (upper > 0) & np.isfinite(upper)] = -np.inf
    return lower, upper


def _failed(used: dict[str, Column], notes: list[str]) -> NDArray[np.bool_]:
    first, *others = (role for role in FLAG_ROLES if role in used)
    failed = failure_flags(used[first], first, notes)
    for role in others:
        refuse_first(
            used[role],
            failure_flags(used[role], role, notes) != failed,
            f"contradicts column {used[first].label}. Correct it, or choose one column with {column_option('event')}.",
        )
    return failed


def _take_unit(used: dict[str, Column], ignored: list[Column]) -> str | None:
    """The unit in the header, after the values or in a column of its own. Strips it from the values."""
    units: dict[str, str] = {}
    for role in ("time", "lower", "upper"):
        if role not in used:
            continue
        column = used[role]
        suffix = split_unit(next((cell for cell in column.cells if cell != ""), ""))[1]
        if suffix:
            parts = [split_unit(cell) for cell in column.cells]
            other = np.array([found not in (suffix, None) for _, found in parts])
            refuse_first(column, other, f"is not in {suffix} like the first value. Use one unit throughout.")
            used[role] = replace(column, cells=[number for number, _ in parts])
        if unit := suffix or unit_of(column.name):
            units[role] = unit
    if len({unit.casefold() for unit in units.values()}) > 1:
        raise InputError(f"The bounds are in different units, {listed(list(units.values()))}. Use one unit.")
    for column in ignored:
        if all(str(cell).casefold() in UNITS for cell in column.cells) and "unit" in column.name.casefold():
            first = str(column.cells[0])
            other = np.array([str(cell).casefold() != first.casefold() for cell in column.cells])
            refuse_first(column, other, f"differs from the unit {first!r} above. Use one unit throughout.")
            units.setdefault("time", first)
    return next(iter(units.values()), None)


def _refuse_summary_rows(ignored: list[Column]) -> None:
    for column in ignored[:1]:
        for cell in dict.fromkeys(column.cells):
            if isinstance(cell, str) and SUMMARY.fullmatch(cell):
                column.refuse(column.cells.index(cell), "marks a summary among the data. Delete the row.")


def _note_columns(used: dict[str, Column], ignored: list[Column], notes: list[str]) -> None:
    if ignored or len(used) > 1 or used["time"].name:
        roles = [f"{c.label} as {'status' if role == 'unsure' else role}" for role, c in used.items()]
        notes.append(f"Read column {listed(roles)}.")
    if ignored:
        notes.append(f"Ignored column {listed([column.label for column in ignored])}.")
