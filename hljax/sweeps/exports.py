"""Rows as CSV, Markdown and LaTeX. In each, a user's label stays text."""

import csv
import io
import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

KEYS = 3  # The columns before the methods': truth, scheme and quantity.

_LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    # After the \\ that ends a row, a bare [ or * would be read as its option.
    **{letter: f"{{{letter}}}" for letter in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
}


class PaperTable(NamedTuple):
    """A line for each truth, scheme and quantity, and a column of "RMSE (bias)" for each method."""

    caption: str
    header: list[str]
    body: list[list[str]]


def paper_table(rows: Sequence[dict[str, Any]], scope: str, digits: int) -> PaperTable:
    lines: dict[tuple[str, ...], list[str]] = {}
    for row in rows:
        lines.setdefault((row["truth"], row["scheme"], row["quantity"]), []).append(_entry(row, digits))
    failures = "Failed replications are counted in brackets, and left out of both."
    return PaperTable(
        f"RMSE (bias) over {scope}. {failures if any(row['failed'] for row in rows) else 'No replication failed.'}",
        ["truth", "scheme", "quantity", *dict.fromkeys(row["method"] for row in rows)],
        [[*key, *entries] for key, entries in lines.items()],
    )


def _entry(row: dict[str, Any], digits: int) -> str:
    rmse, failed = row["rmse"], f" [{row['failed']:,} failed]" if row["failed"] else ""
    if row["failed"] == row["replications"]:
        return failed.strip()
    # Fixed decimals would show the errors of a tiny quantity as zero.
    plain = rmse == 0 or min(0.1, 10.0 ** (1 - digits)) <= rmse < 1e7
    style = f"z.{digits}f" if plain else f"z.{max(digits - 2, 1)}e"
    return f"{rmse:{style}} ({row['bias']:{style}}){failed}"


def csv_text(rows: Sequence[dict[str, Any]]) -> str:
    text = io.StringIO()
    # Quoting all text keeps a label in one cell where a spreadsheet splits at semicolons too.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(rows[0])
    writer.writerows([_csv_value(value) for value in row.values()] for row in rows)
    return text.getvalue()


def _csv_value(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@＝＋－＠")):
        return f"'{value}"
    return None if isinstance(value, float) and math.isnan(value) else value


def _markdown(label: str) -> str:
    """An underscore between two letters is never emphasis, and is left readable."""
    return re.sub(r"[\\`*\[\]<>|$&~]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", label)


def markdown_text(table: PaperTable) -> str:
    lines = [[*map(_markdown, table.header)], *([*map(_markdown, line[:KEYS]), *line[KEYS:]] for line in table.body)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    padded = (" | ".join(text.ljust(width) for text, width in zip(line, widths, strict=True)) for line in lines)
    return f"{table.caption}\n\n" + "".join(f"| {line} |\n" for line in padded)


def _latex(label: str) -> str:
    return re.sub("-(?=-)", "-{}", "".join(_LATEX.get(letter, letter) for letter in label))


def latex_text(table: PaperTable) -> str:
    body = [[*map(_latex, line[:KEYS]), *(text.replace("-", "$-$") for text in line[KEYS:])] for line in table.body]
    header, *lines = (" & ".join(line) + r" \\" for line in [[*map(_latex, table.header)], *body])
    columns = "l" * KEYS + "r" * (len(table.header) - KEYS)
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{table.caption}}}",
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            header,
            r"\hline",
            *lines,
            r"\hline",
            r"\end{tabular}",
            "\\end{table}\n",
        ]
    )
