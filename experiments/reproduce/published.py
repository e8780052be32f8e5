"""Read the published figures.

A data file is CSV under `#` comments. A column named `estimator/quantity/statistic` holds
figures with their printed digits, `repair` says what was mended, and the rest are the setting.
"""

import csv
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

DATA = Path(__file__).parent / "data"
UNREADABLE = "?"


class Figure(NamedTuple):
    """One published number. `text` keeps its digits, which say how it was rounded."""

    estimator: str
    quantity: str
    statistic: str
    text: str

    @property
    def value(self) -> float | None:
        return None if self.text == UNREADABLE else float(self.text)

    @property
    def last_place(self) -> float:
        """The value of one unit in the last printed digit."""
        return 10.0 ** int(Decimal(self.text).as_tuple().exponent)


class Row(NamedTuple):
    setting: dict[str, str]
    figures: tuple[Figure, ...]
    repair: str


def read_table(paper: str, table: str) -> list[Row]:
    lines = (DATA / f"{paper}_{table}.csv").read_text(encoding="utf-8").splitlines()
    header, *records = csv.reader(line for line in lines if not line.startswith("#"))
    return [_row(dict(zip(header, record, strict=True))) for record in records]


def _row(record: dict[str, str]) -> Row:
    repair = record.pop("repair")
    setting = {name: text for name, text in record.items() if "/" not in name}
    figures = tuple(Figure._make([*name.split("/"), text]) for name, text in record.items() if "/" in name)
    return Row(setting, figures, repair)
