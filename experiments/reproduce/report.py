"""The report, in Markdown: the verdicts, the rankings, and every table beside ours."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from .cells import Cell
from .computing import Effort
from .conclusions import CLAIMS, support
from .papers import EXAMPLE, PAPERS
from .verdicts import AGREES, AS_PRINTED, DIFFERS, UNREADABLE, VERDICTS, Z_LIMIT

_MARKS = {AGREES: "", AS_PRINTED: " †", DIFFERS: " ✗", UNREADABLE: ""}
_LEGEND = (
    "Each cell reads published / ours. Where those disagree, the value with the paper's own mistake put back "
    "follows in brackets. † agrees as printed, ✗ differs, ? unreadable; an unmarked cell agrees."
)


def _grouped(cells: Iterable[Cell], key: Callable[[Cell], str]) -> dict[str, list[Cell]]:
    groups = defaultdict(list)
    for cell in cells:
        groups[key(cell)].append(cell)
    return groups


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(str(item).replace("*", r"\*") for item in line) + " |" for line in lines)


def _shares(heading: str, groups: Mapping[str, list[Cell]]) -> str:
    def row(name: str, cells: list[Cell]) -> list[object]:
        counts = Counter(cell.verdict for cell in cells)
        shares = (f"{counts[v]} ({counts[v] / len(cells):.0%})" if counts[v] else "0" for v in VERDICTS)
        return [name, len(cells), *shares]

    return _table([heading, "Cells", *VERDICTS], (row(name, cells) for name, cells in groups.items()))


def summary(cells: Sequence[Cell]) -> str:
    return _shares("Paper", _grouped(cells, lambda cell: PAPERS[cell.paper].title))


def _pair(cell: Cell) -> str:
    digits = len(cell.published.partition(".")[2]) or 4
    text = f"{cell.published or '?'} / {cell.ours:.{digits}f}"
    if cell.verdict in (AS_PRINTED, DIFFERS) and not math.isnan(cell.as_printed):
        text += f" [{cell.as_printed:.{digits}f}]"
    return text + _MARKS[cell.verdict]


def _side_by_side(cells: list[Cell]) -> list[str]:
    rows = _grouped(cells, lambda cell: cell.setting)
    header = ["Setting", *(f"{c.estimator}: {c.quantity} {c.statistic}" for c in next(iter(rows.values())))]
    notes = [[setting, row[0].repair] for setting, row in rows.items() if row[0].repair]
    table = _table(header, ([setting, *map(_pair, row)] for setting, row in rows.items()))
    return [table, _table(["Setting", "Note on the transcription"], notes)] if notes else [table]


def _rankings(paper: str, cells: list[Cell]) -> str:
    rows = (
        [
            f"{s.claim.better} < {s.claim.worse}",
            " ".join([*s.claim.tables, s.claim.where]).strip(),
            f"{s.published_rows} of {s.rows}",
            f"{s.our_rows} of {s.rows}",
            f"{s.published_ratio:.3f}",
            f"{s.our_ratio:.3f}",
        ]
        for s in (support(claim, cells) for claim in CLAIMS if claim.paper == paper)
    )
    header = ["Smaller error", "Tables", "Published rows", "Our rows", "Published median ratio", "Our median ratio"]
    return _table(header, rows)


def _failures(cells: list[Cell]) -> str:
    rows = {
        (cell.table, cell.setting, cell.estimator, cell.failed, cell.as_printed_failed or 0): None
        for cell in cells
        if cell.failed or cell.as_printed_failed
    }
    if not rows:
        return "No fit failed."
    table = _table(["Table", "Setting", "Estimator", "Failed", "Failed as printed"], rows)
    return f"These fits failed, and are left out of the statistics.\n\n{table}"


def _section(key: str, cells: list[Cell]) -> list[str]:
    paper = PAPERS[key]
    parts = [f"## {paper.title}", _shares("Estimator", _grouped(cells, lambda cell: cell.estimator))]
    if paper.as_printed:
        mistakes = ([name, variant.mistake] for name, variant in paper.as_printed.items())
        parts.append(_table(["Estimator", "Mistake put back"], mistakes))
    parts += [_rankings(key, cells), _failures(cells)]
    for table, its_cells in _grouped(cells, lambda cell: cell.table).items():
        parts += ["### Worked examples" if table == EXAMPLE else f"### Table {table}", *_side_by_side(its_cells)]
    return parts


def write_report(path: Path, cells: Sequence[Cell], plots: Mapping[str, Mapping[str, Path]], effort: Effort) -> None:
    """`plots` holds the image files, which lie beside the report, by paper and figure number."""
    method = (
        f"{effort.replications:,} replications a row, seed {effort.seed}. A cell agrees if it is within "
        f"{Z_LIMIT:g} standard errors of ours, counting both simulations and the rounding."
    )
    parts = ["# The published numbers beside ours", method, summary(cells), _LEGEND]
    for paper, its_cells in _grouped(cells, lambda cell: cell.paper).items():
        parts += _section(paper, its_cells)
        for number, image in plots.get(paper, {}).items():
            parts += [f"### Figure {number}", f"![Figure {number}, recomputed]({image.name})"]
    path.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
