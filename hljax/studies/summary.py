"""From sums over replications to rows of statistics. It needs no JAX."""

import math
from collections.abc import Sequence
from typing import Any

from hljax.tables import Table


def _spread(mean_square: float, mean: float, count: float) -> float:
    """The standard error of a mean."""
    return math.sqrt(max(mean_square - mean * mean, 0) / (count - 1)) if count > 1 else math.nan


def error_rows(methods: Sequence[str], quantities: Sequence[str], statuses: Any, errors: Any, not_finite: Any) -> Table:
    rows = Table()
    for method, counts, sums, lost in zip(methods, statuses.tolist(), errors.tolist(), not_finite, strict=True):
        for quantity, powers, left_out in zip(quantities, sums, map(int, lost), strict=True):
            fits = counts[0] - left_out
            bias, mse, fourth = (total / fits if fits else math.nan for total in powers)
            rmse, mse_se = math.sqrt(mse), _spread(fourth, mse, fits)
            rows.append(
                {
                    "method": method,
                    "quantity": quantity,
                    "bias": bias,
                    "mse": mse,
                    "rmse": rmse,
                    "bias_se": _spread(mse, bias, fits),
                    "mse_se": mse_se,
                    "rmse_se": mse_se / (2 * rmse) if rmse else mse_se,
                    "failed": int(sum(counts[1:])) + left_out,
                }
            )
    return rows


def coverage_rows(
    intervals: Sequence[tuple[str, str | None]],
    quantities: Sequence[str],
    sums: Any,
    truth_below: Any,
    replications: int,
) -> Table:
    rows = Table()
    for (interval, method), by_quantity, misses in zip(intervals, sums.tolist(), truth_below.tolist(), strict=True):
        for quantity, (found, covered, length), below in zip(quantities, by_quantity, misses, strict=True):
            coverage = covered / found if found else math.nan
            tails = [missed / found if found else math.nan for missed in (below, found - covered - below)]
            rows.append(
                {
                    "interval": interval,
                    "method": method,
                    "quantity": quantity,
                    "coverage": coverage,
                    "coverage_se": _spread(coverage, coverage, found),
                    "mean_length": length / found if found else math.nan,
                    "failed": replications - int(found),
                    "truth_below": None if math.isnan(below) else tails[0],  # Older sweeps did not count it.
                    "truth_above": None if math.isnan(below) else tails[1],
                }
            )
    return rows
