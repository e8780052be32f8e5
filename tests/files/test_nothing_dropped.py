"""A column that changes the answer is read or asked about, and the answer that is offered works."""

import ast
import io
import re
from math import inf
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import optimize, stats

import hljax as hl
from hljax.cli import main
from hljax.files.records import frame_records, read_records

DATA = Path(__file__).parent / "data"


def offered(source):
    """The Python options in the reader's question, in order."""
    with pytest.raises(hl.InputError) as question:
        read_records(source)
    calls = re.findall(r"\(in Python, (.*?)\)[.;]", str(question.value))
    return [
        {word.arg: ast.literal_eval(word.value) for word in ast.parse(f"f({call})").body[0].value.keywords}
        for call in calls
    ]


def weibull_by_scipy(records):
    def loss(logs):
        twin = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        timed = records.lower == records.upper
        terms = np.where(timed, twin.pdf(records.lower), twin.sf(records.lower) - twin.sf(records.upper))
        return -records.count @ np.log(terms / twin.sf(0 if records.entry is None else records.entry))

    start = 0.5, np.log(records.lower.max())
    return np.exp(optimize.minimize(loss, start, method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12}).x)


@pytest.mark.parametrize(
    ("name", "asks", "expected"),
    [
        ("weight.csv", True, (1.14972, 29735.2)),
        ("entry.csv", False, (5.25713, 44.3134)),
        ("last-inspected.csv", False, (0.844953, 309.762)),
        ("pass-fail.csv", True, (0.61988, 298.573)),
        ("blank-mode.csv", True, (0.61988, 298.573)),
        ("status-1-2.csv", True, (2.27801, 82.3408)),
        ("two-statuses.csv", False, (1.96562, 1307.97)),
        ("left-right.csv", False, (0.569206, 120.153)),
        ("start-end.csv", False, (1.68724, 447.464)),
        ("plus.txt", False, (0.61988, 298.573)),
    ],
)
def test_the_right_fit_at_once_or_from_the_first_option(name, asks, expected):
    records = read_records(DATA / name, **offered(DATA / name)[0] if asks else {})
    assert weibull_by_scipy(records) == pytest.approx(expected, rel=1e-5)
    assert not records.warnings


def rows(text, options):
    records = read_records(io.StringIO(text), **options)
    columns = records.lower, records.upper, records.count, *[records.entry] * (records.entry is not None)
    return [*zip(*(column.tolist() for column in columns), strict=True)]


TIMED, LAST_ALIVE = [(3, 3, 1), (5, 5, 1), (8, 8, 1)], [(3, 3, 1), (5, 5, 1), (8, inf, 1)]


@pytest.mark.parametrize(
    ("text", "meanings"),
    [
        ("days,fail\n3,5\n5,9", [[(3, 3, 5), (5, 5, 9)], [(-inf, 3, 5), (3, 5, 9)], [(3, 3, 1), (5, 5, 1)]]),
        ("time,status\n3,2\n5,2\n8,1", [LAST_ALIVE, [(3, inf, 1), (5, inf, 1), (8, 8, 1)]]),
        ("time,status\n3,2\n5,1\n8,0", [LAST_ALIVE]),
        ("time,Cause\n3,wear\n5,surge\n8,none", [LAST_ALIVE, TIMED]),
        (
            "time,Befund\n3,defekt\n8,heil\n8,heil",
            [
                [(3, inf, 1), (8, 8, 1), (8, 8, 1)],
                [(3, 3, 1), (8, inf, 1), (8, inf, 1)],
                [(3, 3, 1), (8, 8, 1), (8, 8, 1)],
            ],
        ),
        ("time,status,k\n3,F,1\n5,F,1\n8,S,20", [[*TIMED[:2], (8, inf, 20)], LAST_ALIVE]),
        ("start,stop,event\n1,3,1\n2,5,0", [[(3, 3, 1, 1), (5, inf, 1, 2)], [(1, 3, 1), (5, inf, 1)]]),
        ("from,to,event\n1,3,1\n2,5,0", [[(3, 3, 1, 1), (5, inf, 1, 2)], [(1, 3, 1), (5, inf, 1)]]),
        (
            "start,time,event\n1,3,1\n2,5,0",
            [[(3, 3, 1, 1), (5, inf, 1, 2)], [(1, 3, 1), (5, inf, 1)], [(3, 3, 1), (5, inf, 1)]],
        ),
        ("lower,upper,Kind\n3,3,Left\n3,5,Interval", [[(-inf, 3, 1), (3, 5, 1)], [(3, 3, 1), (3, 5, 1)]]),
        ("id,time\na,3\nb,5\na,8", [TIMED]),
    ],
)
def test_each_option_means_what_it_says(text, meanings):
    assert [rows(text, options) for options in offered(io.StringIO(text))] == meanings


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("tstart,tstop,event\n1,3,1\n0,5,0", {}, [(3, 3, 1, 1), (5, inf, 1, 0)]),
        ("Entry age,Exit age,died\n1,3,1\n,5,0", {}, [(3, 3, 1, 1), (5, inf, 1, 0)]),
        ("time,censoring\n3,Left\n5,Failed\n8,Right", {}, [(-inf, 3, 1), (5, 5, 1), (8, inf, 1)]),
        ("<3\n5\n>8", {}, [(-inf, 3, 1), (5, 5, 1), (8, inf, 1)]),
        ("days,fail,removed\n3,5,0\n5,0,7", {"columns": {"found": "fail"}}, [(-inf, 3, 5), (5, inf, 7)]),
        ((DATA / "mixed-separators.txt").read_text(), {}, [(18, 18, 1), (32, 32, 1), (50, inf, 4)]),
        ("batch,specimen,time\nA,1,3\nA,2,5\nB,1,4\nB,2,6", {}, [(t, t, 1) for t in (3, 5, 4, 6)]),
    ],
)
def test_layouts(text, options, expected):
    assert rows(text, options) == expected


def test_an_entry_under_any_name_is_asked_about():
    entry = np.random.default_rng(0).uniform(0, 40, 30)
    with pytest.raises(hl.InputError, match="--column entry=Alter"):
        frame_records({"Alter": entry, "time": entry + np.random.default_rng(1).exponential(20, 30)})


@pytest.mark.parametrize("size", [6, 20, 300])
def test_ids_notes_and_idle_covariates_are_still_ignored(size):
    rng = np.random.default_rng(0)
    for _ in range(20):
        life = 1000 * rng.weibull(1.5, size)
        frame = {
            "Serial no.": 100 + rng.permutation(size),
            "hours": np.minimum(life, 1200).round(1),
            "status": life < 1200,
            "temp": rng.choice([25, 85], size),
            "volts": rng.uniform(3, 5, size).round(2),
            "weight": rng.uniform(1, 2, size).round(2),
            "operator": rng.choice(["A", "B", "C"], size),
            "notes": rng.choice(["", "", "noisy", "see log"], size),
        }
        assert frame_records(frame).count.sum() == size


def test_two_populations_are_named_in_python_and_on_the_command_line():
    with pytest.warns(hl.DataWarning, match="'Temperature' splits the data"):
        sample = hl.read_file(DATA / "two-temperatures.csv")
    result = CliRunner().invoke(
        main, ["fit", str(DATA / "two-temperatures.csv"), "--method", "mle", "--interval", "none", "--no-cache"]
    )
    assert len(sample.notes) == 3
    assert all(note in result.output for note in sample.notes)
    assert sample == sample.replace()
