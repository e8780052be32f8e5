"""Paths, streams, encodings, workbooks, data frames and the size limits."""

import datetime
import io
import sys
import zipfile
from math import inf
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from hljax.errors import InputError
from hljax.files import decoding, workbook
from hljax.files.records import MAX_BYTES, MAX_FAILURES, MAX_ROWS, frame_records, read_records


def saved_workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return io.BytesIO(saved.getvalue())


def test_path_and_standard_input(tmp_path, monkeypatch):
    path = tmp_path / "times.dat"
    path.write_text("1.5\n2\n", encoding="utf-16")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(path.read_bytes())))
    for source in (path, str(path), "-"):
        records = read_records(source)
        assert records.lower.tolist() == [1.5, 2]
        assert (records.lower.dtype, records.count.dtype) == (np.float64, np.int64)


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read.*absent"):
        read_records(tmp_path / "absent")


def test_code_page_is_noted_or_given():
    records = read_records(io.BytesIO("Durée (µs)\n1\n2".encode("cp1252")))
    assert records.unit == "µs"
    assert "cp1252" in records.notes[0]
    assert read_records(io.BytesIO("Время (ч)\n1\n2".encode("cp1251")), encoding="cp1251").unit == "ч"
    assert read_records(io.BytesIO("Время (ч)\n1\n2".encode("cp1251"))).unit == "ч"


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"\xd0\xcf\x11\xe0...", None, "xls"),
        (b"PK\x03\x04...", None, "not a readable workbook"),
        (bytes(range(256)), None, "not text"),
        (b"\xe9\n1", "utf-8", "not valid utf-8"),
        (b"1", "utf-9", "Unknown encoding"),
    ],
)
def test_unreadable_bytes(content, encoding, message):
    with pytest.raises(InputError, match=message):
        read_records(io.BytesIO(content), encoding=encoding)


def test_the_one_sheet_with_numbers_is_read():
    records = read_records(saved_workbook(About=[["Bearings"]], Data=[["time"], [980], [1.234]]))
    assert records.lower.tolist() == [980, 1.234]
    assert "Read sheet 'Data'." in records.notes


def test_several_sheets_need_a_choice():
    sheets = {"A": [[1]], "B": [[2]]}
    assert [read_records(saved_workbook(**sheets), sheet=s).lower[0] for s in ("b", 2, "1")] == [2, 2, 1]
    with pytest.raises(InputError, match="--sheet A"):
        read_records(saved_workbook(**sheets))
    with pytest.raises(InputError, match="no sheet 'C'"):
        read_records(saved_workbook(**sheets), sheet="C")


@pytest.mark.parametrize(("cell", "message"), [("=A2*2", "formula"), (datetime.date(2024, 1, 2), "date")])
def test_workbook_cells_that_are_not_times(cell, message):
    with pytest.raises(InputError, match=f"Row 3.*{message}"):
        read_records(saved_workbook(Data=[["time"], [1], [cell], [3]]))


def test_xls_and_ods():
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    rows = "".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>"
        for row in (["Hours", "Status", "Count"], [27.5, "F", 1], [300, "S", 4])
    )
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml", f'<office:spreadsheet><table:table table:name="A">{rows}</table:table></office:spreadsheet>'
        )
    for source in io.BytesIO(saved.getvalue()), Path(__file__).parent / "data/old.xls":
        records = read_records(source)
        assert (records.lower.tolist(), records.upper.tolist(), records.count.tolist()) == (
            [27.5, 300],
            [27.5, inf],
            [1, 4],
        )


def test_workbook_without_openpyxl(monkeypatch):
    file = saved_workbook(Data=[[1]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r'pip install "\.\[excel\]"'):
        read_records(file)


class FrameWithoutItems:
    columns = ("time", "censored")

    def __getitem__(self, name):
        return {"time": np.array([1.5, 2]), "censored": np.array([False, True])}[name]


@pytest.mark.parametrize(
    ("frame", "columns"),
    [
        ({"time": [1.5, 2], "event": [True, False]}, None),
        (FrameWithoutItems(), None),
        (pd.DataFrame({"Time": [1.5, 2], "status": pd.Categorical(["F", "S"])}, index=[7, 3]), None),
        (pd.DataFrame({"lower": [1.5, 2], "upper": [1.5, np.nan]}), None),
        (pd.DataFrame({"lower": [1.5, 2], "upper": [1.5, None]}, dtype="Float64"), None),
        (pd.DataFrame([[1.5, 1], [2, 0]]), {"time": 1, "event": 2}),
    ],
)
def test_frames(frame, columns):
    records = frame_records(frame, columns=columns)
    assert (records.lower.tolist(), records.upper.tolist()) == ([1.5, 2], [1.5, inf])


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        ([1, 2], "data frame or a dict"),
        ({"time": []}, "empty"),
        ({"time": 3}, "list"),
        ({"time": [1, 2], "event": [1]}, "equally long"),
        ({"time": [1, np.nan]}, "Row 2"),
        ({"time": np.ma.array([1, 2], mask=[False, True])}, "Row 2"),
        (type("LazyFrame", (), {"columns": ["time"], "collect": None})(), r"frame\.collect"),
        (pd.DataFrame({"time": pd.to_datetime(["2024-01-02"])}), "date"),
        (pd.DataFrame({"time": pd.to_timedelta([1, 2], unit="h")}), "Row 1"),
    ],
)
def test_bad_frames(frame, message):
    with pytest.raises(InputError, match=message):
        frame_records(frame)


def test_row_and_failure_limits():
    with pytest.raises(InputError, match="5,000,000 rows"):
        read_records(io.BytesIO(b"1\n" * (MAX_ROWS + 1000)))
    with pytest.raises(InputError, match="5,000,000 rows"):
        frame_records({"time": range(MAX_ROWS + 1)})
    with pytest.raises(InputError, match="5,000,000 timed failures"):
        frame_records({"time": [1], "count": [MAX_FAILURES + 1]})
    assert frame_records({"time": [1, 2], "event": [1, 0], "count": [5, 10**9]}).count.sum() == 10**9 + 5


def test_byte_limits(tmp_path, monkeypatch):
    assert MAX_BYTES == 256 * 2**20
    monkeypatch.setattr(decoding, "MAX_BYTES", 1000)
    monkeypatch.setattr(workbook, "MAX_BYTES", 1000)
    path, packed = tmp_path / "large.csv", tmp_path / "large.xlsx"
    path.write_bytes(b"1\n" * 501)
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(path, "xl/worksheets/sheet1.xml")
    for source in (path, io.BytesIO(path.read_bytes()), packed):
        with pytest.raises(InputError, match="1,000 bytes"):
            read_records(source)


@pytest.mark.slow
def test_a_million_rows():
    times = np.random.default_rng(0).exponential(size=1_000_000)
    rows = (f"{time!r},{'FS'[k % 2]}" for k, time in enumerate(times.tolist()))
    records = read_records(io.StringIO("time,status\n" + "\n".join(rows)))
    np.testing.assert_array_equal(records.lower, times)
    assert np.isinf(records.upper).sum() == 500_000
