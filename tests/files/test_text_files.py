"""Ordinary files are read, and doubtful ones stop with the row, the value and the cure."""

import contextlib
import io
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hljax.errors import InputError
from hljax.files.records import read_records


def read(text, **options):
    return read_records(io.StringIO(text), **options)


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("5", [5]),
        ("[1.5, 2, 30]", [1.5, 2, 30]),
        ("x <- c(1.5, 2, 30)", [1.5, 2, 30]),
        ("times: 1.5 2 30", [1.5, 2, 30]),
        ("100 200 300", [100, 200, 300]),
        ("100,200,300", [100, 200, 300]),
        ("1.5 2 3\n4 5", [1.5, 2, 3, 4, 5]),
        ("1.5, 2, 3,\n4, 5", [1.5, 2, 3, 4, 5]),
        ("1.234\n2.345", [1.234, 2.345]),
        ("1.5,\n2,\n", [1.5, 2]),
        ("Zeit\n12,5\n1,234", [12.5, 1.234]),
        ("Time, h\n12,5\n13,25", [12.5, 13.25]),
        ('time\n"1,234.5"\n"2,000"', [1234.5, 2000]),
        ("id;time\na;1.234,5\nb;2 000", [1234.5, 2000]),
        ("time\n1 234,5\n12,5", [1234.5, 12.5]),
        ("time\n１２．５\n1E3", [12.5, 1000]),
        ("sep=;\ntime;batch\n1,5;1\n2;1", [1.5, 2]),
        (",time\n0,1.5\n1,2\n", [1.5, 2]),
        ("#,time\n#1,1.5\n#2,2\n", [1.5, 2]),
        ("specimen,breakdown kV\n1,1.5\n2,2\n", [1.5, 2]),
        ("time,hours\n10:30,1.5\n11:00,2", [1.5, 2]),
        ("# rig 3\n1.5\n# paused\n2", [1.5, 2]),
        ("```\ntime\n----\n1.5\n2\n```", [1.5, 2]),
        ("id,time\na,1.5\nb,2\nTotal,3.5\n\nMeasured by the lab", [1.5, 2]),
        ('note,time\n"two\nlines",1.5\nx,2', [1.5, 2]),
        ("Insulating fluid at 34 kV\n1.5 2 3", [1.5, 2, 3]),
        ("Bearing life test\n1.5 2 3", [1.5, 2, 3]),
        ("failure\n1.5\n2", [1.5, 2]),
    ],
)
def test_times(text, times):
    records = read(text)
    assert (records.layout, records.lower.tolist(), records.upper.tolist()) == ("times", times, times)


@pytest.mark.parametrize(
    "text",
    [
        "time status\n1.5 1\n2 0",
        "Failure time (h)   Status\n   1.5   F\n     2   S",
        "Time (h) Status\n1,5 F\n2 S",
        "# time event\n1.5e+00 1.0e+00\n2.0e+00 0.0e+00",
        "| time | status |\n|---|---|\n| 1.5 | F |\n| 2 | C |",
        "1.5,F\n2,S",
        "time,remark\n1.5,Failed\n2,Still running",
        "time,censored\n1.5,F\n2,T",
        "time,failed\n1.5,T\n2,F",
        "time,censored\n1.5,failed\n2,censored",
        "time,is_censored\n1.5,no\n2,yes",
        "time,Status (1 = censored)\n1.5,0\n2,1",
        "time,event,censored\n1.5,TRUE,FALSE\n2,FALSE,TRUE",
        "Number in State,State F or S,State End Time\n1,F,1.5\n1,S,2",
        "left,right\n1.5,1.5\n2,NA",
        "1.5 2*",
        "1.5, 2+",
        "hours\n1.5\n> 2",
        "Time to F or S,F or S\n1.5,F\n2,S",
        "Start Time,End Time\n1.5,1.5\n2,.",
        "lower,upper\n1.5,1.5\n2,∞",
    ],
)
def test_a_failure_and_a_survivor(text):
    records = read(text)
    assert (records.lower.tolist(), records.upper.tolist()) == ([1.5, 2], [1.5, inf])


@pytest.mark.parametrize(
    "text",
    ["Time [h]\n1\n2", "time_h\n1\n2", "time,id\nh,-\n1,a", "time\n1 h\n2 h", "time,unit\n1,h\n2,h"],
)
def test_unit(text):
    assert read(text).unit == "h"
    assert read("Time to F or S\n1\n2").unit is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n\n", "empty"),
        ("time,status\n", "no data"),
        ("some words", "no numbers"),
        ("time\n1\nNaN\n3", "Row 3.*'NaN'.*finite"),
        ("NaN\n1\n3", "Row 1.*'NaN'"),
        ("time\n1\ninf", "Row 3.*'inf'"),
        ("time\n\n1\n-2", "Row 4.*'-2'.*negative"),
        ("time\nabc\n1\n2", "Row 2.*'abc'"),
        ("time\n1\n2\nstill running", "Row 4"),
        ("12.5x\n1\n2", "Row 1.*'12.5x'"),
        ("O.19\n1\n2", "Row 1.*'O.19'"),
        ("1\n#N/A\n2", "Row 2"),
        ("1\n1_000", "Row 2"),
        ("1 2 x 4", "Row 1, value 3: 'x'"),
        ("1,,2,3", "value 2: an empty cell"),
        ("time,status\n1,F\n3+,F", "Row 3.*contradicts the mark"),
        (f'time,note\n1,"{"x" * 140_000}"', "Row 2 has a cell of over"),
        ("age,time\n60,2", "--column time=time"),
        ("entry,time\n3,2", "Row 2.*not before the unit's exit"),
        ("time\n2024-01-02\n2024-01-03", "Row 2.*date"),
        ("time\n10:30\n11:00", "Row 2.*clock"),
        ("time\n1 h\n2 min", "Row 3.*one unit"),
        ("time,unit\n1,h\n2,min", "Row 3.*one unit"),
        ("lower (h),upper (min)\n1,2", "different units"),
        ("1\n2\ntime\n3", "Row 1.*above the header"),
        ("time\n1\n2\ntime,status\n3,F", "Row 4"),
        ("id,time\na,1\nTotal,1\nb,2", "Row 3.*summary"),
        ("time,status\n1,F\n,S", "Row 3.*empty"),
        ("time,status\n1,F\n2,maybe", "Row 3.*'maybe'.*1/0"),
        ("time,status\n1,1\n2,2", "Row 3.*--failed 2"),
        ("time,censor\n1,1\n2,0", "--column event=censor.*--column censored=censor"),
        ("time,flag\n1,1\n2,0", "--column event=flag.*--column event=none"),
        ("time,note\n1,\n2,censored at the end", "Row 3.*'note'"),
        ("time,status,n failed\n1,F,3\n2,S,4", "may count units"),
        ("time,event,censored\n1,1,1", "Row 2.*contradicts"),
        ("time,removed,status\n1,0,F", "different layouts"),
        ("n,time\n1,5\n2,7", "number the rows"),
        ("time,count\n1,2.5", "Row 2.*'2.5'.*whole number"),
        ("time,removed\n1,-1", "Row 2.*'-1'"),
        ("time,count\n1,1e30", "limit"),
        ("time,count\n1,0", "Every count"),
        ("time,lifetime\n1,2", "Several columns.*--column time=time"),
        ("time,time\n1,2", "--column time=1"),
        ("a,b\n1.5,2\n3,4", "Cannot tell.*--column time=NAME"),
        ("1.5,1\n2.5,0", "Row 1 has 2 columns.*header"),
        ("12,5\n13,2", "Row 1: '12,5'.*--decimal ,.*decimal=','"),
        ("time\n12,1\n13,0", "one number or two columns"),
        ("time\n1,234\n2,345", "Row 2.*'1,234'.*--decimal"),
        ("time;event\n1.234;1", "Row 2.*'1.234'.*--decimal"),
        ("980\n1.234", "Row 2.*'1.234'"),
        ("time;event\n1,5;1\n2.5;1", "Row 3.*decimal mark"),
        ("time,status\n12,1\n13,5,1", "Row 3.*splits into 3"),
        ("lower upper\n1 2\n3", "Row 3.*splits into 1"),
        ('time,note\n1,"a\n2,b\n3,c', "Row 2.*quote"),
        ('time,note\n1,"\n2,"\n3,c', "Row 2.*quote"),
        ("lower upper\n5 100\n100\n200", "Row 3"),
        ("100 200\n300\n400", "Row 2"),
        ("time,Unit OK\n1,0\n2,1", "Row 2.*--column event="),
        ("time,event (1=censored)\n1,1", "contradicts its role"),
        ("0,1,2\n2,3,4", "3 columns"),
        ("lower,upper\n3,2", "Row 2.*below the lower"),
        ("lower,upper,id\n,,a\n1,2,b", "Row 2.*no lower bound"),
        ("lower,upper\ninf,inf", "Row 2.*finite"),
        ("lower,id\n1,a", "--column upper=NAME"),
    ],
    ids=lambda text: text[:50],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "lower", "upper"),
    [
        ("12,5\n13,2", {"decimal": ","}, [12.5, 13.2], [12.5, 13.2]),
        ("1,234\n980", {"decimal": "."}, [1234, 980], [1234, 980]),
        ("1.234\n980", {"decimal": ","}, [1234, 980], [1234, 980]),
        ("time\n1 234\n980", {"decimal": "."}, [1234, 980], [1234, 980]),
        ("12,1\n13,0", {"columns": {"time": 1, "event": "2"}}, [12, 13], [12, inf]),
        ("A (h),b\n12,1\n13,0", {"columns": {"time": "a", "censored": "B"}}, [12, 13], [inf, 13]),
        ("time,flag\n12,1\n13,0", {"columns": {"event": "none"}}, [12, 13], [12, 13]),
        ("time,life,event\n1,2,0", {"columns": {"time": "life"}}, [2], [inf]),
        ("time,a,b\n9,1,2", {"columns": {"lower": "a", "upper": "b"}}, [1], [2]),
        ("time,event\n12,0", {}, [12], [inf]),
        ("time event\n12 0", {}, [12], [inf]),
        ("n,time\n1,5\n2,7", {"columns": {"count": None}}, [5, 7], [5, 7]),
        ("time,count\n5,1\n7,1", {"columns": {"count": None}}, [5, 7], [5, 7]),
        ("time,removed\n5,0\n7,1", {"columns": {"removed": None}}, [5, 7], [5, 7]),
    ],
)
def test_options_settle_doubts(text, options, lower, upper):
    records = read(text, **options)
    assert (records.lower.tolist(), records.upper.tolist()) == (lower, upper)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"status": 2}}, "Unknown column role"),
        ({"columns": {"time": "age"}}, "no column 'age'.*'time', 'event'"),
        ({"columns": {"time": 0}}, "no column 0"),
        ({"columns": {"time": 1, "event": 1}}, "two roles"),
        ({"decimal": ";"}, "decimal mark"),
        ({"sheet": "A"}, "not a workbook"),
        ({"failed": 2}, "No row of column 'event' has the value '2'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        read("time,event\n1,1", **options)


def test_notes_name_all_that_was_left_out():
    records = read("Rig 3 report\nid,time,count\na,1,2\n\nb,2,0\nc,3,1\nTotal,,3")
    assert records.count.tolist() == [2, 1]
    assert records.notes == (
        "Skipped above the data: row 1 ('Rig 3 report').",
        "Skipped below the data: row 7 ('Total 3').",
        "Skipped as blank: row 4.",
        "Read column 'time' as time, 'count' as count.",
        "Ignored column 'id'.",
        "Skipped for a count of 0: row 5.",
    )


PIECES = ["time", "status", "lower", "upper", "count", "h", "F", "1", "0", "2.5", "234", "inf", "\n", "\n"]


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES + list(',;\t "#-.(')), max_size=25))
def test_any_text_gives_valid_records_or_an_input_error(pieces):
    with contextlib.suppress(InputError):
        records = read("".join(pieces))
        assert len(records.lower) == len(records.upper) == len(records.count) > 0
        assert (records.lower <= records.upper).all()
        assert (records.count > 0).all()
