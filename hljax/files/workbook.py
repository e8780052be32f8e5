"""The cells of one sheet of a workbook.

calamine reads xls and ods. xlsx goes to openpyxl, which streams it, and shows a formula that has no result.
"""

import importlib
import io
import re
import warnings
import zipfile
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple

from hljax.errors import InputError
from hljax.files.grid import Cell, Grid, Row
from hljax.files.limits import HEAD_ROWS, MAX_BYTES, MAX_CELLS, MAX_ROWS, refuse_past
from hljax.files.numbers import is_number
from hljax.files.wording import listed, option

_ZIP = b"PK\x03\x04"
SIGNATURES = _ZIP, b"\xd0\xcf\x11\xe0"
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
            f"The file is not a readable workbook ({error}). Save it again as xlsx or CSV, with no password."
        ) from error


def _read(content: bytes, sheet: str | int | None, notes: list[str]) -> Grid:
    if not content.startswith(_ZIP):
        return Grid(_chosen_rows(_calamine_sheets(content), sheet, notes)[1])
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        refuse_past(MAX_BYTES, sum(part.file_size for part in archive.infolist()), "bytes once unpacked")
        if "content.xml" in archive.namelist():
            return Grid(_chosen_rows(_calamine_sheets(content), sheet, notes)[1])
        sheets = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
        uncalculated = any(map(_FORMULA_WITHOUT_RESULT.search, sheets))
    with closing(_open(content, results=True)) as book:
        title, rows = _chosen_rows(book.worksheets, sheet, notes)
    if uncalculated:
        with closing(_open(content, results=False)) as book:
            _show_uncalculated(rows, book[title])
    return Grid(rows)


def _chosen_rows(sheets: list[Any], wanted: str | int | None, notes: list[str]) -> tuple[str, list[Row]]:
    chosen = _choose_sheet(sheets, wanted)
    if len(sheets) > 1:
        notes.append(f"Read sheet {chosen.title!r}.")
    return chosen.title, _rows(chosen)


def _library(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f'This workbook needs {name}. Run pip install ".[excel]" in a clone of hljax, or save the sheet as CSV.'
        ) from None


class _CalamineSheet(NamedTuple):
    """With as much of openpyxl's interface as is used here."""

    book: Any
    title: str
    sheet_state: str

    def iter_rows(self, values_only: bool) -> Any:
        sheet = self.book.get_sheet_by_name(self.title)
        refuse_past(MAX_CELLS, (sheet.total_height + 1) * (sheet.total_width + 1), "cells")
        return sheet.to_python(skip_empty_area=False)


def _calamine_sheets(content: bytes) -> list[_CalamineSheet]:
    calamine = _library("python_calamine")
    book, shown = calamine.load_workbook(io.BytesIO(content)), calamine.SheetVisibleEnum.Visible
    return [_CalamineSheet(book, s.name, "visible" if s.visible == shown else "hidden") for s in book.sheets_metadata]


def _open(content: bytes, *, results: bool) -> Any:
    book = _library("openpyxl").load_workbook(io.BytesIO(content), read_only=True, data_only=results)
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
