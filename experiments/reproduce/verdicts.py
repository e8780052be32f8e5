"""Judge a published number against ours."""

import math
from typing import NamedTuple

from .published import Figure

Z_LIMIT = 4.0
AGREES, AS_PRINTED, DIFFERS, UNREADABLE = VERDICTS = ("agrees", "agrees as printed", "differs", "unreadable")


class Measured(NamedTuple):
    """Our value of a statistic. That of a worked example has no Monte Carlo error."""

    value: float
    standard_error: float = 0.0
    fits: int = 0
    failed: int = 0


def z_score(figure: Figure, ours: Measured, paper_replications: int) -> float:
    """(published − ours) over the combined error of both simulations and of the rounding.

    The papers give no standard errors. If a paper computed what we do, its error is ours at its own size.
    """
    if figure.value is None:
        return math.nan
    simulations = ours.standard_error**2 * (1 + ours.fits / paper_replications)
    rounding = figure.last_place**2 / 12
    return (figure.value - ours.value) / math.sqrt(simulations + rounding)


def verdict(figure: Figure, z: float, z_as_printed: float) -> str:
    """A z of NaN, from a failed fit or for want of a variant, never agrees."""
    if figure.value is None:
        return UNREADABLE
    if abs(z) <= Z_LIMIT:
        return AGREES
    return AS_PRINTED if abs(z_as_printed) <= Z_LIMIT else DIFFERS
