"""Kolmogorov–Smirnov, Cramér–von Mises and Anderson–Darling checks for censored samples.

Each compares the fitted cdf u with the Kaplan–Meier estimate, over the stretches of the test where
that estimate is known: not inside a gap, and not after the end. On a complete sample they are the
classical statistics.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

from hljax.censoring import Sample
from hljax.censoring.scheme import slots_of
from hljax.distributions import Distribution
from hljax.distributions.traits import loc_of
from hljax.engine import programs
from hljax.engine.jobs import Job, Outcome
from hljax.engine.running import Run, replicate
from hljax.errors import FitError
from hljax.estimators import Estimator
from hljax.estimators.estimation import run_estimator
from hljax.estimators.objectives import running_recorded
from hljax.inference.bootstrap import checked_resamples, require_most
from hljax.inference.padding import padded
from hljax.inference.point import Fitted
from hljax.tables import Table

TESTS = ("Kolmogorov-Smirnov", "Cramer-von Mises", "Anderson-Darling")


def distances(distribution: Distribution, sample: Sample) -> Array:
    """The three statistics."""
    failures, survivors, gaps = sample.failures, sample.survivors, sample.gaps
    previous, last = running_recorded(sample, failures.time, -jnp.inf)
    previous_level, last_level = running_recorded(sample, failures.cdf_after, 0.0)
    half_step = 0.5 / sample.n
    end = jnp.max(jnp.where(survivors.count > 0, survivors.time, last), initial=-jnp.inf)
    end = jnp.where(last_level > 1 - half_step, jnp.inf, jnp.maximum(end, last))
    missed_at_end = jnp.any((gaps.count > 0) & (gaps.upper > last))

    # A stretch ends at each failure, and one more runs from the last failure to the end of the test.
    starts, ends = jnp.append(previous, last), jnp.append(failures.time, end)
    level = jnp.append(failures.cdf_before, last_level)
    known = jnp.append(failures.recorded & (failures.cdf_before < previous_level + half_step), ~missed_at_end)
    a, b = distribution.cdf(starts), distribution.cdf(ends)

    at_failures = jnp.maximum(failures.cdf_after - b[:-1], b[:-1] - failures.cdf_before)
    largest = jnp.maximum(
        jnp.max(jnp.where(failures.recorded, at_failures, 0)), jnp.where(known[-1], b[-1] - last_level, 0)
    )
    squares = ((b - level) ** 3 - (a - level) ** 3) / 3
    early = jnp.where(level > 0, level**2 * (distribution.log_cdf(ends) - distribution.log_cdf(starts)), 0)
    late = jnp.where(ends < jnp.inf, (1 - level) ** 2 * (distribution.log_sf(starts) - distribution.log_sf(ends)), 0)
    # A failure at the location itself, as when that is fitted, would make the weighted integral infinite.
    weighted = jnp.where((starts > loc_of(distribution)) | (level == 0), early + late - (b - a), 0)
    return jnp.stack([largest, *(sample.n * jnp.sum(jnp.where(known, terms, 0)) for terms in (squares, weighted))])


def _exceedances(estimator: Estimator, key: Array, *data: Any) -> Outcome:
    distribution, scheme, model, observed = data
    sample = scheme.simulate(key, distribution)
    params, status = run_estimator(estimator, sample, model)
    # The margin keeps rounding from splitting statistics that are equal, as a tiny sample's can be.
    as_far = distances(model.family(**params), sample) >= observed * (1 - 1e-9)
    return Outcome(summed=(status == 0, as_far & (status == 0)))


def goodness_of_fit(fitted: Fitted, resamples: int, seed: int) -> Table:
    scheme, resamples = fitted.scheme_for("A fit check"), checked_resamples(resamples)
    if not fitted.sample.times.size:
        raise FitError("A fit check needs at least one timed failure.")
    observed = programs.run(distances, (), fitted.distribution, padded(fitted.sample))
    job = Job.of(
        _exceedances, (fitted.estimator,), fitted.distribution, scheme, fitted.model, observed, size=slots_of(scheme)
    )
    fits, counts = replicate(Run(job, resamples, seed, stream=1))[_exceedances].summed
    failed = resamples - int(fits)
    require_most(failed, resamples)
    rows = (
        {
            "test": test,
            "statistic": float(statistic),
            "p_value": float((count + 1) / (fits + 1)),
            "failed": failed,
        }
        for test, statistic, count in zip(TESTS, observed, counts, strict=True)
    )
    return Table(rows, f"Fit checks, calibrated on {resamples:,} refitted repeats of the test")
