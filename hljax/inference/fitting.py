"""`fit`, and everything that can be asked of its result."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hljax.censoring import Sample
from hljax.distributions import Distribution, HalfLogistic
from hljax.errors import FitError, InputError
from hljax.estimators import Estimator, Status
from hljax.inference import goodness, posterior, prediction, uncertainty
from hljax.inference.bootstrap import Bootstrap
from hljax.inference.point import Fitted, checked_model, estimates, fit_point, on_host
from hljax.inference.uncertainty import Interval
from hljax.intervals import IntervalMethod
from hljax.quantities import Quantity, parse_quantity
from hljax.tables import Table, Tabular
from hljax.validation import as_list

RESAMPLES = 9_999


class Fit(Tabular):
    """The result of `fit`. Everything in it is a Python or NumPy float64 value.

    Attributes:
        params: Every parameter by name, the fixed ones too.
        free: The names of those that were estimated.
        distribution: The fitted distribution.
        method: The estimator's name.
        sample: The data.
        log_likelihood: The log-likelihood at the estimates, whichever method found them.
        aic: 2k − 2·log L, for k free parameters.
        bic: k·log n − 2·log L, for n units on test.
    """

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted
        self.sample, self.distribution, self.log_likelihood = (
            fitted.sample,
            fitted.distribution,
            fitted.log_likelihood,
        )
        self.params: dict[str, float] = fitted.distribution.params
        self.free, self.method = fitted.model.free, fitted.estimator.name
        self.aic = 2 * len(self.free) - 2 * self.log_likelihood
        self.bic = len(self.free) * math.log(self.sample.n) - 2 * self.log_likelihood

    def value(self, quantity: str | Quantity, *, at: Any = None) -> Any:
        """Any quantity, as the fit's own method estimates it.

        Args:
            quantity: A parameter, "mean", "median", "sd", "entropy", "reliability(50)", "hazard(50)",
                "quantile(0.1)", "B10", or an `hl.Quantity`.
            at: The time or share, or a list of them, for a bare "reliability", "hazard" or "quantile".
        """
        (estimate,) = estimates(self._fitted, [wanted := self._quantity(quantity, at)])
        if not self._fitted.estimator._plugs_in and np.isnan(estimate).any():
            raise FitError(f"{self.method} has no estimate of {wanted.name}. {Status.INFINITE_EXPECTATION.advice}")
        return estimate

    def reliability(self, time: Any) -> Any:
        """The estimated probability of surviving a time, or each of several."""
        return self.value("reliability", at=time)

    def quantile(self, share: Any) -> Any:
        """The estimated time by which a share has failed; 0.1 gives the B10 life."""
        return self.value("quantile", at=share)

    def mean(self) -> float:
        """The estimated mean life."""
        return self.value("mean")

    def interval(
        self,
        quantity: str | Quantity,
        level: float = 0.95,
        method: str | IntervalMethod | None = None,
        *,
        side: str = "both",
        at: Any = None,
        resamples: int = RESAMPLES,
        seed: int = 0,
    ) -> Interval:
        """An interval, as (lower, upper).

        Args:
            quantity: As for `value`.
            level: The confidence level.
            method: "exact", "modified_profile", "profile", "wald", "wald_linear", "bootstrap",
                "bootstrap_percentile" or "bootstrap_t"; for a Bayes fit also "equal_tailed" or "hpd"; or an
                `hl.IntervalMethod`. The default is the one with the best coverage that finds an interval.
            side: "lower" or "upper" for a one-sided bound. The other end is then the quantity's limit.
            at: As for `value`.
            resamples: How many repeats of the test a simulated method uses.
            seed: Their seed.

        Examples:
            >>> hl.fit(hl.load_dataset("lawless-insulation")).interval("scale")
            (31.4974, 82.6308)  # 95% exact interval for scale
        """
        request = uncertainty.Request(level, side, resamples, seed)
        (result,) = uncertainty.intervals(self._fitted, [self._quantity(quantity, at)], method, request)
        if isinstance(result, FitError):
            raise result
        return result

    def intervals(
        self,
        quantities: Iterable[str | Quantity] | None = None,
        level: float = 0.95,
        method: str | IntervalMethod | None = None,
        *,
        side: str = "both",
        resamples: int = RESAMPLES,
        seed: int = 0,
    ) -> Table:
        """A table of `interval` for several quantities: by default, the free parameters.

        Where a quantity has no interval, its row has the reason as `error`.
        """
        wanted = [self._quantity(text) for text in as_list(self.free if quantities is None else quantities)]
        if not wanted:
            raise InputError("There are no quantities to find intervals for.")
        rows, notes, request = [], set(), uncertainty.Request(level, side, resamples, seed)
        for quantity, found in zip(wanted, uncertainty.intervals(self._fitted, wanted, method, request), strict=True):
            if isinstance(found, FitError):
                (estimate,) = estimates(self._fitted, [quantity])
                rows.append({"quantity": quantity.name, "estimate": estimate, "error": str(found)})
                continue
            row = {
                "quantity": quantity.name,
                "estimate": found.estimate,
                "lower": found.lower,
                "upper": found.upper,
            }
            extras = {
                "se": found.standard_error,
                "bias_corrected": found.bias_corrected,
                "failed": found.failed or None,
            }
            rows.append(row | {"interval": found.method} | {k: v for k, v in extras.items() if v is not None})
            if math.isnan(found.estimate):
                notes.add(f"{quantity.name} has no estimate: the posterior expectation that it needs is infinite.")
            if found.failed:
                notes.add("Resamples whose fit failed are counted in 'failed', and left out.")
        return Table(
            rows, f"{100 * level:g}% {uncertainty.noun_for(side)}s, with the estimates by {self.method}", notes
        )

    def bootstrap(self, resamples: int = RESAMPLES, seed: int = 0) -> Bootstrap:
        """Refit simulated repeats of the test, for bias-corrected estimates and standard errors."""
        return Bootstrap(self._fitted, resamples, seed)

    def posterior_draws(
        self, count: int = 10_000, seed: int = 0, *, quantities: Iterable[str | Quantity] = ()
    ) -> dict[str, np.ndarray]:
        """Independent draws from a Bayes fit's posterior: an array for each free parameter, and for each quantity."""
        wanted = [self._quantity(text) for text in (*self.free, *as_list(quantities))]
        return posterior.draws(self._fitted, wanted, count, seed)

    def goodness_of_fit(self, resamples: int = RESAMPLES, seed: int = 0) -> Table:
        """Kolmogorov–Smirnov, Cramér–von Mises and Anderson–Darling: each `test`, `statistic` and `p_value`.

        The p-values come from refitting simulated repeats of the test, so they allow for
        the censoring and for the estimated parameters.
        """
        return goodness.goodness_of_fit(self._fitted, resamples, seed)

    def predict(
        self,
        failure: int = 1,
        level: float = 0.95,
        *,
        censored_at: float | None = None,
        side: str = "both",
        method: str = "equal_tailed",
    ) -> Interval:
        """When a failure still to come will happen. The interval's `estimate` is the median.

        Args:
            failure: Which one: 1 is the next.
            level: The probability that the interval holds it.
            censored_at: The time at which the survivors of interest were last seen. By default, the latest.
            side: "lower" or "upper" for a one-sided bound.
            method: "equal_tailed", or "hpd" for the shortest interval.
        """
        return prediction.predict(self._fitted, failure, level, censored_at, side, method)

    def _quantity(self, text: Any, at: Any = None) -> Quantity:
        return parse_quantity(text, type(self.distribution), at)

    def _table(self) -> Table:
        rows = (
            {"parameter": name, "value": value, "status": "estimated" if name in self.free else "fixed"}
            for name, value in self.params.items()
        )
        scores = f"log-likelihood {self.log_likelihood:.6g}, AIC {self.aic:.6g}, BIC {self.bic:.6g}"
        return Table(rows, f"{type(self.distribution).__name__} by {self.method}, on {self.sample}", [scores])


def fit(
    sample: Sample,
    family: type[Distribution] = HalfLogistic,
    method: str | Estimator = "mle",
    fixed: Mapping[str, float] | None = None,
    fit_loc: bool = False,
) -> Fit:
    """Fit a family to one sample, in float64.

    Args:
        sample: The data.
        family: A distribution class.
        method: "mle", "mps", "lse", "amle_linear", "amle_quadratic", "amps_linear", "amps_quadratic",
            "bayes", or an estimator object.
        fixed: Parameters to hold at given values. The location is 0 unless fixed or fitted.
        fit_loc: Whether to estimate the location.

    Raises:
        InputError: The arguments cannot be used, or the method has no meaning for this model.
        FitError: The method has no answer for these data.

    Examples:
        >>> sample = hl.TypeII(13, 4).observe([0.22, 0.50, 0.88, 1.00])
        >>> round(hl.fit(sample, hl.Exponential).params["scale"], 6)
        2.9
    """
    return Fit(fit_point(on_host(sample), checked_model(family, fixed, fit_loc), method))
