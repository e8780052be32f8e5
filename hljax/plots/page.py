"""All four plots on one page."""

import io
import textwrap
from pathlib import Path

from hljax.atomic import write_atomically
from hljax.errors import FitError, InputError
from hljax.inference.fitting import Fit
from hljax.plots.axes import new_figure
from hljax.plots.fitted import plot_probability, plot_profile, plot_reliability
from hljax.plots.timeline import plot_timeline
from hljax.validation import one_of


def save_page(fit: Fit, path: Path, level: float, method: str | None) -> None:
    figure = new_figure(figsize=(11, 8))
    kind = one_of("picture format", path.suffix[1:].lower(), figure.canvas.get_supported_filetypes())
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}.")
    probability, reliability, profile, timeline = figure.subplots(2, 2).ravel()
    plot_probability(fit, probability)
    plot_reliability(fit, reliability, level=level, method=method)
    plot_timeline(fit.sample, timeline)
    try:
        plot_profile(fit, profile, level=level, hpd=method == "hpd")
    except (InputError, FitError) as error:
        profile.text(0.5, 0.5, textwrap.fill(f"No profile. {error}", 50), ha="center", va="center")
        profile.set_axis_off()
    estimates = ", ".join(f"{name} {fit.params[name]:.5g}" for name in fit.free)
    test = textwrap.shorten(str(fit.sample.scheme or fit.sample), 110)
    figure.suptitle(f"{type(fit.distribution).__name__} by {fit.method}: {estimates}\n{test}")
    figure.savefig(picture := io.BytesIO(), format=kind, dpi=110)
    write_atomically(path, picture.getvalue())
