"""Which interval method applies where, and one way to call them all."""

from typing import Any

import jax.numpy as jnp

from hljax.censoring import Scheme
from hljax.errors import InputError
from hljax.estimators import MLE, Bayes, Estimator, Model
from hljax.estimators.base import typical_values
from hljax.intervals import credible, pivot, resampling
from hljax.intervals.base import Bounds, Problem, is_known
from hljax.intervals.profile import profile
from hljax.intervals.wald import wald
from hljax.validation import one_of

INTERVALS = ("wald", "profile", "exact", "bootstrap", "equal_tailed", "hpd")
CREDIBLE = ("equal_tailed", "hpd")
PER_ESTIMATOR = ("bootstrap", *CREDIBLE)  # The others depend on the sample alone.
NO_SCHEME = (
    "{} must know how the test was run, and these data do not say. "
    "Give the scheme: scheme.observe(times), hl.read_file(path, scheme=...) or --scheme."
)


def uses_chi_square(scheme: Scheme | None, model: Model) -> bool:
    return scheme is not None and scheme._has_chi_square_pivot and len(model.free) == 1 and "loc" not in model.free


def objection(method: str, estimator: Estimator, scheme: Scheme | None, model: Model) -> str | None:
    """Why this interval method does not apply, if it does not."""
    if one_of("interval method", method, INTERVALS) in CREDIBLE and not isinstance(estimator, Bayes):
        return f"The {method} interval is Bayesian: fit with hl.Bayes, or use profile."
    if method in ("exact", "bootstrap") and scheme is None:
        return NO_SCHEME.format(f"The {method} interval") + " Or use profile."
    if method == "exact" and scheme is not None and not uses_chi_square(scheme, model):
        if scheme._uses_clock:
            return "No exact interval exists for a test with a time limit. Use profile or bootstrap."
        if model._shapes:
            return f"No exact interval exists here with {' and '.join(model.free)} free. Use profile or bootstrap."
    if method == "profile" and "loc" in model.free and model._shapes:
        return "With a shape and the location both free, the likelihood has no highest point. Use bootstrap."
    return None


def default_method(estimator: Estimator, scheme: Scheme | None, model: Model) -> str:
    """The first that applies, in the order that the coverage table in the documentation supports."""
    simulated_first = "loc" in model.free
    order = ("equal_tailed", "exact", *["bootstrap"] * simulated_first, "profile", "wald")
    return next(method for method in order if objection(method, estimator, scheme, model) is None)


def check_method(method: str, estimator: Estimator, scheme: Scheme | None, model: Model) -> None:
    if reason := objection(method, estimator, scheme, model):
        raise InputError(reason)


def is_resampled(method: str, scheme: Scheme | None, model: Model) -> bool:
    """Whether the method needs simulated repeats of the test."""
    return method == "bootstrap" or (method == "exact" and not uses_chi_square(scheme, model))


def centre_estimator(method: str, estimator: Estimator | None, scheme: Scheme | None, model: Model) -> Estimator | None:
    """The estimator on whose fit the interval is built, if any."""
    if method == "bootstrap":
        return estimator
    return MLE() if method in ("wald", "profile") or is_resampled(method, scheme, model) else None


def compute_bounds(method: str, estimator: Estimator | None, problem: Problem, aid: Any) -> list[Bounds]:
    """`aid` is the χ² limits, a fitted distribution, or one with its simulated repeats, as the method needs."""
    if method in CREDIBLE:
        assert isinstance(estimator, Bayes)
        bounds = (credible.highest_density if method == "hpd" else credible.equal_tailed)(problem, estimator)
    elif method in ("wald", "profile"):
        bounds = (wald if method == "wald" else profile)(problem, aid)
    else:
        bounds = resampling.from_draws(problem, *aid) if isinstance(aid, tuple) else pivot.chi_square(problem, aid)
    model, results = problem.model, []
    typical = model.family(**typical_values(model.family) | model.fixed)
    for quantity, (lower, upper, error) in zip(problem.quantities, bounds, strict=True):
        if quantity.kind in ("mean", "quantile") and "loc" in model.free:  # A life is never negative.
            lower = jnp.where(upper > 0, jnp.maximum(lower, 0), lower)
        if (known := is_known(quantity, model)) is not False:
            lower, upper = (jnp.where(known, quantity(typical), end) for end in (lower, upper))
            error = error if error is jnp.nan else jnp.where(known, 0, error)
        results.append(Bounds(lower, upper, jnp.asarray(error, lower.dtype)))
    return results
