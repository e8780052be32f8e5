"""How much data the reader takes."""

from hljax.errors import InputError

MAX_ROWS = 5_000_000
MAX_FAILURES = 5_000_000  # timed failures, after counts
MAX_BYTES = 256 * 2**20  # of a file, and of a workbook once unpacked
MAX_CELLS = 50_000_000
MAX_COUNT = 10**12  # in one cell, so that the sum over MAX_ROWS rows fits in int64
HEAD_ROWS = 200  # searched for the separator and the header


def refuse_past(limit: int, size: float, what: str) -> None:
    if size > limit:
        raise InputError(
            f"The data exceed the limit of {limit:,} {what}. Leave out what is not needed, "
            "or group the times in rows of lower, upper, count."
        )
