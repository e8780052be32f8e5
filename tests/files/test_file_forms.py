"""Each layout gives the same records in every form that people save it in."""

import csv
import io
from math import inf

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hljax.files.records import read_records

TIMES = [0.19, 7.0, 1234.5]
TIMED = [(time, time, 1) for time in TIMES]
CENSORED = [(0.19, 0.19, 1), (7.0, inf, 1), (1234.5, 1234.5, 1)]


def with_times(name, cells):
    return [["time", name], *map(list, zip(TIMES, cells, strict=True))]


# name: rows, layout, (lower, upper, count) of each row, removed
LAYOUTS = {
    "times": ([["time"], *([time] for time in TIMES)], "times", TIMED, None),
    "removed": (with_times("removed", [2, 0, 5]), "removed", TIMED, [2, 0, 5]),
    "event": (with_times("event", [1, 0, 1]), "status", CENSORED, None),
    "censored": (with_times("censored", [0, 1, 0]), "status", CENSORED, None),
    "letters": (with_times("status", "FSF"), "status", CENSORED, None),
    "counts": (
        [["time", "status", "count"], [0.19, "failed", 2], [7.0, "censored", 30]],
        "status",
        [(0.19, 0.19, 2), (7.0, inf, 30)],
        None,
    ),
    "intervals": (
        [["lower", "upper"], ["", 2.5], [0, 3], [2.5, 5], [7.25, 7.25], [9.5, ""]],
        "intervals",
        [(-inf, 2.5, 1), (-inf, 3, 1), (2.5, 5, 1), (7.25, 7.25, 1), (9.5, inf, 1)],
        None,
    ),
}


def unchanged(rows):
    return rows


def upper_case(rows):
    return [[cell.upper() if isinstance(cell, str) else cell for cell in row] for row in rows]


def with_units(rows):
    return [[f"{n} (h)" if n.lower() in ("time", "lower", "upper") else n for n in rows[0]], *rows[1:]]


def with_extra_columns(rows):
    body = [[k, *row, "Müller, à revoir", f"2024-01-{k % 28 + 1:02}"] for k, row in enumerate(rows[1:], 1)]
    return [["Specimen", *rows[0], "Prüfer", "Date"], *body]


def with_blank_rows(rows):
    return [[], *rows[:2], [], [""] * len(rows[0]), *rows[2:], []]


def with_titles(rows):
    return [["Failure times"], ["Prüfstand 3, March 2024"], ["Voltage", 34], [], *rows]


EDITS = [unchanged, upper_case, with_units, with_extra_columns, with_blank_rows, with_titles]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
DIALECTS = [(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", ".")]


def as_text(rows, dialect=(",", "."), encoding="utf-8", newline="\n", quoting=csv.QUOTE_MINIMAL):
    separator, mark = dialect
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=newline, quoting=quoting)
    writer.writerows([repr(c).replace(".", mark) if isinstance(c, float) else c for c in row] for row in rows)
    return io.BytesIO(text.getvalue().encode(encoding))


def as_workbook(rows):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    book.save(saved)
    return io.BytesIO(saved.getvalue())


def summary(records):
    rows = list(zip(records.lower.tolist(), records.upper.tolist(), records.count.tolist(), strict=True))
    return records.layout, rows, None if records.removed is None else records.removed.tolist()


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_in_every_form(name, edit):
    rows, *expected = LAYOUTS[name]
    files = {(d, e): as_text(edit(rows), d, e) for d in DIALECTS for e in ENCODINGS}
    files["xlsx"] = as_workbook(edit(rows))
    for form, file in files.items():
        records = read_records(file)
        assert summary(records) == tuple(expected), form
        assert records.unit == ("h" if edit is with_units else None), form


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    name=st.sampled_from(list(LAYOUTS)),
    edits=st.sets(st.sampled_from(EDITS)),
    dialect=st.sampled_from(DIALECTS),
    encoding=st.sampled_from(ENCODINGS),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_forms_combine(name, edits, dialect, encoding, newline, quoting):
    rows, *expected = LAYOUTS[name]
    for edit in sorted(edits, key=EDITS.index):
        rows = edit(rows)
    assert summary(read_records(as_text(rows, dialect, encoding, newline, quoting))) == tuple(expected)


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(
    units=st.lists(st.tuples(st.floats(0, 1e18), st.booleans(), st.integers(1, 9999)), min_size=1, max_size=8),
    dialect=st.sampled_from(DIALECTS),
)
def test_any_time_comes_back_exactly(units, dialect):
    rows = [["time", "event", "count"], *([time, int(failed), count] for time, failed, count in units)]
    expected = [(time, time if failed else inf, count) for time, failed, count in units]
    assert summary(read_records(as_text(rows, dialect), decimal=dialect[1])) == ("status", expected, None)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("title", ["", "Prüfung der Lager\n\n", "Failure times\n"])
def test_a_bare_list_of_times(title, encoding):
    for text in [
        "0.19\n7\n1234.5",
        "0.19 7 1234.5\n",
        "0.19,7,1234.5\n",
        "0.19, 7, 1234.5,\n",
        "0.19\t7\t1234.5",
        "0,19; 7; 1234,5",
        "0,19 7 1234,5",
        "0,19, 7, 1234,5",
    ]:
        assert summary(read_records(io.BytesIO((title + text).encode(encoding)))) == ("times", TIMED, None), text
