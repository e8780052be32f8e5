"""The parametric bootstrap, under the test's own scheme."""

from typing import Any

import numpy as np
from jax import Array

from hljax.censoring.scheme import slots_of
from hljax.distributions.traits import is_positive
from hljax.engine.jobs import NODES_A_SLOT, Job, Outcome
from hljax.engine.running import Run, replicate
from hljax.errors import FitError
from hljax.estimators import Estimator
from hljax.inference.point import Fitted
from hljax.intervals import IntervalMethod
from hljax.intervals.bootstrap import CorrectedBootstrap, refit
from hljax.tables import Table, Tabular
from hljax.validation import whole_number

MAX_RESAMPLES = 10_000_000


def checked_resamples(resamples: int) -> int:
    return whole_number("resamples", resamples, least=19, most=MAX_RESAMPLES)


def require_most(failed: int, resamples: int) -> None:
    if 2 * failed >= resamples:
        raise FitError(
            f"The method failed on {failed:,} of {resamples:,} simulated repeats of this test, "
            "so the rest say little. Fix a parameter, or use a simpler family."
        )


def _resample(estimator: Estimator, method: IntervalMethod | None, key: Array, *data: Any) -> Outcome:
    return Outcome(kept=refit(estimator, method or CorrectedBootstrap(), key, *data))


class Bootstrap(Tabular):
    """The result of `Fit.bootstrap`. Each dict is by free parameter.

    Attributes:
        estimates: The estimate from every resample, NaN where it failed.
        bias_corrected: estimate²/mean for a positive parameter, which stays positive; else 2·estimate − mean.
        standard_errors: The standard deviations of the estimates.
        resamples: How many tests were simulated.
        failed: In how many of them the method failed.
    """

    def __init__(self, fitted: Fitted, resamples: int, seed: int, method: IntervalMethod | None = None) -> None:
        scheme, model = fitted.scheme_for("The bootstrap"), fitted.model
        self.resamples, self._params = checked_resamples(resamples), fitted.distribution.params
        # Methods that keep only the fits share a program.
        settings = fitted.estimator, method if method and type(method)._keep is not IntervalMethod._keep else None
        size = max(slots_of(scheme), fitted.estimator._nodes(model) // NODES_A_SLOT)
        job = Job.of(_resample, settings, fitted.distribution, scheme, model, size=size)
        draws, self._resampled = replicate(Run(job, self.resamples, seed, stream=1))[_resample].kept
        self.estimates: dict[str, np.ndarray] = {name: draws[name] for name in model.free}
        self.failed = int(np.isnan(draws[model.free[0]]).sum())
        require_most(self.failed, self.resamples)
        self.standard_errors = {name: float(np.nanstd(values, ddof=1)) for name, values in self.estimates.items()}
        self.bias_corrected: dict[str, float] = {}
        for name, values in self.estimates.items():
            estimate, mean = self._params[name], float(np.nanmean(values))
            self.bias_corrected[name] = estimate**2 / mean if is_positive(model.family, name) else 2 * estimate - mean

    def _table(self) -> Table:
        rows = (
            {
                "parameter": name,
                "estimate": self._params[name],
                "bias_corrected": value,
                "se": self.standard_errors[name],
            }
            for name, value in self.bias_corrected.items()
        )
        return Table(rows, f"Parametric bootstrap: {self.resamples:,} resamples, {self.failed:,} failed")
