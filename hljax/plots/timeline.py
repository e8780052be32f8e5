"""What happened in a test, and when."""

from typing import TYPE_CHECKING

import numpy as np

from hljax.censoring import Sample
from hljax.inference.point import on_host
from hljax.plots.axes import axes_or_new
from hljax.plots.fitted import DATA, end_of_test, thinned

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_LABELS = 25


def plot_timeline(sample: Sample, ax: "Axes | None" = None) -> "Axes":
    """The timed failures, the spans that hold untimed ones, and the survivors, each on a line of its own."""
    sample, ax = on_host(sample), axes_or_new(ax)
    times, survivors, gaps, counts = sample.times, sample.survivors, sample.gaps, sample.counts()
    lines = [f"failures ({counts['failures']:,})"]
    ax.plot(times[thinned(len(times))], np.zeros(len(thinned(len(times)))), "x", color=DATA)

    def label(places: np.ndarray, heights: np.ndarray, units: np.ndarray) -> None:
        if len(places) <= MOST_LABELS:
            for place, height, count in zip(places, heights, units, strict=True):
                ax.annotate(f"{count:,.0f}", (place, height), (0, 6), textcoords="offset points", ha="center")

    if counts["untimed_failures"]:
        spans, group = np.unique(
            np.column_stack([np.maximum(gaps.lower, 0), gaps.upper])[gaps.count > 0], axis=0, return_inverse=True
        )
        shown = thinned(len(spans))
        heights = len(lines) + (np.linspace(-0.35, 0.35, len(shown)) if len(shown) > 1 else np.zeros(1))
        ax.hlines(heights, *spans[shown].T, color="C1", linewidth=3 if len(shown) <= MOST_LABELS else 0.5)
        label(spans[shown].mean(1), heights, np.bincount(group.ravel(), gaps.count[gaps.count > 0])[shown])
        lines.append(f"untimed ({counts['untimed_failures']:,})")
    if counts["survivors"]:
        left_at, group = np.unique(survivors.time[survivors.count > 0], return_inverse=True)
        shown = thinned(len(left_at))
        heights = np.full(len(shown), len(lines))
        ax.plot(left_at[shown], heights, ">", color="C2")
        label(left_at[shown], heights, np.bincount(group, survivors.count[survivors.count > 0])[shown])
        lines.append(f"survivors ({counts['survivors']:,})")

    end = end_of_test(sample)
    ax.axvline(end, color="grey", linestyle=":", linewidth=1)
    ax.set_yticks(range(len(lines)), lines)
    ax.set(xlim=(0, 1.05 * end or 1), ylim=(len(lines) - 0.4, -0.6), xlabel="time", title="Timeline of the test")
    return ax
