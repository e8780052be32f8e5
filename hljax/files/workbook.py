"""The cells of one sheet of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from contextlib import closing
from itertools import islice
from typing import Any

from hljax.errors import InputError
from hljax.files.grid import Cell, Grid, Row
from hljax.files.limits import HEAD_ROWS, MAX_BYTES, MAX_CELLS, MAX_ROWS, refuse_past
from hljax.files.numbers import is_number
from hljax.files.wording import listed, option

# A cell of type "str" was calculated, and its result is the empty text.
_FORMULA_WITHOUT_RESULT = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


def read_workbook(content: bytes, sheet: str | int | None, notes: list[str]) -> Grid:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops; no value depends on them.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read(content, sheet, notes)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything
        raise InputError(
            f"The file is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from error


def _read(content: bytes, sheet: str | int | None, notes: list[str]) -> Grid:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        refuse_past(MAX_BYTES, sum(part.file_size for part in archive.infolist()), "bytes once unpacked")
        sheets = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
        uncalculated = any(map(_FORMULA_WITHOUT_RESULT.search, sheets))
    with closing(_open(content, results=True)) as book:
        chosen = _choose_sheet(book.worksheets, sheet)
        if len(book.worksheets) > 1:
            notes.append(f"Read sheet {chosen.title!r}.")
        rows = _rows(chosen)
    if uncalculated:
        with closing(_open(content, results=False)) as book:
            _show_uncalculated(rows, book[chosen.title])
    return Grid(rows)


def _open(content: bytes, *, results: bool) -> Any:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            'Reading xlsx needs openpyxl. Run pip install ".[excel]" in a clone of hljax, or save the sheet as CSV.'
        ) from None
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare too few rows
    return book


def _choose_sheet(sheets: list[Any], wanted: str | int | None) -> Any:
    if wanted is None:
        filled = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _holds_numbers(sheet)]
        if len(filled) > 1:
            raise InputError(
                f"Several sheets hold numbers: {listed([repr(sheet.title) for sheet in filled])}. "
                f"Choose one, such as {option('sheet', filled[0].title)}."
            )
        return (filled or sheets)[0]
    by_key = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    if isinstance(wanted, str):
        by_key |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
    key = str(wanted).strip().casefold()
    if key not in by_key:
        titles = listed([repr(sheet.title) for sheet in sheets])
        raise InputError(f"The workbook has no sheet {wanted!r}. Its sheets are {titles}.")
    return by_key[key]


def _holds_numbers(sheet: Any) -> bool:
    head = islice(sheet.iter_rows(values_only=True), HEAD_ROWS)
    return any(is_number(_cell(value)) for row in head for value in row)


def _rows(sheet: Any) -> list[Row]:
    rows, cells = [], 0
    for row in sheet.iter_rows(values_only=True):
        rows.append(tuple(map(_cell, row)))
        cells += len(row)
        refuse_past(MAX_ROWS, len(rows) - HEAD_ROWS, "rows")
        refuse_past(MAX_CELLS, cells, "cells")
    return rows


def _show_uncalculated(rows: list[Row], formulas: Any) -> None:
    """Put back each formula that has no saved result, which would otherwise pass for an empty cell."""
    for index, (results, typed) in enumerate(zip(rows, _rows(formulas), strict=True)):
        rows[index] = tuple(t if r == "" else r for r, t in zip(results, typed, strict=True))


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
