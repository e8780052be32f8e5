"""The data files, the verdicts and the report. Nothing here compiles a program."""

import csv
import math
from collections import Counter, defaultdict

import pytest
from click.testing import CliRunner

from experiments.reproduce.__main__ import main
from experiments.reproduce.cells import entries, judge, write_cells
from experiments.reproduce.computing import Effort
from experiments.reproduce.conclusions import Claim, support
from experiments.reproduce.papers import EXAMPLE, PAPERS
from experiments.reproduce.published import DATA, Figure
from experiments.reproduce.report import write_report
from experiments.reproduce.verdicts import Measured, verdict, z_score

# Rows × numbers in a row, as the papers lay them out.
LAYOUT = {
    "kang2008": {EXAMPLE: 2 * 4, "5.1": 27 * 4, "5.2": 27 * 3},
    "kang2009": {"A.1": 38 * 8, "A.2": 38 * 8},
    "shin2014": {EXAMPLE: 4, "4.1": 48 * 6},
    "lee2019": {EXAMPLE: 6, "3.2": 27 * 6, "3.3": 27 * 6},
    "lee2021": {EXAMPLE: 2 * 5, "4.1": 36 * 10, "4.2": 36 * 10},
}
ENTRIES = entries(PAPERS)


def judged(measured):
    return list(judge(ENTRIES, defaultdict(lambda: defaultdict(lambda: measured))))


def test_every_published_number_gets_one_line(tmp_path):
    write_cells(tmp_path / "cells.csv", judged(Measured(0.5, 0.01, 1000)))
    with (tmp_path / "cells.csv").open(encoding="utf-8") as file:
        lines = list(csv.DictReader(file))
    expected = {(paper, table): count for paper, tables in LAYOUT.items() for table, count in tables.items()}
    assert Counter((line["paper"], line["table"]) for line in lines) == expected
    names = "paper", "table", "setting", "estimator", "quantity", "statistic"
    assert len({tuple(line[name] for name in names) for line in lines}) == len(lines)
    for line in lines:
        assert (line["verdict"] == "unreadable") == (line["published"] == "") == (line["z"] == "")
        assert line["repair"] or line["verdict"] != "unreadable"


def test_every_data_file_is_used_and_credited():
    used = {f"{key}_{table}.csv" for key, paper in PAPERS.items() for table in paper.tables}
    assert {path.name for path in DATA.iterdir()} == used
    for name in used:
        assert PAPERS[name.split("_")[0]].title in (DATA / name).read_text(encoding="utf-8").splitlines()[0]


def test_schemes_have_the_sizes_that_their_rows_state():
    rows = [entry for entry in ENTRIES if "m" in entry.row.setting]
    assert len(rows) == 4 * 27
    for entry in rows:
        scheme, setting = entry.task.scheme, entry.row.setting
        assert (scheme.n, len(scheme.removals)) == (int(setting["n"]), int(setting["m"])), setting


def test_only_one_published_bias_exceeds_its_rmse():
    impossible = []
    for entry in ENTRIES:
        for error, bias in zip(entry.row.figures, entry.row.figures[1:], strict=False):
            if bias.statistic == "bias" and None not in (error.value, bias.value):
                rmse = error.value if error.statistic == "rmse" else math.sqrt(error.value)
                impossible += [(entry.paper, entry.table, bias.text)] * (abs(bias.value) > rmse)
    assert impossible == [("lee2019", "3.3", "-0.1961")]


def figure(text):
    return Figure("mle", "scale", "bias", text)


def test_z_counts_both_simulations():
    ours = Measured(0.1, standard_error=0.001, fits=8_000)
    assert z_score(figure("0.10600000"), ours, 1_000) == pytest.approx(2)  # √(1 + 8) of our errors.
    assert z_score(figure("0.09400000"), ours, 1_000) == pytest.approx(-2)


def test_z_counts_the_printed_digits():
    assert z_score(figure(".98"), Measured(0.97), 1_000) == pytest.approx(math.sqrt(12))
    assert z_score(figure(".9800"), Measured(0.97), 1_000) == pytest.approx(100 * math.sqrt(12))


@pytest.mark.parametrize(
    ("text", "z", "z_as_printed", "expected"),
    [
        ("1.0", -4.0, 0.0, "agrees"),
        ("1.0", 4.01, -4.0, "agrees as printed"),
        ("1.0", -4.01, -4.01, "differs"),
        ("1.0", 9.0, math.nan, "differs"),
        ("1.0", math.nan, math.nan, "differs"),
        ("?", math.nan, math.nan, "unreadable"),
    ],
)
def test_verdict(text, z, z_as_printed, expected):
    assert verdict(figure(text), z, z_as_printed) == expected


def test_a_ranking_is_counted_on_both_sides():
    cells = [cell._replace(ours=2.0 if cell.estimator == "lse" else 1.0) for cell in judged(Measured(1.0))]
    found = support(Claim("kang2009", ("A.1", "A.2"), "lse", "mle", where="n=20 l=1 r=20"), cells)
    assert (found.rows, found.published_rows, found.our_rows, found.our_ratio) == (4, 4, 0, 2.0)


def test_the_report_shows_every_cell_and_the_failed_fits(tmp_path):
    cells = judged(Measured(0.5, 0.01, 993, failed=7))
    write_report(tmp_path / "report.md", cells, {}, Effort())
    report = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert report.count(" / 0.5") == len(cells)
    assert "| A.2 | T1=0.4 T2=2.0 n=40 l=11 r=30 | lse | 7 | 0 |" in report


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--paper", "kang"], "kang2008"), (["--workers", "0"], "--workers"), (["--replications", "1"], "--replications")],
)
def test_bad_options_are_refused_before_any_work(tmp_path, options, message):
    result = CliRunner().invoke(main, ["--out", str(tmp_path / "out"), *options])
    assert result.exit_code == 2
    assert message in result.output
    assert not (tmp_path / "out").exists()
