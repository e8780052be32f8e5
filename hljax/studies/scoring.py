"""One replication of a study: simulate a test, fit it by every method, and score the fits."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from hljax.estimators import Estimator, Status
from hljax.estimators.estimation import run_estimator
from hljax.intervals import resampling
from hljax.intervals.base import Problem
from hljax.intervals.credible import FINE
from hljax.intervals.methods import CREDIBLE, compute_bounds, resampled_estimator, uses_chi_square
from hljax.intervals.pivot import pivot_limits
from hljax.studies.design import Design, in_dtype
from hljax.studies.engine import Job, Outcome


class Totals(NamedTuple):
    """Sums over replications. Those of separate ranges of indices add up to those of the whole.

    Attributes:
        statuses: [method, status] counts.
        errors: [method, quantity, 3]: the error's first, second and fourth powers, over successful fits.
        not_finite: [method, quantity] counts of the successful fits whose error is not finite, and is left out.
        intervals: [interval, quantity, 3]: intervals found, those that cover, and their lengths.
    """

    statuses: Any
    errors: Any
    not_finite: Any
    intervals: Any


class _Settings(NamedTuple):
    estimators: tuple[Estimator, ...]
    intervals: tuple[tuple[str, Estimator], ...]
    resamples: int
    dtype: str
    keep: bool


def _replication(settings: _Settings, data: Any, key: Array) -> Outcome:
    truth, scheme, model, quantities, level, limits = data
    targets = [quantity(truth) for quantity in quantities]
    truth, model, quantities, level = in_dtype((truth, model, quantities, level), settings.dtype)
    sample = scheme.simulate(key, truth)

    statuses, errors, not_finite, kept = [], [], [], []
    for estimator in settings.estimators:
        params, status = run_estimator(estimator, sample, model)
        values = [quantity(model.family(**params)).astype(jnp.float64) for quantity in quantities]
        misses = [jnp.where(status == 0, value - target, 0) for value, target in zip(values, targets, strict=True)]
        # A successful fit's parameters are finite, but its mean need not be.
        derived = [index for index, quantity in enumerate(quantities) if quantity.kind not in params]
        not_finite.append({index: ~jnp.isfinite(misses[index]) for index in derived})
        for index, lost in not_finite[-1].items():
            misses[index] = jnp.where(lost, 0, misses[index])
        statuses.append(status.astype(jnp.int8))
        errors.append([[miss, miss**2, miss**4] for miss in misses])
        if settings.keep:
            kept.append(([jnp.where(status == 0, value, jnp.nan) for value in values], status))

    intervals = []
    for method, estimator in settings.intervals:
        aid = limits
        if resampled := resampled_estimator(method, estimator, scheme, model):
            fitted = model.family(**run_estimator(resampled, sample, model).params)
            # The sample's own draws use the key's low counters, so resampling branches off at a high one.
            keys = jax.random.split(jax.random.fold_in(key, 2**32 - 1), settings.resamples)
            draws = lax.map(partial(resampling.refit, resampled, fitted, scheme, model), keys)
            aid = fitted, model.family(**draws.params)
        bounds = compute_bounds(method, estimator, Problem(sample, model, quantities, level), aid)
        intervals.append([_score_interval(*ends[:2], target) for ends, target in zip(bounds, targets, strict=True)])
    return Outcome((errors, not_finite, intervals), kept, statuses)


def _score_interval(lower: Array, upper: Array, target: Array) -> list[Array]:
    found = lower <= upper
    return [found, (lower <= target) & (target <= upper), jnp.where(found, upper - lower, 0)]


def study_job(design: Design, keep: bool = False) -> Job:
    scheme, model, first = design.scheme, design.model, next(iter(design.methods.values()))
    intervals = tuple((method, design.methods[label] if label else first) for method, label in design.intervals)
    effort, limits = 1, np.zeros(2)
    for method, estimator in intervals:
        if method == "exact" and uses_chi_square(scheme, model):
            limits = pivot_limits(int(scheme.record(np.arange(1.0, scheme._slots + 1)).failure_count), design.level)
        elif resampled_estimator(method, estimator, scheme, model):
            effort = max(effort, design.resamples)
        elif method in CREDIBLE:
            effort = max(effort, FINE.nodes)
    settings = _Settings(tuple(design.methods.values()), intervals, design.resamples, design.dtype, keep)
    return Job(
        _replication,
        (settings,),
        (design.truth, scheme, model, design.quantities, design.level, limits),
        scheme._slots,
        effort,
    )


def as_totals(outcome: Outcome, design: Design) -> Totals:
    statuses = np.array(outcome.counted)[:, : len(Status)]
    errors, lost, intervals = outcome.summed
    quantities = len(design.quantities)
    not_finite = np.array([[counts.get(index, 0) for index in range(quantities)] for counts in lost], int)
    return Totals(statuses, np.array(errors), not_finite, np.reshape(intervals, (len(design.intervals), quantities, 3)))
