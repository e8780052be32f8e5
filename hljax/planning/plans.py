"""What to expect of one test."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hljax.censoring import Scheme
from hljax.censoring.scheme import checked_scheme
from hljax.distributions import Distribution
from hljax.engine.host import checked_seed
from hljax.errors import FitError
from hljax.planning import quadrature, simulation
from hljax.planning.setting import Expected, Setting, Target, checked_setting, checked_target
from hljax.tables import Table, Tabular
from hljax.validation import as_list, whole_number

SINGULAR = 1e-10  # The least eigenvalue of an information matrix with a unit diagonal that is not rounding.


def variance_and_error(expected: Expected, target: Target) -> tuple[float, float]:
    """gᵀ I⁻¹ g, and the error that it inherits from I. Both are infinite if I cannot be told from singular."""
    information = expected.information
    if not np.all(np.diag(information) > 0):
        return math.inf, math.inf
    sizes = np.sqrt(np.diag(information))
    balanced = information / np.outer(sizes, sizes)
    if np.linalg.eigvalsh(balanced)[0] < SINGULAR:
        return math.inf, math.inf
    direction = np.linalg.solve(balanced, target.gradient / sizes) / sizes
    variance = direction @ target.gradient
    if expected.draws is None:
        error = np.abs(direction) @ expected.information_error @ np.abs(direction)
    else:
        error = simulation.mean_and_error(expected.draws @ direction @ direction)[1]
    return (float(variance), float(error)) if 3 * error < variance else (math.inf, math.inf)


class Plan(Tabular):
    """What to expect of a test: the result of `plan`, `sample_size` and `optimal_removals`.

    Each `_error` is numerical: a Monte Carlo standard error, or the quadrature's estimate of its own.

    Attributes:
        truth: The distribution assumed.
        scheme: The test. Its `n` is the number of units.
        parameters: The names of the free parameters, in the order of the matrix.
        information: The expected Fisher information of the whole test, as a matrix.
        information_error: The error of each entry.
        duration: The expected time at which the test stops. Under a very heavy tail it is
            infinite, or NaN if simulated.
        duration_error: Its error.
        failures: The expected number of failures, timed or not.
        failures_error: Its error.
        replications: How many tests were simulated, or None for quadrature.
    """

    def __init__(self, setting: Setting, scheme: Scheme, expected: Expected, targets: Iterable[Target]) -> None:
        self.truth, self.parameters, self.scheme = setting.truth, setting.free, scheme
        self.information, self.information_error = expected.information, expected.information_error
        self.duration, self.duration_error = expected.duration, expected.duration_error
        self.failures, self.failures_error = expected.failures, expected.failures_error
        self.replications = None if expected.draws is None else len(expected.draws)
        self._setting, self._expected = setting, expected
        shown = [*(checked_target(setting, name) for name in setting.free), *targets]
        self._targets = list({target.name: target for target in shown}.values())

    def standard_error(self, quantity: str | None = None) -> float:
        """The large-sample standard error of the MLE, √(gᵀ I⁻¹ g), where g is the quantity's gradient.

        Args:
            quantity: A parameter, "mean", "B10", "quantile(p)" or "reliability(t)". By default,
                the only free parameter, or else the scale.

        Examples:
            >>> round(hl.plan(hl.Exponential(scale=2.0), hl.TypeII(40, 25)).standard_error("mean"), 6)
            0.4
        """
        variance, _ = variance_and_error(self._expected, checked_target(self._setting, quantity))
        if math.isinf(variance):
            raise FitError(self._singular())
        return math.sqrt(variance)

    def rows(self) -> Table:
        """The table, as dicts of `quantity`, `value` and `numerical_error`."""
        found = [("duration", self.duration, self.duration_error), ("failures", self.failures, self.failures_error)]
        for i, j in zip(*np.triu_indices(len(self.parameters)), strict=True):
            label = f"information({self.parameters[i]}, {self.parameters[j]})"
            found.append((label, float(self.information[i, j]), float(self.information_error[i, j])))
        notes = (
            [] if math.isfinite(self.duration) else ["The duration's tail is too heavy for it to have a usable mean."]
        )
        for target in self._targets:
            variance, error = variance_and_error(self._expected, target)
            if math.isinf(variance):
                variance = error = math.nan
                notes.append(self._singular())
            se = math.sqrt(variance)
            found.append((f"se({target.name})", se, error / (2 * se)))
            if size := abs(target.value):
                found.append((f"relative_se({target.name})", se / size, error / (2 * se * size)))
        rows = (
            {"quantity": name, "value": value, "numerical_error": float(f"{error:.2g}")} for name, value, error in found
        )
        route = f"{self.replications:,} simulated tests" if self.replications else "by quadrature"
        return Table(rows, f"{self.scheme}\n{self.truth!r}; {route}", dict.fromkeys(notes))

    def _table(self) -> Table:
        return self.rows()

    def _singular(self) -> str:
        return (
            f"The information on {' and '.join(self.parameters)} is singular, or within its numerical error of it. "
            "Fix a parameter, or plan a test that records more."
        )


def checked_simulation(replications: Any, seed: Any) -> tuple[int | None, int]:
    if replications is not None:
        limits = simulation.FEWEST_REPLICATIONS, simulation.MOST_REPLICATIONS
        replications = whole_number("replications", replications, *limits)
    return replications, checked_seed(seed)


def expect(setting: Setting, scheme: Scheme, replications: int | None, seed: int) -> Expected:
    removals = quadrature.removals_of(scheme) if replications is None else None
    if removals is None:
        expected = simulation.expect_by_simulation(setting, scheme, replications, seed)
    else:
        expected = quadrature.expect_by_quadrature(setting, removals)
    for name, information in zip(setting.free, np.diag(expected.information), strict=True):
        if information == 0:
            raise FitError(
                f"The information on {name} is 0, or too small for float64. "
                "Fix it if it has no effect, or measure time in units nearer a typical lifetime."
            )
    return expected


def plan(
    truth: Distribution,
    scheme: Scheme,
    fixed: Mapping[str, float] | None = None,
    *,
    quantities: str | Iterable[str] = (),
    replications: int | None = None,
    seed: int = 0,
) -> Plan:
    """The expected Fisher information, duration and number of failures of a test.

    Complete, Type-II and progressive Type-II tests are integrated, and the rest are simulated.

    Args:
        truth: The distribution that the lifetimes are assumed to follow. Its location is known.
        scheme: The test.
        fixed: The parameters that will not be estimated, at the truth's values.
        quantities: What else to list standard errors for, such as "mean" or "B10".
        replications: Simulate this many tests, whatever the scheme. By default, a simulation
            draws about four million lifetimes.
        seed: The seed of any simulation.

    Examples:
        >>> round(float(hl.plan(hl.HalfLogistic(), hl.Complete(1)).information[0, 0]), 6)  # (3 + π²)/9
        1.429956
    """
    setting, scheme = checked_setting(truth, fixed), checked_scheme(scheme)
    targets = [checked_target(setting, text) for text in as_list(quantities)]
    return Plan(setting, scheme, expect(setting, scheme, *checked_simulation(replications, seed)), targets)
