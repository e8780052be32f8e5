"""Test each paper's rankings of estimators, on its figures and on ours."""

import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .cells import Cell


class Claim(NamedTuple):
    """In these tables, `better` has a smaller MSE or RMSE than `worse`, in the settings that contain `where`."""

    paper: str
    tables: tuple[str, ...]
    better: str
    worse: str
    where: str = ""


class Support(NamedTuple):
    """The rows that bear a claim out, and the median ratio of the two errors (below 1 if it holds)."""

    claim: Claim
    rows: int
    published_rows: int
    our_rows: int
    published_ratio: float
    our_ratio: float


CLAIMS = (
    Claim("kang2008", ("5.1",), "amle_linear", "mle"),
    Claim("kang2008", ("5.1",), "amle_quadratic", "mle"),
    Claim("kang2008", ("5.1",), "amle_quadratic", "amle_linear"),
    Claim("kang2008", ("5.2",), "amle_linear", "mle"),
    Claim("kang2008", ("5.2",), "amle_quadratic", "mle"),
    Claim("kang2008", ("5.2",), "amle_linear", "amle_quadratic"),
    Claim("kang2009", ("A.1", "A.2"), "amle_linear", "mle"),
    Claim("kang2009", ("A.1", "A.2"), "mle", "amle_quadratic"),
    Claim("kang2009", ("A.1", "A.2"), "lse", "mle", where="n=20 l=1 r=20"),
    Claim("shin2014", ("4.1",), "amle_quadratic", "mle"),
    Claim("shin2014", ("4.1",), "amle_linear", "mle"),
    Claim("shin2014", ("4.1",), "amle_linear", "amle_quadratic"),
    Claim("lee2019", ("3.2",), "amps_quadratic", "mps", where="removals=0*"),
    Claim("lee2019", ("3.2",), "amps_quadratic", "mps"),
    Claim("lee2019", ("3.2",), "amps_quadratic", "amps_linear"),
    Claim("lee2021", ("4.1",), "gamma_mean", "mle"),
    Claim("lee2021", ("4.1",), "gamma_linex(0.5)", "mle"),
    Claim("lee2021", ("4.1",), "gamma_linex(0.5)", "gamma_mean"),
    Claim("lee2021", ("4.2",), "quasi_mean", "mle"),
    Claim("lee2021", ("4.2",), "quasi_linex(0.5)", "mle"),
    Claim("lee2021", ("4.2",), "quasi_linex(0.5)", "quasi_mean"),
)


def _errors(claim: Claim, estimator: str, cells: Iterable[Cell]) -> list[Cell]:
    return [
        cell
        for cell in cells
        if (cell.paper, cell.estimator) == (claim.paper, estimator)
        and cell.table in claim.tables
        and claim.where in cell.setting
        and cell.statistic != "bias"
        and cell.quantity != "loc"
    ]


def support(claim: Claim, cells: Sequence[Cell]) -> Support:
    """Over the rows in which both published figures can be read."""
    rows = zip(_errors(claim, claim.better, cells), _errors(claim, claim.worse, cells), strict=True)
    pairs = [(better, worse) for better, worse in rows if better.published and worse.published]
    published = [float(better.published) / float(worse.published) for better, worse in pairs]
    ours = [better.ours / worse.ours for better, worse in pairs]
    wins = (sum(ratio < 1 for ratio in ratios) for ratios in (published, ours))
    return Support(claim, len(pairs), next(wins), next(wins), statistics.median(published), statistics.median(ours))
