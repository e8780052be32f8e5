"""From text to cells: which separator a file uses, and splitting by it."""

import csv
import re
from itertools import islice, pairwise

from hljax.errors import InputError
from hljax.files.grid import Cell, Grid, Row, Wanted
from hljax.files.headers import is_label, is_unit, role_of, same_name
from hljax.files.limits import HEAD_ROWS, MAX_CELLS, MAX_ROWS, refuse_past
from hljax.files.numbers import is_number, split_unit
from hljax.files.wording import column_option, option, shown

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_BRACKETS = re.compile(r"(?:\w+ *(?:=|<-) *)?(?:\[([^\[\]]*)\]|c?\(([^()]*)\))")
# A quoted phrase, or a word with the bracketed unit that follows it.
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+(?: [(\[][^()\[\]]*[)\]])?)')
_SPACED_DIGITS = re.compile(r"\s*\d+( \d+)+\s*")
_LIST_COMMA = re.compile(r",(?: +|$)")


def split_text(text: str, decimal: str | None, wanted: Wanted) -> Grid:
    refuse_past(MAX_ROWS, text.count("\n") - HEAD_ROWS, "rows")
    lines = text.split("\n")
    if declared := _DECLARED.fullmatch(lines[0]):  # Excel's way to name the separator
        return Grid(_split(["", *lines[1:]], declared[1], text), declared[1])
    filled = list(islice((i for i, line in enumerate(lines) if line.strip()), HEAD_ROWS))
    if len(filled) == 1 and (bracketed := _BRACKETS.fullmatch(lines[filled[0]].strip())):
        lines[filled[0]] = bracketed[1] or bracketed[2] or ""
    head = {index + 1: lines[index][:5000] for index in filled}
    separator = _likely_separator(list(head.values()))
    if separator is None and any(_SPACED_DIGITS.fullmatch(line) for line in head.values()):
        separator = " "
    if separator in (",", " "):
        separator = _settle_doubts(head, separator, decimal, wanted)
    rows = _split(lines, separator, text)
    if separator == " ":
        _rejoin_spaced_names(rows, head, wanted)
    elif separator == "\t":
        _split_spaced_header(rows, head)
    return Grid(rows, separator)


def _split_spaced_header(rows: list[Row], head: dict[int, str]) -> None:
    """A header that was typed with spaces, over rows that were pasted with tabs."""
    for (above, line), (below, _) in pairwise(head.items()):
        if any(map(is_number, rows[below - 1])):
            for names in (tuple(re.split(r"\t| {2,}", line.strip())), _cells(line, " ")):
                if (
                    len(rows[above - 1]) < len(names) == len(rows[below - 1])
                    and sum(map(bool, map(role_of, names))) > 1
                ):
                    rows[above - 1] = names
            return


def _likely_separator(lines: list[str]) -> str | None:
    """The separator that finds a number in the most lines; None for a single column."""

    def lines_with_numbers(separator: str | None) -> int:
        rows = (_cells(line, separator) for line in lines if not line.startswith("# "))
        if separator is None:
            return sum(is_number(c := split_unit(row[0])[0]) and " " not in str(c) for row in rows)
        return sum(len(row) > 1 and any(is_number(split_unit(cell)[0]) for cell in row) for row in rows)

    scores = {separator: lines_with_numbers(separator) for separator in ("\t", ";", "|", ",", None, " ")}
    # Decimal commas and spaces occur inside cells too, so they must win clearly.
    for separator in "\t;|":
        if 2 * scores[separator] > max(scores.values()):
            return separator
    if not any(scores.values()):
        return next((separator for separator in "\t;," if lines and separator in lines[-1]), None)
    return max(scores, key=scores.__getitem__)


def _settle_doubts(head: dict[int, str], separator: str, decimal: str | None, wanted: Wanted) -> str | None:
    """Tell commas and spaces between values from those inside numbers."""
    data = {row: line.strip() for row, line in head.items() if _starts_as_data(line)}
    if not data:
        return separator
    first = min(data)
    above = [line for row, line in head.items() if row < first and not line.startswith("# ")]
    named = bool(above) and _names_one_column(above[-1], separator, wanted)
    if not named and any(_is_header(_cells(line, separator), wanted) for line in above):
        return separator
    if all(is_number(split_unit(line)[0]) for line in data.values()):
        return _one_column_or_two(data, above, named, separator, decimal, wanted)
    if separator == " ":
        return separator
    values = [value for line in data.values() for value in _LIST_COMMA.split(line) if value]
    if len(values) > len(data) and all(is_number(value) and " " not in value for value in values):
        return ", "
    spaced = [_cells(line, " ") for line in data.values()]
    if all(len(row) > 1 and all(is_number(c) or "," not in str(c) for c in row) for row in spaced):
        return " "
    if decimal == "," and len(data) == 1:
        raise InputError(
            f"Row {first}: in {shown(data[first])} commas cannot both separate values and mark decimals. "
            "Put semicolons or spaces between the values."
        )
    return separator


def _one_column_or_two(
    data: dict[int, str],
    above: list[str],
    named: bool,
    separator: str,
    decimal: str | None,
    wanted: Wanted,
) -> str | None:
    """Settle lines such as '12,5', each of which could be one number or several."""
    if len(data) == 1 and (separator == " " or data[min(data)].count(",") > 1):
        return separator  # 100 200 300, pasted on a line
    if len([column for column in wanted.values() if column is not None]) > 1:
        return separator
    if separator == " ":
        grouped = any("," in line or ("." in line and " " in line) for line in data.values())
        return None if decimal or grouped else separator
    flags = len(data) > 1 and all(line.endswith((",0", ",1")) for line in data.values())
    if decimal == "," or (named and not flags):
        return None
    if decimal == ".":
        return separator if all(line.count(",") == 1 and line[-4:-3] != "," for line in data.values()) else None
    if above and not named and "," in above[-1] and all("," in line for line in data.values()):
        return separator
    row, line = next(((row, line) for row, line in data.items() if "," in line), min(data.items()))
    raise InputError(
        f"Row {row}: {shown(line)} could be one number or two columns. For decimal commas give "
        f"{option('decimal', ',')}, and for commas between thousands {option('decimal', '.')}. For two "
        f"columns add a header such as 'time,status', or give {column_option('time', 1)} and the "
        "role of column 2."
    )


def _starts_as_data(line: str) -> bool:
    return bool(re.match(r"\s*[-+.,]?\d", line)) and not re.search(r"\d [^\W\d]+ [^\W\d]{2}", line)


def _is_known(name: Cell, wanted: Wanted) -> bool:
    return bool(role_of(name)) or any(isinstance(k, str) and same_name(name, k) for k in wanted.values())


def _is_header(names: Row, wanted: Wanted) -> bool:
    return len(names) > 1 and any(_is_known(name, wanted) for name in names)


def _names_one_column(line: str, separator: str, wanted: Wanted) -> bool:
    """True of 'Time, h' and 'Failure time', but not of 'time,event' or 'time event'."""
    if role_of(line) != "time" and not same_name(line, str(wanted.get("time", ""))):
        return False
    names = _cells(line, separator)
    if len(names) == 1 or (len(names) == 2 and is_unit(names[1])):
        return True
    return separator == " " and not (len(names) == 2 and role_of(names[0]) == "time" and role_of(names[1]))


def _cells(line: str, separator: str | None) -> Row:
    if separator is None:
        return (line.strip().strip('"').strip(),)
    if separator == " ":
        if line.isascii() and not any(sign in line for sign in '"(['):
            return tuple(line.split())
        return tuple(quoted or bare for quoted, bare in _SPACED_CELL.findall(line.strip()))
    if separator == ", ":
        return tuple(_LIST_COMMA.split(line.strip()))
    return tuple(map(str.strip, next(csv.reader([line], delimiter=separator, skipinitialspace=True))))


def _split(lines: list[str], separator: str | None, text: str) -> list[Row]:
    if separator:
        refuse_past(MAX_CELLS, _breaks(text, separator), "cells")
    if separator is None or separator in (" ", ", "):
        return [_cells(line, separator) for line in lines]
    if '"' not in text:
        return [tuple(map(str.strip, line.split(separator))) for line in lines]
    rows: list[Row] = []
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            start = len(rows)
            rows.append(tuple(map(str.strip, cells)))
            if spanned := lines[start + 1 : reader.line_num]:
                if _swallows_rows(cells, separator):
                    raise _open_quote(start, lines)
                rows += [()] * len(spanned)
    except csv.Error as error:
        if len(lines[len(rows)]) > (most := csv.field_size_limit()):
            raise InputError(f"Row {len(rows) + 1} has a cell of over {most:,} characters. Shorten it.") from error
        raise _open_quote(len(rows), lines) from error
    return rows


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """A quoted cell may hold line breaks, but a stray quote takes in the rows below it that way."""
    inner = (line.split(separator) for cell in cells for line in cell.split("\n")[1:])
    return any(len(row) > 1 and any(is_number(cell.strip()) for cell in row) for row in inner)


def _breaks(text: str, separator: str) -> int:
    return text.count(separator) - text.count("  ") if separator == " " else text.count(separator)


def _open_quote(index: int, lines: list[str]) -> InputError:
    return InputError(f"Row {index + 1}: {shown(lines[index])} opens a quote that it does not close. Close it.")


def _rejoin_spaced_names(rows: list[Row], head: dict[int, str], wanted: Wanted) -> None:
    """Keep 'Failure time' whole where wider gaps mark the columns, and titles above a pasted line."""
    widths = [len(rows[row - 1]) for row in head if any(map(is_number, rows[row - 1]))]
    only_numbers = [row for row in head if all(map(is_number, rows[row - 1]))]
    pasted = only_numbers == [max(head)] and widths[-1] not in widths[:-1]
    for row, line in head.items():
        if pasted and row < only_numbers[0]:
            columns = all(_is_known(name, wanted) or is_label(str(name)) for name in rows[row - 1])
            if not columns or _names_one_column(line, " ", wanted):
                rows[row - 1] = (line.strip(),)
                continue
        if not widths or any(map(is_number, rows[row - 1])):
            continue
        names = rows[row - 1]
        if names[:1] == ("#",) and len(names) == widths[-1] + 1 and any(map(role_of, names)):
            names = names[1:]  # the header that numpy.savetxt writes
        if len(names) != widths[-1]:
            names = tuple(re.split(r"\s{2,}", line.strip()))
        rows[row - 1] = names
