"""The suite that every shipped distribution passes, for use on your own."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from hljax.distributions import Distribution
from hljax.studies.design import checked_distribution
from hljax.tuning import programs

SHARES = np.array([1e-6, 1e-3, 0.05, 0.3, 0.5, 0.7, 0.95, 1 - 1e-3, 1 - 1e-6])
DRAWS = 20_000
FALSE_ALARM = 1e-6
_SCIPY_NAMES = {"log_pdf": "logpdf", "pdf": "pdf", "cdf": "cdf", "sf": "sf", "log_cdf": "logcdf", "log_sf": "logsf"}


def _measure(distribution: Distribution) -> dict[str, Any]:
    x = distribution.quantile(SHARES)
    values = {name: getattr(distribution, name)(x) for name in (*_SCIPY_NAMES, "hazard")}
    slope = jax.jvp(distribution.cdf, (x,), (jnp.ones_like(x),))[1]
    shares = distribution.cdf(distribution.sample(programs.as_key(programs.key_words(0)), DRAWS))
    gap = distribution.log_interval(x[:-1], x[1:])
    return values | {"x": x, "slope": slope, "shares": shares, "gap": gap, "mean": distribution.mean()}


def _score(distribution: Distribution, x: Any) -> tuple[Any, Distribution]:
    """A sum of every log term, and its gradient. One survivor is before the origin, where masks must hold."""

    def total(d: Distribution) -> Any:
        terms = d.log_pdf(x), d.log_sf(jnp.append(x, d._loc - 1)), d.log_cdf(x), d.log_interval(x[:-1], x[1:])
        return sum(jnp.sum(term) for term in terms)

    return jax.value_and_grad(total)(distribution)


def check_distribution(distribution: Distribution, reference: Any = None, rtol: float = 1e-7) -> None:
    """Raise `AssertionError`, naming the fault, unless the distribution's members agree with each other.

    It checks the density against the cdf, the quantile, the draws (with a false-alarm rate of one
    in a million), gradients against finite differences, and compiled against uncompiled results.

    Args:
        distribution: A member of the family.
        reference: A frozen `scipy.stats` distribution that it should equal as well.
        rtol: The relative error allowed in values.

    Examples:
        >>> from scipy import stats
        >>> hl.check_distribution(hl.Rayleigh(2.0), stats.rayleigh(scale=2.0))
    """
    distribution = checked_distribution(distribution)
    found = programs.run(_measure, (), distribution)
    x = found["x"]

    def expect(fault: str, actual: Any, desired: Any, tolerance: float = rtol, floor: float = 0) -> None:
        np.testing.assert_allclose(actual, desired, tolerance, floor, False, err_msg=f"{distribution!r}: {fault}")

    # Near a nonzero location, x itself has too few digits to give a tiny share back.
    rounding = 4 * np.nanmax(found["pdf"] * np.spacing(np.abs(x)), initial=0)
    expect("the quantile does not invert the cdf", found["cdf"], SHARES, floor=rounding)
    expect("the survival is not 1 - cdf", found["sf"], 1 - SHARES, floor=rounding)
    expect("the density is not the slope of the cdf", found["pdf"], found["slope"])
    expect("an interval's probability is not a difference of cdfs", np.exp(found["gap"]), np.diff(found["cdf"]))
    largest_miss = np.sqrt(np.log(2 / FALSE_ALARM) / (2 * DRAWS))  # Dvoretzky–Kiefer–Wolfowitz.
    expect("the draws do not follow the cdf", np.sort(found["shares"]), np.arange(DRAWS) / DRAWS, 0, largest_miss)
    with programs.host_settings():
        z = jnp.asarray((x - distribution._loc) / distribution._scale)
        uncompiled = np.exp(distribution.standard_log_pdf(z)) / distribution._scale
    expect("compiled and uncompiled densities differ", found["pdf"], uncompiled)

    inner = x[3:-1]
    gradient = programs.run(_score, (), distribution, inner)[1]
    for name, value in distribution.params.items():
        step = 1e-6 * (inner[0] - value if name == "loc" else abs(value) or 1)
        up, down = (
            programs.run(_score, (), distribution.replace(**{name: value + s}), inner)[0] for s in (step, -step)
        )
        expect(
            f"the gradient in {name} misses its finite difference",
            gradient.params[name],
            (up - down) / (2 * step),
            1e-5,
            1e-12 / step,
        )

    if reference is not None:
        for name, theirs in _SCIPY_NAMES.items():
            expect(f"{name} differs from the reference", found[name], getattr(reference, theirs)(x), floor=1e-14)
        expect("the hazard differs from the reference", found["hazard"], reference.pdf(x) / reference.sf(x))
        expect("the quantile differs from the reference", x, reference.ppf(SHARES))
        expect(
            "the mean differs from the reference",
            found["mean"],
            np.nan_to_num(reference.mean(), nan=np.inf, posinf=np.inf),
        )
