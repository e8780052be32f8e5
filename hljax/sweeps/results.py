"""A sweep's results, from a run or from its folder. It needs no JAX, and none of the user's classes."""

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from hljax.atomic import write_atomically
from hljax.errors import InputError
from hljax.studies.summary import coverage_rows, error_rows
from hljax.sweeps import exports
from hljax.sweeps.pieces import Manifest, Sums, cell_totals
from hljax.sweeps.store import Store, as_path, read_manifest
from hljax.tables import Table, Tabular
from hljax.validation import one_of, whole_number

Destination = str | os.PathLike[str] | None


class Sweep(Tabular):
    """The result of `sweep` and of `load_sweep`. It displays as a table of RMSE (bias).

    Attributes:
        replications: How many tests were simulated in each cell.
        seed: The seed.
    """

    def __init__(self, manifest: Manifest, totals: dict[int, Sums]) -> None:
        settings = manifest["settings"]
        self.replications, self.seed = settings["replications"], settings["seed"]
        self._methods = [method["label"] for method in settings["methods"]]
        self._level, self._cells, self._totals = settings["level"], manifest["cells"], totals

    def rows(self) -> Table:
        """The rows of `Study.rows` for every cell, with its `truth`, `scheme`, `n` and `replications`.

        The statistics are over the replications in which the method succeeded and the quantity was finite;
        `failed` counts the rest.
        """
        rows = Table()
        for place, cell, sums in self._finished():
            fits = np.array([counts.get("ok", 0) for counts in sums.statuses])
            statuses = np.stack([fits, self.replications - fits], axis=1)
            for row in error_rows(self._methods, cell["quantities"], statuses, sums.errors, sums.not_finite):
                rows.append(place | row | {"replications": self.replications})
        return rows

    def failures(self) -> Table:
        """For each `truth`, `scheme`, `method` and `cause` that occurred: how many replications `failed`."""
        return Table(
            place | {"method": method, "cause": cause, "failed": count}
            for place, _, sums in self._finished()
            for method, counts in zip(self._methods, sums.statuses, strict=True)
            for cause, count in sorted(counts.items())
            if cause != "ok"
        )

    def coverage(self) -> Table:
        """The rows of `Study.coverage` for every cell, with its `truth`, `scheme`, `n` and `replications`."""
        return Table(
            place | row | {"replications": self.replications}
            for place, cell, sums in self._finished()
            for row in coverage_rows(
                cell["intervals"], cell["quantities"], sums.intervals, sums.truth_below, self.replications
            )
        )

    def to_csv(self, path: Destination = None) -> str:
        """`rows` as CSV, at full precision. A label that a spreadsheet would run gets a leading apostrophe.

        Args:
            path: A file to write the text to as well.
        """
        return _delivered(exports.csv_text(self.rows()), path)

    def to_markdown(self, path: Destination = None, *, quantity: str | None = None, digits: int = 4) -> str:
        """A Markdown table of RMSE (bias), with a column for each method, and the count of any failures.

        Args:
            path: A file to write the text to as well.
            quantity: The one quantity to show. The default is all of them.
            digits: Decimal places.
        """
        return _delivered(exports.markdown_text(self._paper_table(quantity, digits)), path)

    def to_latex(self, path: Destination = None, *, quantity: str | None = None, digits: int = 4) -> str:
        """The table of `to_markdown` in LaTeX. It needs no package, and labels are escaped.

        Args:
            path: A file to write the text to as well.
            quantity: The one quantity to show. The default is all of them.
            digits: Decimal places.
        """
        return _delivered(exports.latex_text(self._paper_table(quantity, digits)), path)

    def plot(self, quantity: str | None = None, ax: Any = None) -> Any:
        """Plot each method's RMSE in each setting, with two standard errors and the count of any failures.

        Args:
            quantity: What was estimated. The default is the first in `rows`.
            ax: Matplotlib axes to draw on. The default is a new figure.

        Returns:
            The axes.
        """
        from hljax.plots.axes import axes_or_new
        from hljax.sweeps.chart import draw_rmse

        rows = self._rows_of(self.rows()[0]["quantity"] if quantity is None else quantity)
        return draw_rmse(axes_or_new(ax), rows, self._scope(), fit_figure=ax is None)

    def _finished(self) -> Iterator[tuple[dict[str, Any], dict[str, Any], Sums]]:
        for number, sums in self._totals.items():
            cell = self._cells[number]
            yield {name: cell[name] for name in ("truth", "scheme", "n")}, cell, sums

    def _rows_of(self, quantity: str | None) -> list[dict[str, Any]]:
        rows = self.rows()
        if quantity is not None:
            one_of("quantity", quantity, dict.fromkeys(row["quantity"] for row in rows))
        return [row for row in rows if quantity in (None, row["quantity"])]

    def _scope(self) -> str:
        finished, cells = len(self._totals), len(self._cells)
        caveat = f"; only {finished:,} of {cells:,} cells are finished" if finished < cells else ""
        return f"{self.replications:,} replications, seed {self.seed}{caveat}"

    def _paper_table(self, quantity: str | None = None, digits: int = 4) -> exports.PaperTable:
        digits = whole_number("digits", digits, most=15)
        return exports.paper_table(self._rows_of(quantity), self._scope(), digits)

    def _table(self) -> Table:
        caption, header, body = self._paper_table()
        # A method's label may repeat the name of a column before it.
        header[exports.KEYS :] = [f"{name} " for name in header[exports.KEYS :]]
        return Table((dict(zip(header, line, strict=True)) for line in body), caption)

    def _coverage_table(self) -> Table:
        rows = self.coverage()
        for row in rows:
            del row["n"], row["replications"]
            row["coverage_se"] = float(f"{row['coverage_se']:.2g}")
        return Table(rows, f"{100 * self._level:g}% intervals" if rows else "")

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n\n{self._coverage_table()!r}".rstrip()

    def _repr_html_(self) -> str:
        return super()._repr_html_() + self._coverage_table()._repr_html_()


def _delivered(text: str, path: Destination) -> str:
    if path is not None:
        file = as_path("path", path)
        if file.is_dir() or not file.parent.is_dir():
            raise InputError(f"Cannot write {file}: give the name of a file, in a folder that exists.")
        write_atomically(file, text.encode())
    return text


def load_sweep(folder: str | os.PathLike[str], *, partial: bool = False) -> Sweep:
    """Open the results that a sweep saved. It computes nothing, writes nothing, and needs none of your classes.

    Args:
        folder: The sweep's `out`.
        partial: Whether to accept an unfinished sweep, and return only its finished cells.

    Raises:
        InputError: If the folder holds no sweep, one in a newer format, or one with work missing.
    """
    path = as_path("folder", folder)
    manifest = read_manifest(path)
    totals, cells = cell_totals(manifest, Store(path, manifest).saved()), len(manifest["cells"])
    if not totals or (len(totals) < cells and not partial):
        raise InputError(
            f"In {path}, {cells - len(totals):,} of {cells:,} cells have pieces that are missing or damaged. "
            f"Run the sweep again to finish it{', or pass partial=True for the other cells' if totals else ''}."
        )
    return Sweep(manifest, totals)
