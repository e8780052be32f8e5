"""Finding the table among titles, comments, blank rows and footers."""

import re
from itertools import pairwise

from hljax.errors import InputError
from hljax.files.grid import Cell, Column, Grid, Row, Table, Wanted
from hljax.files.headers import TIME_ROLES, is_unit, role_of, same_name
from hljax.files.limits import HEAD_ROWS, MAX_CELLS, MAX_ROWS, refuse_past
from hljax.files.numbers import is_number, resembles_number, split_unit
from hljax.files.wording import listed, option, shown_row

SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|median|std\.? ?dev\.?):?", re.I)
_CLOSING = re.compile(r"(source|notes?|end of|generated|exported|printed)\b|\(?\d+ (rows?|records?)\b", re.I)
_COMMENT = re.compile(r"#+\s|#$|#[A-Za-z][a-z]|// |```")
_RULE = re.compile(r"[-=_:+ ]{3,}")


def find_table(grid: Grid, wanted: Wanted, notes: list[str]) -> Table:
    rows = grid.rows
    filled = [index for index, row in enumerate(rows) if row.count("") < len(row)]
    if not filled:
        raise InputError("The file is empty. Give it one failure time a row.")
    header = _named_header(rows, filled[:HEAD_ROWS], wanted)
    if header is None:
        header, start = _unnamed_header(rows, filled[:HEAD_ROWS])
    else:
        start = header + 1
    _skip_titles(rows, [i for i in filled[:HEAD_ROWS] if i < start and i != header], notes)
    body = _without_comments(rows, [index for index in filled if index >= start], notes)
    names = [] if header is None else [_name(cell) for cell in rows[header]]
    if names and body and _is_unit_row(rows[body[0]]):
        _note_skipped(rows, body[:1], "as part of the header", notes)
        for place, unit in enumerate(rows[body.pop(0)][: len(names)]):
            names[place] += f" ({str(unit).strip('()[]')})" if is_unit(unit) else ""
    _drop_footer(rows, body, notes)
    if not body:
        raise InputError(f"The file has no data below row {start}. Add one row for each observation.")
    refuse_past(MAX_ROWS, len(body), "rows")
    if blank := [i + 1 for above, below in pairwise(filled) for i in range(above + 1, below)]:
        notes.append(f"Skipped as blank: row {listed(blank)}.")
    if sum(map(bool, names)) <= 1 and (pasted := _pasted_times(grid, body, names, wanted)):
        notes.append(f"Read the {len(pasted.cells):,} values that stand side by side as one list.")
        return Table([pasted], grid.separator)
    return Table(_columns(grid, body, names), grid.separator)


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def _name(cell: Cell) -> str:
    return " ".join(str(cell).split()).removeprefix("# ")


def _named_header(rows: list[Row], head: list[int], wanted: Wanted) -> int | None:
    """The row that names a column of times. A title may do so too, but has no numbers under it."""
    asked = [key for key in wanted.values() if isinstance(key, str) and not key.isdigit()]
    header, known, numbers_below = None, 0, 0
    places: list[int] = []
    for index in head:
        row = rows[index]
        if any(is_number(split_unit(cell)[0]) for cell in row[:HEAD_ROWS]):
            numbers_below += any(is_number(row[place]) for place in places if place < len(row))
            if numbers_below == 2:
                break
            continue
        roles = ["time" if any(same_name(cell, key) for key in asked) else role_of(cell) for cell in row]
        timed = [place for place, role in enumerate(roles) if role in TIME_ROLES]
        count = len(roles) - roles.count(None)
        if header is None:
            better = bool(timed)
        elif _is_unit_row(row) or any(map(resembles_number, row)):
            better = False
        elif _COMMENT.match(str(row[0])):
            better = bool(timed) and count > known and not numbers_below
        elif numbers_below:
            better = bool(timed) and count > known
        else:
            under_title = len(_filled(rows[header])) == 1 < len(_filled(row))
            better = under_title or (bool(timed) and (count >= known or len(row) != len(rows[header])))
        if better:
            header, places, known, numbers_below = index, timed or list(range(len(row))), count, 0
    return header


def _unnamed_header(rows: list[Row], head: list[int]) -> tuple[int | None, int]:
    """The header, if the row above the first values is as wide as they are, and where the data start."""
    head = [index for index in head if not _COMMENT.match(str(rows[index][0]))]
    data = [index for index in head if any(map(resembles_number, rows[index][:HEAD_ROWS]))]
    if not data:
        first = f" Row {head[0] + 1} is {shown_row(rows[head[0]])}." if head else ""
        raise InputError(
            f"Found no numbers in the file.{first} Give it one failure time a row; if the text looks "
            f"garbled, name the encoding, such as {option('encoding', 'utf-16')}."
        )
    above = [index for index in head if index < data[0]]
    if above:
        names, values = len(_filled(rows[above[-1]])), len(_filled(rows[data[0]]))
        if names > 1 or values == 1:
            return above[-1], above[-1] + 1
    return None, data[0]


def _skip_titles(rows: list[Row], titles: list[int], notes: list[str]) -> None:
    for index in titles:
        if all(map(is_number, _filled(rows[index]))):
            raise InputError(
                f"Row {index + 1}: {shown_row(rows[index])} looks like data, but stands above the header. "
                "Move it below the header or delete it."
            )
    _note_skipped(rows, titles, "above the data", notes)


def _note_skipped(rows: list[Row], skipped: list[int], why: str, notes: list[str]) -> None:
    if skipped:
        first = [f"{index + 1} ({shown_row(rows[index])})" for index in skipped[:3]]
        more = f" and {len(skipped) - 3:,} more" if len(skipped) > 3 else ""
        notes.append(f"Skipped {why}: row {listed(first)}{more}.")


def _without_comments(rows: list[Row], body: list[int], notes: list[str]) -> list[int]:
    comments = [i for i in body if isinstance(first := rows[i][0], str) and _COMMENT.match(first)]
    _note_skipped(rows, comments, "as comments", notes)
    skipped = set(comments)
    if body and all(_RULE.fullmatch(str(cell)) for cell in _filled(rows[body[0]])):
        skipped.add(body[0])  # a line drawn under the header
    return [index for index in body if index not in skipped] if skipped else body


def _is_unit_row(row: Row) -> bool:
    """Whether a row holds only units, and dashes where a column has none."""
    cells = [str(cell) for cell in _filled(row)]
    if cells in (["S"], ["s"]) and len(row) > 1:
        return False  # a suspension whose time is missing
    return all(is_unit(cell) or not cell.strip("-–()[]") for cell in cells)


def _drop_footer(rows: list[Row], body: list[int], notes: list[str]) -> None:
    """Drop closing totals and remarks. Any other text stays, to be refused as a bad cell."""
    end = len(body)
    for position in range(len(body) - 1, max(0, len(body) - 20), -1):
        cells = _filled(rows[body[position]])
        first = str(cells[0])
        remark = not any(map(resembles_number, cells))
        set_apart = body[position] - body[position - 1] > 1
        labelled = SUMMARY.fullmatch(first) or (_CLOSING.match(first) and not any(map(is_number, cells)))
        if labelled or (remark and set_apart and len(first.split()) > 2):
            end = position
        elif not remark:
            break
    _note_skipped(rows, body[end:], "below the data", notes)
    del body[end:]


def _pasted_times(grid: Grid, body: list[int], names: list[str], wanted: Wanted) -> Column | None:
    """Times side by side: on one line, or wrapped over several lines in ascending order."""
    if any(role != "time" or str(key).isdigit() for role, key in wanted.items() if key is not None):
        return None
    first = _filled(grid.rows[body[0]])
    name = "".join(names)
    if len(first) < 2:
        return None
    if len(body) == 1:
        row = grid.rows[body[0]]
        start = row.index(first[0])
        cells = list(row[start : len(row) - row[::-1].index(first[-1])])
        if role_of(cells[0]) == "time":
            name = str(cells.pop(0))
        refuse_past(MAX_ROWS, len(cells), "values")
        return Column(name, 1, cells, [body[0] + 1] * len(cells), pasted=True)
    # Three full columns could be lower, upper and count.
    if wanted or len(first) < 3 or len(first) == len(_filled(grid.rows[body[-1]])) == 3:
        return None
    cells = [cell for index in body for cell in _filled(grid.rows[index])]
    try:
        if any(a > b for a, b in pairwise(float(str(cell).replace(",", ".")) for cell in cells)):
            return None
    except ValueError:
        return None
    refuse_past(MAX_ROWS, len(cells), "values")
    return Column(name, 1, cells, [i + 1 for i in body for _ in _filled(grid.rows[i])], pasted=True)


def _columns(grid: Grid, body: list[int], names: list[str]) -> list[Column]:
    rows = [grid.rows[index] for index in body]
    row_numbers = [index + 1 for index in body]
    widths = set(map(len, rows))
    width = max(*widths, len(names))
    refuse_past(MAX_CELLS, width * len(rows), "cells")
    if widths != {len(names) or width}:
        _refuse_shifted_cells(rows, row_numbers, len(names), grid.separator)
        rows = [row + ("",) * (width - len(row)) for row in rows]
    names = names + [""] * (width - len(names))
    return [Column(name, k + 1, [row[k] for row in rows], row_numbers) for k, name in enumerate(names)]


def _refuse_shifted_cells(rows: list[Row], row_numbers: list[int], named: int, separator: str | None) -> None:
    """A comma or a space inside a value moves the cells after it into the wrong columns."""
    if separator not in (",", ", ", " "):
        return
    expected = named or len(rows[0])
    for number, row in zip(row_numbers, rows, strict=True):
        if any(row[expected:]) or (separator == " " and len(row) < expected):
            raise InputError(
                f"Row {number}: {shown_row(row)} splits into {len(row)} at its "
                f"{'spaces' if separator == ' ' else 'commas'}, but the {'header' if named else 'first row'} "
                f"has {expected}. Give each column a name and a value, and quote values that hold the "
                "separator, or separate the columns with semicolons."
            )
