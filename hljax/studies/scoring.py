"""One replication of a study, in stages: simulate a test, fit it by each method, and find each interval."""

from collections.abc import Hashable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from hljax.censoring import SCHEMES
from hljax.censoring.padding import PaddedScheme
from hljax.engine.jobs import Job, Outcome, Stage
from hljax.estimators import Estimator, Status
from hljax.estimators.base import accepts_padding
from hljax.estimators.estimation import run_estimator, without_scheme
from hljax.intervals import resampling
from hljax.intervals.base import Problem
from hljax.intervals.credible import FINE
from hljax.intervals.methods import CREDIBLE, centre_estimator, compute_bounds, is_resampled
from hljax.intervals.pivot import pivot_limits
from hljax.studies.design import Design, ScoredInterval, in_dtype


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


def _simulate(dtype: str, bare: bool, key: Array, scheme: Any, truth: Any, quantities: Any) -> Outcome:
    sample = scheme.simulate(key, in_dtype(truth, dtype))
    return Outcome(passed=(without_scheme(sample) if bare else sample, [quantity(truth) for quantity in quantities]))


def _fit(estimator: Estimator, dtype: str, keep: bool, _: Array, test: Any, *wanted: Any) -> Outcome:
    (sample, targets), (model, quantities) = test, in_dtype(wanted, dtype)
    params, status = run_estimator(estimator, sample, model)
    values = [quantity(model.family(**params)).astype(jnp.float64) for quantity in quantities]
    misses = [jnp.where(status == 0, value - target, 0) for value, target in zip(values, targets, strict=True)]
    # A successful fit's parameters are finite, but its mean need not be.
    lost = {i: ~jnp.isfinite(misses[i]) for i, quantity in enumerate(quantities) if quantity.kind not in params}
    misses = [jnp.where(lost[index], 0, miss) if index in lost else miss for index, miss in enumerate(misses)]
    kept = ([jnp.where(status == 0, value, jnp.nan) for value in values], status) if keep else ()
    errors = [[miss, miss**2, miss**4] for miss in misses]
    return Outcome((errors, lost), kept, status.astype(jnp.int8), {name: params[name] for name in model.free})


def _cover(method: str, estimator: Any, resamples: int, dtype: str, key: Array, test: Any, *inputs: Any) -> Outcome:
    """The inputs are the model, the quantities and the level; then the χ² limits, or a fit and perhaps the scheme."""
    (sample, targets), (model, quantities, level) = test, in_dtype(inputs[:3], dtype)
    aid: Any = None
    if inputs[3:]:
        aid = model.distribution(**inputs[3]) if isinstance(inputs[3], dict) else inputs[3]
    if resamples:
        # The sample's own draws use the key's low counters, so resampling branches off at a high one.
        keys = jax.random.split(jax.random.fold_in(key, 2**32 - 1), resamples)
        aid = aid, model.family(**lax.map(partial(resampling.refit, estimator, aid, inputs[4], model), keys).params)
    bounds = compute_bounds(method, estimator, Problem(sample, model, quantities, level), aid)
    return Outcome([_score_interval(*ends[:2], target) for ends, target in zip(bounds, targets, strict=True)])


def _score_interval(lower: Array, upper: Array, target: Array) -> list[Array]:
    found = lower <= upper
    return [found, (lower <= target) & (target <= upper), jnp.where(found, upper - lower, 0)]


def effort_of(design: Design) -> int:
    """About how many simple fits a replication takes."""
    methods = [interval.method for interval in design.intervals]
    resampled = any(is_resampled(method, design.scheme, design.model) for method in methods)
    return max(design.resamples if resampled else 1, FINE.nodes if set(methods) & set(CREDIBLE) else 1)


def study_job(design: Design, slots: int | None = None, keep: bool = False) -> Job:
    """Given a number of slots, its programs are those that other studies with so many share."""
    scheme, model = design.scheme, design.model
    data: dict[Hashable, Any] = {name: getattr(design, name) for name in ("truth", "model", "quantities", "level")}
    stages: dict[Hashable, Stage] = {}

    def simulated(estimator: Estimator | None) -> tuple[Hashable, Hashable]:
        """The names of the test and of the scheme, as this estimator must see them."""
        bare = estimator is None or accepts_padding(estimator)
        padded = bare and type(scheme) in SCHEMES
        data["scheme", bare] = PaddedScheme.of(scheme, slots) if padded and slots else scheme
        stages["test", bare] = Stage(_simulate, (design.dtype, bare), (("scheme", bare), "truth", "quantities"))
        return ("test", bare), ("scheme", bare)

    def fitted(estimator: Estimator) -> Hashable:
        inputs = simulated(estimator)[0], "model", "quantities"
        return stages.setdefault(estimator, Stage(_fit, (estimator, design.dtype, keep), inputs)) and estimator

    def covering(interval: ScoredInterval) -> Stage:
        method, own = interval.method, design.methods[interval.label] if interval.label else None
        centre, resampled = centre_estimator(method, own, scheme, model), is_resampled(method, scheme, model)
        test, seen = simulated(centre or own)
        aids = [*([fitted(centre)] if centre else []), *[seen] * resampled]
        if method == "exact" and not resampled:
            failures = int(scheme.record(np.arange(1.0, scheme._slots + 1)).failure_count)
            data["limits"], aids = pivot_limits(failures, design.level), ["limits"]
        settings = method, centre or own, design.resamples * resampled, design.dtype
        return Stage(_cover, settings, (test, "model", "quantities", "level", *aids))

    for estimator in design.methods.values():
        fitted(estimator)
    for interval in design.intervals:
        stages[interval] = covering(interval)
    return Job(stages, data, slots or scheme._slots, effort_of(design), split=slots is not None)


def as_totals(outcomes: dict[Hashable, Outcome], design: Design) -> Totals:
    fits, quantities = [outcomes[estimator] for estimator in design.methods.values()], len(design.quantities)
    return Totals(
        np.array([fit.counted[: len(Status)] for fit in fits]),
        np.array([fit.summed[0] for fit in fits]),
        np.array([[fit.summed[1].get(index, 0) for index in range(quantities)] for fit in fits], int),
        np.reshape([outcomes[interval].summed for interval in design.intervals], (-1, quantities, 3)),
    )
