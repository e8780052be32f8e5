"""Our side of the comparison: fit the examples and simulate the rows."""

import math
import multiprocessing
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import NamedTuple

import hljax as hl

from .papers import EXAMPLE, PAPERS, Method
from .published import Row
from .verdicts import Measured

Results = dict[tuple[Method, str, str], Measured]  # By method, quantity and statistic.


class Effort(NamedTuple):
    replications: int = 100_000
    seed: int = 0


class Simulation(NamedTuple):
    """One study, which scores all of a paper's estimators and variants on the same draws."""

    paper: str
    scheme: hl.Scheme
    fit_loc: bool
    reliability_at: float | None

    @property
    def table(self) -> Hashable:
        """Equal for the simulations that one sweep runs."""
        return self.paper, self.fit_loc, self.reliability_at


def _swept(batch: list[Simulation], effort: Effort) -> list[Results]:
    key, _, fit_loc, reliability_at = batch[0]
    paper = PAPERS[key]
    methods = {str(method): method for method in _with_variants(key, paper.methods)}
    schemes = {str(number): simulation.scheme for number, simulation in enumerate(batch)}
    times = () if reliability_at is None else reliability_at
    sweep = hl.sweep(paper.truth, schemes, methods, *effort, paper.fixed, fit_loc, reliability_at=times, progress=False)
    results: list[Results] = [{} for _ in batch]
    for row in sweep.rows():
        quantity = row["quantity"] if row["quantity"] in paper.truth.params else "reliability"
        counts = effort.replications - row["failed"], row["failed"]
        for name in ("bias", "mse", "rmse"):
            measured = Measured(row[name], row[f"{name}_se"], *counts)
            results[int(row["scheme"])][methods[row["method"]], quantity, name] = measured
    return results


class Example(NamedTuple):
    """The fits of one worked example."""

    paper: str
    setting: tuple[tuple[str, str], ...]
    estimators: tuple[str, ...]

    @property
    def table(self) -> Hashable:
        return self.paper, EXAMPLE

    def compute(self) -> Results:
        paper, results = PAPERS[self.paper], {}
        assert paper.sample is not None
        sample = paper.sample(dict(self.setting))
        for method in _with_variants(self.paper, self.estimators):
            try:
                fit = hl.fit(sample, type(paper.truth), method, paper.fixed, paper.tables[EXAMPLE])
            except hl.FitError:
                for quantity in (*paper.truth.params, "reliability"):
                    results[method, quantity, "estimate"] = Measured(math.nan, failed=1)
                continue
            values = dict(fit.params)
            if paper.reliability_at is not None:
                values["reliability"] = fit.reliability(paper.reliability_at)
            results |= {(method, quantity, "estimate"): Measured(float(value)) for quantity, value in values.items()}
        return results


Task = Simulation | Example


def _with_variants(key: str, estimators: Iterable[str]) -> list[Method]:
    paper = PAPERS[key]
    defined = [paper.methods[name] for name in estimators]
    variants = [paper.as_printed[name].method for name in estimators if name in paper.as_printed]
    return list(dict.fromkeys(defined + variants))


def task_for(key: str, table: str, row: Row) -> Task:
    """Rows that report on the same study, in whichever table, get equal tasks."""
    paper = PAPERS[key]
    if table == EXAMPLE:
        return Example(key, tuple(row.setting.items()), tuple(dict.fromkeys(f.estimator for f in row.figures)))
    return Simulation(key, paper.scheme(row.setting), paper.tables[table], paper.reliability_at)


def by_table(tasks: Iterable[Task]) -> list[list[Task]]:
    """The distinct tasks in batches. Long batches come first, so workers end together."""
    batches = defaultdict(list)
    for task in dict.fromkeys(tasks):
        batches[task.table].append(task)
    return sorted(batches.values(), key=len, reverse=True)


def _compute_batch(batch: list[Task], effort: Effort) -> list[Results]:
    return _swept(batch, effort) if isinstance(batch[0], Simulation) else [example.compute() for example in batch]


def compute(
    tasks: Iterable[Task], effort: Effort, workers: int = 1, on_progress: Callable[[int, int], None] = lambda *_: None
) -> dict[Task, Results]:
    """Workers are processes, because tracing holds the interpreter's lock. Their number changes no result."""
    batches = by_table(tasks)
    results: dict[Task, Results] = {}

    def collect(batch: list[Task], computed: list[Results]) -> None:
        results.update(zip(batch, computed, strict=True))
        on_progress(len(results), sum(map(len, batches)))

    if workers == 1:
        for batch in batches:
            collect(batch, _compute_batch(batch, effort))
        return results
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))  # JAX does not survive a fork.
    try:
        futures = {pool.submit(_compute_batch, batch, effort): batch for batch in batches}
        for future in as_completed(futures):
            collect(futures[future], future.result())
    finally:
        pool.shutdown(cancel_futures=True)
    return results
