"""Figures 5.1 and 5.2 of Kang, Cho and Han (2008): the MSE of the estimated reliability against R(t)."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import hljax as hl

from .computing import Results, Simulation, Task
from .papers import PAPERS

PAPER = "kang2008"
REMOVALS = "3*0,2,4*0,3,6*0"
FIT_LOC = {"5.1": True, "5.2": False}
RELIABILITIES = (0.01, *(step / 20 for step in range(1, 20)), 0.99)

_STYLES: dict[str, dict[str, Any]] = {
    "mle": {"color": "#0072b2", "marker": "o", "fillstyle": "none"},
    "amle_linear": {"color": "#009e73", "marker": "+"},
    "amle_quadratic": {"color": "#e69f00", "marker": "x"},
    "mle as printed": {"color": "#d55e00", "linestyle": "--"},
}


def simulations(figure: str) -> list[Simulation]:
    """One for each point. The time is data and the seed is shared, so they score the same fits."""
    times = (2 * math.atanh(1 - reliability) for reliability in RELIABILITIES)
    return [Simulation(PAPER, hl.ProgressiveTypeII(REMOVALS), FIT_LOC[figure], time) for time in times]


def curves(figure: str, results: Mapping[Task, Results]) -> dict[str, list[float]]:
    paper = PAPERS[PAPER]
    methods = paper.methods | {f"{name} as printed": variant.method for name, variant in paper.as_printed.items()}
    points = [results[simulation] for simulation in simulations(figure)]
    return {name: [point[method, "reliability", "mse"].value for point in points] for name, method in methods.items()}


def draw(figure: str, results: Mapping[Task, Results], folder: Path) -> Path:
    """Write the plot, and its points as CSV beside it."""
    from matplotlib.figure import Figure

    lines, path = curves(figure, results), folder / f"{PAPER}_figure_{figure}.png"
    with path.with_suffix(".csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["reliability", *lines], *zip(RELIABILITIES, *lines.values(), strict=True)])
    canvas = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = canvas.subplots()
    for name, errors in lines.items():
        axes.plot(RELIABILITIES, errors, label=name, linewidth=1.2, **_STYLES[name])
    axes.set(xlabel="R(t)", ylabel="MSE of the estimated reliability", xlim=(0, 1), ylim=(0, None))
    axes.set_title(f"Location {'fitted' if FIT_LOC[figure] else 'known'}, n = 20, removals {REMOVALS}")
    axes.legend(frameon=False)
    canvas.savefig(path, dpi=150)
    return path
