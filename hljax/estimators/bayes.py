"""Bayes estimates of one positive parameter θ, by quadrature in log θ.

Each prior is θ^(a−1)·e^(−bθ), and each loss needs an expectation E[θᵏ·e^(−hθ)]. That is
the ratio of the posterior's normalising constants at (a + k, b + h) and at (a, b).
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from hljax.censoring import Sample
from hljax.errors import InputError
from hljax.estimators.base import Estimate, Estimator, Model
from hljax.estimators.objectives import first_failure, log_likelihood
from hljax.estimators.starts import starting_values
from hljax.estimators.status import Status, first_fault
from hljax.numerics.quadrature import SHORT, Grid, grid_at_peak, log_integral, log_trapezoid, on_nodes
from hljax.numerics.record import Record
from hljax.validation import finite_number, positive_number


class GammaPrior(Record):
    """The prior ∝ θ^(shape−1)·e^(−rate·θ). Either may be 0; both at 0 give 1/θ."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        self._set(**{name: positive_number(name, getattr(self, name), or_zero=True) for name in ("shape", "rate")})

    def _gamma_form(self) -> tuple[float, float]:
        return self.shape, self.rate


class QuasiPrior(Record):
    """The improper prior ∝ θ^(−power)."""

    power: float

    def __post_init__(self) -> None:
        self._set(power=finite_number("power", self.power))

    def _gamma_form(self) -> tuple[float, float]:
        return 1 - self.power, 0.0


def _nonzero(name: str, value: Any, instead: str) -> float:
    if (number := finite_number(name, value)) == 0:
        raise InputError(f"{name} must not be 0. {instead}")
    return number


class SquaredError(Record):
    """Squared-error loss. The estimate is the posterior mean."""

    def _tilt(self) -> tuple[float, float]:
        return 1.0, 0.0

    def _decide(self, log_expectation: Array) -> Array:
        return jnp.exp(log_expectation)


class Linex(Record):
    """LINEX loss. The estimate is −log E[e^(−hθ)]/h, where h is `asymmetry`."""

    asymmetry: float

    def __post_init__(self) -> None:
        self._set(asymmetry=_nonzero("asymmetry", self.asymmetry, "Its limit is SquaredError()."))

    def _tilt(self) -> tuple[float, float]:
        return 0.0, self.asymmetry

    def _decide(self, log_expectation: Array) -> Array:
        return -log_expectation / self.asymmetry


class GeneralEntropy(Record):
    """General-entropy loss. The estimate is E[θ^(−q)]^(−1/q), where q is `asymmetry`."""

    asymmetry: float

    def __post_init__(self) -> None:
        self._set(asymmetry=_nonzero("asymmetry", self.asymmetry, "Use 1 for the plain entropy loss."))

    def _tilt(self) -> tuple[float, float]:
        return -self.asymmetry, 0.0

    def _decide(self, log_expectation: Array) -> Array:
        return jnp.exp(-log_expectation / self.asymmetry)


def log_posterior(log_value: Array, data: tuple[Sample, Model, Any, Any]) -> Array:
    """The unnormalised posterior density of log θ, under the prior with these a and b."""
    sample, model, a, b = data
    value = jnp.exp(log_value)
    return log_likelihood(model.distribution(**{model.free[0]: value}), sample) + a * log_value - b * value


def log_start(sample: Sample, model: Model) -> Array:
    return lax.stop_gradient(jnp.log(starting_values(sample, model).values[model.free[0]]))


# These two are traced once for all priors and losses, and a study merges the calls that repeat.


@jax.jit
def _short_posterior(start: Array, data: Any) -> tuple[Grid, Array]:
    grid = grid_at_peak(log_posterior, start, data, SHORT)
    return grid, on_nodes(log_posterior, grid.nodes, data)


@jax.jit
def _log_normalizers(start: Array, data: Any, k: Array, h: Array) -> tuple[Array, Array]:
    """At (a, b) and (a + k, b + h). The posterior's few nodes serve, unless the tilt is strong or a tail long."""
    sample, model, a, b = data
    grid, log_values = _short_posterior(start, data)
    values = jnp.exp(grid.nodes)
    quick = log_trapezoid(grid, log_values), log_trapezoid(grid, log_values + k * grid.nodes - h * values)
    mild = (jnp.abs(k) + jnp.abs(h) * values[len(values) // 2]) * grid.width**2 < 0.15

    def thorough() -> tuple[Array, Array]:
        priors = jnp.stack([a, a + k]), jnp.stack([b, b + h])
        plain, tilted = lax.map(lambda prior: log_integral(log_posterior, start, (sample, model, *prior)), priors)
        return plain, tilted

    return lax.cond((mild & jnp.isfinite(quick[0] + quick[1])) | jnp.isnan(grid.width), lambda: quick, thorough)


class Bayes(Estimator):
    """The Bayes estimate of the one free parameter: a shape with the scale known, or a scale.

    Examples:
        >>> method = hl.Bayes(prior=hl.GammaPrior(2, 1), loss=hl.Linex(0.5))
        >>> sample = hl.load_dataset("mann-fertig-airplane")
        >>> fit = hl.fit(sample, hl.ExponentiatedHalfLogistic, method, fixed={"scale": 1})
        >>> round(fit.params["shape"], 3)
        1.704
    """

    prior: GammaPrior | QuasiPrior = QuasiPrior(1.0)
    loss: SquaredError | Linex | GeneralEntropy = SquaredError()

    needs_timed_failure = False

    def __post_init__(self) -> None:
        if not isinstance(self.prior, GammaPrior | QuasiPrior):
            raise InputError(f"The prior must be a GammaPrior or a QuasiPrior, not {self.prior!r}.")
        if not isinstance(self.loss, SquaredError | Linex | GeneralEntropy):
            raise InputError(f"The loss must be SquaredError(), Linex(h) or GeneralEntropy(q), not {self.loss!r}.")

    @property
    def name(self) -> str:
        if self == Bayes():
            return "bayes"
        parts = (
            f"{type(part).__name__}({', '.join(f'{value:.12g}' for value in jax.tree.leaves(part))})"
            for part in (self.prior, self.loss)
        )
        return f"Bayes({', '.join(parts)})"

    def check(self, model: Model) -> None:
        if len(model.free) > 1 or not model.family._is_positive(model.free[0]):
            raise InputError(
                f"Bayes estimates one positive parameter, but {' and '.join(model.free)} would be free. "
                "Fix the others, or use mle or mps."
            )

    def estimate(self, sample: Sample, model: Model) -> Estimate:
        (a, b), (k, h), start = self.prior._gamma_form(), self.loss._tilt(), log_start(sample, model)
        data = sample.replace(scheme=None), model, a, b
        plain, tilted = _log_normalizers(start, data, k, h)
        failed = sample._failed_units
        at_origin = not model.family.mode_at_origin and first_failure(sample) == model._loc
        status = first_fault(
            (at_origin, Status.FAILURE_AT_ORIGIN),
            (jnp.isnan(plain) & (failed == 0), Status.NO_FAILURES),
            (jnp.isnan(plain), Status.IMPROPER_POSTERIOR),
            (jnp.isnan(tilted), Status.INFINITE_EXPECTATION),
        )
        return Estimate({model.free[0]: self.loss._decide(tilted - plain)}, status)
