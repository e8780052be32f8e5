"""RMSE by method and setting. Settings run down the page, where their long labels fit."""

import math
import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import Any

MOST_TICKS = 120
MOST_INCHES = 40
MARKERS = "osD^vPX<>*h"
LITERAL = {"parse_math": False, "usetex": False}


def _shortened(label: str) -> str:
    return "\n".join(textwrap.wrap(label, 44, max_lines=2, placeholder="…"))


def draw_rmse(ax: Any, rows: Sequence[dict[str, Any]], scope: str, fit_figure: bool) -> Any:
    """The rows are those of one quantity."""
    settings = dict.fromkeys((row["truth"], row["scheme"]) for row in rows)
    places = {setting: place for place, setting in enumerate(settings)}
    methods = list(dict.fromkeys(row["method"] for row in rows))
    handles = []
    for index, (method, marker) in enumerate(zip(methods, cycle(MARKERS))):
        own = [row for row in rows if row["method"] == method]
        heights = [places[row["truth"], row["scheme"]] + 0.8 * ((index + 0.5) / len(methods) - 0.5) for row in own]
        values = [row["rmse"] if math.isfinite(row["rmse"]) else math.nan for row in own]
        spreads = [2 * row["rmse_se"] if math.isfinite(row["rmse_se"]) else 0 for row in own]
        handles.append(ax.errorbar(values, heights, xerr=spreads, fmt=marker, markersize=5, label=method))
        for row, value, spread, height in zip(own, values, spreads, heights, strict=True):
            if row["failed"]:
                _mark_failures(ax, row["failed"], value + spread, height, handles[-1][0].get_color())

    truths = {truth for truth, _ in settings}
    labels = [_shortened(scheme) + ("" if len(truths) == 1 else f"\n{_shortened(truth)}") for truth, scheme in settings]
    step = math.ceil(len(labels) / MOST_TICKS)
    ax.set_yticks(range(0, len(labels), step), labels[::step], fontsize="small", **LITERAL)
    for place in range(1, len(labels) if step == 1 else 0, 2):
        ax.axhspan(place - 0.5, place + 0.5, color="0.95", linewidth=0, zorder=0)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.margins(x=0.2 if ax.texts else 0.05)
    ax.set_xlim(left=max(0, ax.get_xlim()[0]))
    ax.set_xlabel(f"RMSE of {rows[0]['quantity']}, ± 2 standard errors", **LITERAL)
    ax.set_title(f"{_shortened(*truths)}\n{scope}" if len(truths) == 1 else scope, fontsize="medium", **LITERAL)
    ax.grid(axis="x", color="0.85")
    ax.set_axisbelow(True)
    # The labels go in afterwards, because a legend drops any that starts with an underscore.
    legend = ax.legend(handles, ["method"] * len(methods), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for text, method in zip(legend.get_texts(), methods, strict=True):
        text.set(text=_shortened(method), fontsize="small", **LITERAL)
    if fit_figure:
        height = 1.3 + len(labels) * max(0.4, 0.14 * len(methods))
        ax.figure.set_size_inches(9, min(max(height, 3), MOST_INCHES))
        ax.figure.set_layout_engine("constrained")
    return ax


def _mark_failures(ax: Any, count: int, after: float, height: float, color: Any) -> None:
    """Beside the point, or at the left edge where there is none."""
    spot, frame = ((0, height), ax.get_yaxis_transform()) if math.isnan(after) else ((after, height), "data")
    style = {"color": color, "fontsize": "x-small", "va": "center"}
    ax.annotate(f"{count:,} failed", spot, (6, 0), xycoords=frame, textcoords="offset points", **style)
