"""The joint posterior of two parameters."""

from typing import TYPE_CHECKING

import numpy as np

from hljax.errors import FitError, InputError
from hljax.estimators import Status
from hljax.inference.fitting import Fit
from hljax.inference.posterior import priors_of, weighted_members
from hljax.plots.axes import axes_or_new
from hljax.plots.fitted import DATA, MODEL, checked_fit, plot_profile
from hljax.validation import as_list, one_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MASSES = (0.99, 0.95, 0.8, 0.5)
DRAWS, BINS = 400_000, 90


def plot_posterior(fit: Fit, ax: "Axes | None" = None, *, parameters: tuple[str, str] | None = None) -> "Axes":
    """The regions of highest posterior density for two parameters of a Bayes fit: by default, the first two.

    With one free parameter, it is `plot_profile`.
    """
    priors = priors_of(checked_fit(fit)._fitted, "A plot of the posterior")
    if len(fit.free) == 1:
        return plot_profile(fit, ax)
    names = [one_of("free parameter", name, fit.free) for name in as_list(parameters or fit.free[:2])]
    if len(set(names)) != 2 or len(names) != 2:
        raise InputError(f"parameters must be two different names, such as {fit.free[:2]}, not {parameters!r}.")
    x, y, density, masses = _on_mesh(fit, priors, names) if len(fit.free) == 2 else _from_draws(fit, names)

    order = np.argsort(-density, axis=None)
    levels = density.ravel()[order][np.searchsorted(np.cumsum(masses.ravel()[order]), MASSES)]
    ax, top = axes_or_new(ax), density.max()
    for level in levels:
        ax.contourf(x, y, density, [level, top], colors=MODEL, alpha=0.18)
    lines = ax.contour(x, y, density, levels, colors=MODEL, linewidths=0.8, linestyles="solid")
    outline = np.concatenate(lines.allsegs[0])
    margins = 0.06 * np.ptp(outline, axis=0)
    xlim, ylim = zip(outline.min(0) - margins, outline.max(0) + margins, strict=True)
    ax.set(xlim=xlim, ylim=ylim)
    ax.clabel(lines, fmt={level: f"{mass:.0%}" for level, mass in zip(levels, MASSES, strict=True)}, fontsize=8)
    ax.plot(*(fit.params[name] for name in names), "+", color=DATA, markersize=10, label="estimate")
    ax.set(xlabel=names[0], ylabel=names[1], title="Joint posterior")
    ax.legend(loc="upper right")
    return ax


def _on_mesh(fit: Fit, priors: tuple, names: list[str]) -> tuple[np.ndarray, ...]:
    """A node's density is its share over its cell's area."""
    _, members, log_shares = weighted_members(fit._fitted, priors)
    if np.isnan(log_shares).any():
        raise FitError(Status.IMPROPER_POSTERIOR.advice)
    rows = log_shares.max(1) > -25
    outer, inner = (members.params[name][rows] for name, _ in priors)
    with np.errstate(divide="ignore", invalid="ignore"):
        log_density = log_shares[rows] - np.log(np.abs(np.gradient(outer, axis=0) * np.gradient(inner, axis=1)))
    log_density = np.where(log_shares[rows] > -25, log_density, -np.inf).clip(min=-700)
    return *(members.params[name][rows] for name in names), log_density, np.exp(log_shares[rows])


def _from_draws(fit: Fit, names: list[str]) -> tuple[np.ndarray, ...]:
    from scipy.ndimage import gaussian_filter  # Slow to import.

    x, y = map(fit.posterior_draws(DRAWS).__getitem__, names)
    low, high = np.quantile([x, y], [0.0005, 0.9995], axis=1)
    counts, *edges = np.histogram2d(x, y, BINS, np.c_[low - (high - low) / 10, high + (high - low) / 10])
    masses = gaussian_filter(counts, 1.2) / DRAWS
    return *np.meshgrid(*((edge[1:] + edge[:-1]) / 2 for edge in edges), indexing="ij"), masses, masses
