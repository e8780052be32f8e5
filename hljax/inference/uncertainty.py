"""Intervals for one real sample."""

from collections.abc import Sequence
from typing import Any, Self

import jax
import numpy as np

from hljax.distributions import Distribution
from hljax.distributions.quantities import Quantity
from hljax.engine import programs
from hljax.errors import FitError, InputError
from hljax.estimators import MLE, Estimator
from hljax.estimators.objectives import location_bound
from hljax.inference.bootstrap import Bootstrap
from hljax.inference.padding import padded
from hljax.inference.point import Fitted, fit_point
from hljax.intervals import methods
from hljax.intervals.base import Problem
from hljax.intervals.pivot import pivot_limits
from hljax.validation import probability


class Interval(tuple[Any, Any]):
    """The pair (lower, upper), which also says how it was made.

    Attributes:
        quantity: What it is an interval for.
        estimate: The fit's own estimate of that.
        method: How it was made.
        level: Its confidence level.
        standard_error: From the wald and simulated methods; otherwise None.
        bias_corrected: For a parameter, from the simulated methods; otherwise None.
        failed: Resamples that were left out because their fit failed.
    """

    quantity: str
    estimate: Any
    method: str
    level: float
    standard_error: Any = None
    bias_corrected: float | None = None
    failed: int = 0

    def __new__(cls, ends: Sequence[Any], **details: Any) -> Self:
        interval = super().__new__(cls, ends)
        vars(interval).update(details)
        return interval

    @property
    def lower(self) -> Any:
        """The lower end."""
        return self[0]

    @property
    def upper(self) -> Any:
        """The upper end."""
        return self[1]

    def __repr__(self) -> str:
        ends = ", ".join(f"{end:.6g}" if np.ndim(end) == 0 else np.array2string(end, precision=5) for end in self)
        failed = f"; {self.failed:,} resamples failed" if self.failed else ""
        return f"({ends})  # {100 * self.level:g}% {self.method} interval for {self.quantity}{failed}"


def plain(value: Any) -> Any:
    """A Python float for a scalar, and a NumPy array for anything else."""
    return float(value) if np.ndim(value) == 0 else np.asarray(value)


def _bounds(method: str, estimator: Estimator, problem: Problem, aid: Any, fitted: Distribution) -> Any:
    def for_these(quantities: tuple[Quantity, ...]) -> Any:
        bounds = methods.compute_bounds(method, estimator, problem._replace(quantities=quantities), aid)
        return [(quantity(fitted), *ends) for quantity, ends in zip(quantities, bounds, strict=True)]

    is_band = problem.quantities[0].at.ndim > 0
    return (jax.vmap(for_these) if is_band else for_these)(problem.quantities)


def intervals(
    fitted: Fitted,
    quantities: Sequence[Quantity],
    level: float,
    method: str | None,
    resamples: int,
    seed: int,
) -> list[Interval | FitError]:
    """An interval for each quantity, or the reason that there is none."""
    sample, model, estimator, distribution, _ = fitted
    level, scheme = probability("level", level), sample.scheme
    method = method or methods.default_method(estimator, scheme, model)
    methods.check_method(method, estimator, scheme, model)

    aid: Any = None
    bootstrap = None
    if basis := methods.centre_estimator(method, estimator, scheme, model):
        try:
            centre = fitted if basis == estimator else fit_point(sample, model, basis)
        except (FitError, InputError) as fault:
            return [FitError(f"The {method} interval is built on the MLE, but {fault}")] * len(quantities)
        aid = centre.distribution
        if methods.is_resampled(method, scheme, model):
            bootstrap = Bootstrap(centre, resamples, seed)
            aid = aid, bootstrap._draws
    elif method == "exact":
        aid = pivot_limits(len(sample.times), level)
    problem = Problem(padded(sample), model, tuple(quantities), level)
    settings = method, estimator if method in methods.CREDIBLE else MLE()
    computed = programs.run(_bounds, settings, problem, aid, distribution)

    results: list[Interval | FitError] = []
    for quantity, (estimate, lower, upper, error) in zip(quantities, computed, strict=True):
        name = quantity.kind if np.ndim(quantity.at) else quantity.name
        if not np.all(lower <= upper):
            results.append(_no_interval(fitted, method, name, aid))
            continue
        details = {"quantity": name, "estimate": plain(estimate), "method": method, "level": level}
        if not np.all(np.isnan(error)):
            details["standard_error"] = plain(error)
        if bootstrap:
            details |= {"bias_corrected": bootstrap.bias_corrected.get(name), "failed": bootstrap.failed}
        results.append(Interval((plain(lower), plain(upper)), **details))
    return results


def _no_interval(fitted: Fitted, method: str, name: str, aid: Any) -> FitError:
    sample, model = fitted.sample, fitted.model
    if method == "wald" and "loc" in model.free and aid._loc >= programs.run(location_bound, (), padded(sample)):
        usable = [m for m in ("exact", "bootstrap", "profile") if not methods.objection(m, MLE(), sample.scheme, model)]
        return FitError(
            f"There is no Wald interval for {name}: the location is on its boundary, the first failure time, "
            f"where its error is not normal. Use {usable[0] if usable else 'bootstrap, with the scheme'}."
        )
    other = "profile" if method == "bootstrap" else "bootstrap"
    return FitError(
        f"No {method} interval for {name} was found: these data hardly bound it. Try {other}, or a lower level."
    )
