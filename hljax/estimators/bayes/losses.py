"""Losses, each as the rule that turns the posterior of a quantity g into an estimate."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array

from hljax.errors import InputError
from hljax.numerics.record import Record
from hljax.validation import finite_number

Function = Callable[[Array], Array]


class Marginal(Protocol):
    """The posterior of one quantity. An answer is NaN if it is infinite, or cannot be found."""

    def mean(self, function: Function) -> Array: ...
    def log_mean_exp(self, function: Function) -> Array: ...
    def quantile(self, share: Any) -> Array: ...
    def mle(self) -> Array: ...


class Loss(Record):
    """A loss, given by its Bayes rule. Subclass it, and define `estimate`, to add your own.

    Its fields are settings: they must be hashable, and they are never traced.
    """

    def estimate(self, posterior: Marginal) -> Array:
        """The value that minimises the posterior loss, as a pure JAX function.

        Args:
            posterior: That of one quantity g. `mean(f)` is E[f(g)], and `log_mean_exp(f)` is log E[exp f(g)],
                which cannot overflow. It also has `quantile(share)`, and `mle()`.
        """
        raise NotImplementedError(f"{type(self).__name__} must define estimate(self, posterior).")


def _nonzero(name: str, value: Any, instead: str) -> float:
    if (number := finite_number(name, value)) == 0:
        raise InputError(f"{name} must not be 0. {instead}")
    return number


class SquaredError(Loss):
    """Squared-error loss. The estimate is the posterior mean."""

    def estimate(self, posterior: Marginal) -> Array:
        return posterior.mean(lambda value: value)


class AbsoluteError(Loss):
    """Absolute-error loss. The estimate is the posterior median, which every proper posterior has."""

    def estimate(self, posterior: Marginal) -> Array:
        return posterior.quantile(0.5)


class Linex(Loss):
    """LINEX loss. The estimate is −log E[e^(−hθ)]/h, where h is `asymmetry`."""

    asymmetry: float

    def __post_init__(self) -> None:
        self._set(asymmetry=_nonzero("asymmetry", self.asymmetry, "Its limit is SquaredError()."))

    def estimate(self, posterior: Marginal) -> Array:
        return -posterior.log_mean_exp(lambda value: -self.asymmetry * value) / self.asymmetry


class GeneralEntropy(Loss):
    """General-entropy loss. The estimate is E[θ^(−q)]^(−1/q), where q is `asymmetry`."""

    asymmetry: float

    def __post_init__(self) -> None:
        self._set(asymmetry=_nonzero("asymmetry", self.asymmetry, "Use 1 for the plain entropy loss."))

    def estimate(self, posterior: Marginal) -> Array:
        return jnp.exp(-posterior.log_mean_exp(lambda value: -self.asymmetry * jnp.log(value)) / self.asymmetry)


class Balanced(Loss):
    """`weight` times a loss against the MLE, plus the rest times that loss against the truth.

    Under squared error the estimate is weight·MLE + (1 − weight)·E[θ].
    """

    loss: Loss
    weight: float

    def __post_init__(self) -> None:
        if not isinstance(self.loss, Loss):
            raise InputError(f"Write it as Balanced(loss, weight), with a loss such as Linex(1), not {self.loss!r}.")
        self._set(weight=finite_number("weight", self.weight))
        if not 0 <= self.weight < 1:
            raise InputError(f"weight must be at least 0 and less than 1, not {self.weight:g}. At 1, use mle.")

    def estimate(self, posterior: Marginal) -> Array:
        return self.loss.estimate(_WithMassAtMLE(posterior, self.weight) if self.weight else posterior)


class _WithMassAtMLE(NamedTuple):
    posterior: Marginal
    weight: float

    def mle(self) -> Array:
        return self.posterior.mle()

    def mean(self, function: Function) -> Array:
        return self.weight * function(self.mle()) + (1 - self.weight) * self.posterior.mean(function)

    def log_mean_exp(self, function: Function) -> Array:
        rest = jnp.log1p(-self.weight) + self.posterior.log_mean_exp(function)
        return jnp.logaddexp(jnp.log(self.weight) + function(self.mle()), rest)

    def quantile(self, share: Any) -> Array:
        estimate = self.mle()
        for part, inwards in ((share - self.weight, jnp.maximum), (share, jnp.minimum)):
            if 0 < part < 1 - self.weight:
                estimate = inwards(estimate, self.posterior.quantile(part / (1 - self.weight)))
        return estimate
