"""The suite that every shipped distribution passes, for use on your own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from hljax.censoring import MultiplyTypeII, Sample
from hljax.distributions import Distribution, support
from hljax.distributions.model import build_model, checked_distribution
from hljax.distributions.traits import loc_of, scale_of
from hljax.engine import host, programs
from hljax.errors import InputError
from hljax.estimators import MLE, Status, log_likelihood
from hljax.estimators.estimation import run_estimator
from hljax.numerics.derivatives import Local, differentiate
from hljax.numerics.precision import host_settings

SHARES = np.array([1e-6, 1e-3, 0.05, 0.3, 0.5, 0.7, 0.95, 1 - 1e-3, 1 - 1e-6])
DRAWS = 20_000
FALSE_ALARM = 1e-6
TRIAL = MultiplyTypeII(400, "3-190,194-396")  # Timed failures, gaps and survivors.
# Each member's names in SciPy: in its frozen distributions, and in its newer classes.
_SCIPY_NAMES = {
    "log_pdf": ("logpdf",),
    "pdf": ("pdf",),
    "cdf": ("cdf",),
    "sf": ("sf", "ccdf"),
    "log_cdf": ("logcdf",),
    "log_sf": ("logsf", "logccdf"),
}
Expect = Callable[..., None]


def _measure(distribution: Distribution) -> dict[str, Any]:
    x = distribution.quantile(SHARES)
    values = {name: getattr(distribution, name)(x) for name in (*_SCIPY_NAMES, "hazard")}
    slope = jax.jvp(distribution.cdf, (x,), (jnp.ones_like(x),))[1]
    shares = distribution.cdf(distribution.sample(host.as_key(host.key_words(0)), DRAWS))
    return values | {
        "x": x,
        "slope": slope,
        "shares": shares,
        "gap": distribution.log_interval(x[:-1], x[1:]),
        "mean": distribution.mean(),
        "far": distribution.sf(x[-1] + (x[-1] - loc_of(distribution)) * np.array([0.1, 1])),
        "trial": distribution.quantile(np.arange(1, TRIAL.n + 1) / (TRIAL.n + 1)),
    }


def _derivatives(distribution: Distribution, x: Any) -> tuple[Local, Any]:
    """Of a sum of every log term: forwards as a search takes them, and in reverse as `jax.grad` does."""

    def total(values: Any) -> Any:
        d = distribution.replace(**dict(zip(distribution.params, values, strict=True)))
        before = loc_of(d) - 1  # Where masks must hold.
        terms = d.log_pdf(x), d.log_sf(jnp.append(x, before)), d.log_cdf(x), d.log_interval(x[:-1], x[1:])
        return sum(jnp.sum(term) for term in terms)

    values = tuple(distribution.params.values())
    return differentiate(total, values), jax.grad(total)(values)


def _trial_fit(truth: Distribution, sample: Sample) -> tuple[Any, Any]:
    """The status of a fit from the family's defaults, and its log-likelihood less the truth's."""
    params, status = run_estimator(MLE(), sample, build_model(type(truth), None, False, loc_of(truth)))
    return status, log_likelihood(type(truth)(**params), sample) - log_likelihood(truth, sample)


def _expect(subject: str, fault: str, actual: Any, desired: Any, rtol: float, atol: float = 0) -> None:
    import chex  # Slow to import.

    actual, desired = np.broadcast_arrays(np.asarray(actual, float), np.asarray(desired, float))
    chex.assert_equal(bool(np.isnan(actual).any()), False, custom_message=f"{subject}: {fault}; it is NaN")
    chex.assert_trees_all_close(actual, desired, rtol=rtol, atol=atol, custom_message=f"{subject}: {fault}")


def _check_values(expect: Expect, distribution: Distribution, found: dict[str, Any], rtol: float) -> None:
    x = found["x"]
    # Near a nonzero location or an upper bound, x itself has too few digits to give a tiny share back.
    rounding = 4 * np.nanmax(found["pdf"] * np.spacing(np.abs(x)), initial=0)
    expect("the quantile does not invert the cdf", found["cdf"], SHARES, rtol, rounding)
    expect("the survival is not 1 - cdf", found["sf"], 1 - SHARES, rtol, rounding)
    expect("the survival does not vanish far out (is upper_bound missing?)", found["far"], 0, 0, 2 * SHARES[0])
    expect("the density is not the slope of the cdf", found["pdf"], found["slope"], rtol)
    expect("an interval's probability is not a difference of cdfs", np.exp(found["gap"]), np.diff(found["cdf"]), rtol)
    largest_miss = np.sqrt(np.log(2 / FALSE_ALARM) / (2 * DRAWS))  # Dvoretzky–Kiefer–Wolfowitz.
    expect("the draws do not follow the cdf", np.sort(found["shares"]), np.arange(DRAWS) / DRAWS, 0, largest_miss)
    with host_settings():
        z = jnp.asarray((x - loc_of(distribution)) / scale_of(distribution))
        uncompiled = np.exp(distribution.standard_log_pdf(z)) / scale_of(distribution)
    expect("compiled and uncompiled densities differ", found["pdf"], uncompiled, rtol)


def _check_derivatives(expect: Expect, distribution: Distribution, x: np.ndarray) -> None:
    try:
        local, reverse = programs.run(_derivatives, (), distribution, x)
    except (NotImplementedError, ValueError) as error:
        raise AssertionError(f"{distribution!r}: a fit needs two derivatives that JAX cannot take: {error}") from None
    room = min(
        1, 100 * (scale_of(distribution) * float(support.upper(distribution)) / (x[-1] - loc_of(distribution)) - 1)
    )
    steps = [1e-6 * room * (x[0] - v if name == "loc" else abs(v) or 1) for name, v in distribution.params.items()]
    for index, ((name, value), step) in enumerate(zip(distribution.params.items(), steps, strict=True)):
        up, down = (
            programs.run(_derivatives, (), distribution.replace(**{name: value + s}), x)[0] for s in (step, -step)
        )
        slopes, difference = [local.gradient[index], reverse[index]], (up.value - down.value) / (2 * step)
        expect(f"the gradient in {name} misses its finite difference", slopes, difference, 1e-5, 1e-12 / step)
        bends, differences = np.multiply(local.hessian[index], steps), np.subtract(up.gradient, down.gradient) * steps
        expect(
            f"the curvature in {name} misses its finite difference", bends, differences / (2 * step), 1e-4, 1e-12 / step
        )


def _check_fit(expect: Expect, distribution: Distribution, lifetimes: np.ndarray) -> None:
    if set(distribution.params) <= {"loc"}:
        return
    code, gain = programs.run(_trial_fit, (), distribution, TRIAL.record(lifetimes).replace(scheme=None))
    expect(f"a trial fit to its own quantiles failed. {Status(int(code)).advice}", code, 0, 0)
    expect("a trial fit ended on a lower peak than the truth's (is single_peak true?)", np.minimum(gain, 0), 0, 0, 1e-6)


def _check_against(expect: Expect, reference: Any, found: dict[str, Any], rtol: float) -> None:
    def theirs(*names: str) -> Any:
        for name in names:
            if hasattr(reference, name):
                return getattr(reference, name)
        raise InputError(f"The reference must be a SciPy distribution, but {reference!r} has no {names[0]}.")

    x = found["x"]
    for name, names in _SCIPY_NAMES.items():
        expect(f"{name} differs from the reference", found[name], theirs(*names)(x), rtol, 1e-14)
    expect("the hazard differs from the reference", found["hazard"], theirs("pdf")(x) / theirs("sf", "ccdf")(x), rtol)
    expect("the quantile differs from the reference", x, theirs("ppf", "icdf")(SHARES), rtol)
    mean = np.nan_to_num(theirs("mean")(), nan=np.inf, posinf=np.inf)
    expect("the mean differs from the reference", found["mean"], mean, rtol)


def check_distribution(distribution: Distribution, reference: Any = None, rtol: float = 1e-7) -> None:
    """Raise `AssertionError`, naming the fault, unless the distribution is consistent and can be fitted.

    It checks the density against the cdf, the quantile, the draws (with a false-alarm rate of one in a
    million), two derivatives against finite differences, and compiled against uncompiled results. Then it
    fits the family, from its defaults, to a censored sample of the distribution's own quantiles.

    Args:
        distribution: A member of the family.
        reference: A `scipy.stats` distribution that it should equal as well: a frozen one, or a random variable.
        rtol: The relative error allowed in values.

    Examples:
        >>> from scipy import stats
        >>> hl.check_distribution(hl.Rayleigh(2.0), stats.rayleigh(scale=2.0))
    """
    distribution = checked_distribution(distribution)
    expect, found = partial(_expect, repr(distribution)), programs.run(_measure, (), distribution)
    _check_values(expect, distribution, found, rtol)
    if reference is not None:
        _check_against(expect, reference, found, rtol)
    _check_derivatives(expect, distribution, found["x"][3:-2])
    _check_fit(expect, distribution, found["trial"])
