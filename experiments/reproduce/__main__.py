"""python -m experiments.reproduce --out DIR"""

import importlib.util
import os
from pathlib import Path

import click

from . import figures
from .cells import entries, judge, write_cells
from .computing import Effort, compute
from .papers import PAPERS
from .report import summary, write_report

MOST_WORKERS = 4  # There are few programs to share out, and each worker holds a compiler in memory.


def _default_workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, MOST_WORKERS)


@click.command(context_settings={"show_default": True})
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path), help="Folder for the results.")
@click.option("--paper", "papers", multiple=True, type=click.Choice(list(PAPERS)), help="Only this one. Repeatable.")
@click.option("--replications", default=Effort().replications, type=click.IntRange(100, 10**9), help="For each row.")
@click.option("--seed", default=Effort().seed, type=click.IntRange(0, 2**63 - 1))
@click.option("--workers", default=_default_workers(), type=click.IntRange(1), help="Processes.")
def main(out: Path, papers: tuple[str, ...], replications: int, seed: int, workers: int) -> None:
    """Rerun the papers' examples, tables and figures, and write cells.csv and report.md."""
    chosen = [paper for paper in PAPERS if paper in papers or not papers]
    numbers = list(figures.FIT_LOC) if figures.PAPER in chosen else []
    if numbers and importlib.util.find_spec("matplotlib") is None:
        raise click.ClickException("The figures need matplotlib: pip install '.[plot]'")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise click.ClickException(f"Cannot create {out}: {error.strerror}.") from error

    rows, effort = entries(chosen), Effort(replications, seed)
    tasks = [row.task for row in rows] + [task for number in numbers for task in figures.simulations(number)]
    results = compute(tasks, effort, workers, lambda done, total: click.echo(f"{done} of {total} done", err=True))
    cells = list(judge(rows, results))
    write_cells(out / "cells.csv", cells)
    plots = {figures.PAPER: {number: figures.draw(number, results, out) for number in numbers}}
    write_report(out / "report.md", cells, plots, effort)
    click.echo(f"{summary(cells)}\n\nSee {out / 'report.md'} and {out / 'cells.csv'}.")


if __name__ == "__main__":
    main()
