"""Somewhere to draw."""

import importlib
from typing import TYPE_CHECKING, Any

from hljax.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def _matplotlib(module: str) -> Any:
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError:
        raise InputError("Plots need Matplotlib. Install it with: pip install matplotlib") from None


def axes_or_new(ax: "Axes | None") -> "Axes":
    return _matplotlib("pyplot").subplots(layout="constrained")[1] if ax is None else ax


def new_figure(**settings: Any) -> "Figure":
    """A figure that needs no display, and that pyplot does not hold on to."""
    return _matplotlib("figure").Figure(**{"layout": "constrained"} | settings)
