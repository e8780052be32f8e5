"""From a file or a data frame to a `Sample`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hljax.censoring import ProgressiveTypeII, Sample, Scheme
from hljax.censoring.observation import place_under
from hljax.censoring.scheme import checked_scheme
from hljax.files.records import Records, frame_records, read_records

Columns = Mapping[str, str | int | None]


def to_sample(records: Records) -> Sample:
    if records.removed is not None:
        return ProgressiveTypeII(records.removed).observe(np.asarray(records.lower))
    return Sample.from_intervals(records.lower, records.upper, records.count)


def _under(scheme: Scheme | None, sample: Sample) -> Sample:
    return sample if scheme is None else place_under(checked_scheme(scheme), sample)


def read_file(
    source: Any,
    scheme: Scheme | None = None,
    *,
    columns: Columns | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Sample:
    """Read a life test from CSV, TSV, plain text or xlsx.

    Args:
        source: A path, "-" for standard input, or an open file.
        scheme: How the test was run. The data are checked against it. A file with no censoring, or
            with a `removed` column, gives its own.
        columns: A column's name or number (from 1) for any of the roles "time", "removed", "event",
            "censored", "count", "lower" and "upper", where the headers do not make it clear.
        sheet: The workbook's sheet, by name or number.
        encoding: The text encoding, where it cannot be detected.
        decimal: "." or ",", where the numbers are ambiguous.
    """
    records = read_records(source, columns=columns, sheet=sheet, encoding=encoding, decimal=decimal)
    return _under(scheme, to_sample(records))


def read_frame(frame: Any, scheme: Scheme | None = None, *, columns: Columns | None = None) -> Sample:
    """Read a life test from a data frame or a dict of columns, laid out as for `read_file`.

    Examples:
        >>> hl.read_frame({"hours": [3, 5, 8], "status": ["F", "F", "S"], "count": [1, 1, 4]})
        Sample(6 units: 2 failures, 4 survivors)
    """
    return _under(scheme, to_sample(frame_records(frame, columns=columns)))
