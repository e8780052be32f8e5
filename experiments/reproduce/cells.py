"""One record for each published number."""

import csv
import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from .computing import Results, Task, task_for
from .papers import PAPERS
from .published import Figure, Row, read_table
from .verdicts import Measured, verdict, z_score


class Entry(NamedTuple):
    """A row of a table or a worked example, and what we compute for it."""

    paper: str
    table: str
    row: Row
    task: Task


class Cell(NamedTuple):
    """A line of cells.csv. The `as_printed` fields are empty where the estimator has no variant."""

    paper: str
    table: str
    setting: str
    estimator: str
    quantity: str
    statistic: str
    published: str
    ours: float
    z: float
    verdict: str
    ours_se: float
    failed: int
    as_printed: float
    as_printed_z: float
    as_printed_failed: int | None
    mistake: str
    repair: str


def entries(papers: Iterable[str]) -> list[Entry]:
    return [
        Entry(paper, table, row, task_for(paper, table, row))
        for paper in papers
        for table in PAPERS[paper].tables
        for row in read_table(paper, table)
    ]


def judge(rows: Iterable[Entry], results: Mapping[Task, Results]) -> Iterator[Cell]:
    for entry in rows:
        for figure in entry.row.figures:
            yield _cell(entry, figure, results[entry.task])


def _cell(entry: Entry, figure: Figure, results: Results) -> Cell:
    paper = PAPERS[entry.paper]
    variant = paper.as_printed.get(figure.estimator)
    ours = results[paper.methods[figure.estimator], figure.quantity, figure.statistic]
    as_printed = results[variant.method, figure.quantity, figure.statistic] if variant else Measured(math.nan)
    z, as_printed_z = (z_score(figure, measured, paper.replications) for measured in (ours, as_printed))
    return Cell(
        paper=entry.paper,
        table=entry.table,
        setting=" ".join(f"{name}={text}" for name, text in entry.row.setting.items() if name != "times"),
        estimator=figure.estimator,
        quantity=figure.quantity,
        statistic=figure.statistic,
        published="" if figure.value is None else figure.text,
        ours=ours.value,
        z=z,
        verdict=verdict(figure, z, as_printed_z),
        ours_se=ours.standard_error,
        failed=ours.failed,
        as_printed=as_printed.value,
        as_printed_z=as_printed_z,
        as_printed_failed=as_printed.failed if variant else None,
        mistake=variant.mistake if variant else "",
        repair=entry.row.repair,
    )


def write_cells(path: Path, cells: Iterable[Cell]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(Cell._fields)
        writer.writerows(["" if isinstance(x, float) and math.isnan(x) else x for x in cell] for cell in cells)
