"""Priors on one parameter θ."""

import math
from typing import ClassVar

import jax.numpy as jnp
from jax import Array

from hljax.errors import InputError
from hljax.numerics.record import Record
from hljax.validation import finite_number, positive_number


class Prior(Record):
    """The prior of one parameter. Subclass it, and define `log_density`, to add your own.

    Its fields are settings: they must be hashable, and they are never traced.

    Attributes:
        limits: Where the density is positive. It may be a property. The parameter's own range narrows it.
    """

    limits: ClassVar[tuple[float, float]] = (-math.inf, math.inf)

    def log_density(self, value: Array) -> Array:
        """Of the parameter itself, not of its log, up to a constant. It must be smooth inside `limits`."""
        raise NotImplementedError(f"{type(self).__name__} must define log_density(self, value).")


class GammaPrior(Prior):
    """The prior ∝ θ^(shape−1)·e^(−rate·θ). Either may be 0; both at 0 give 1/θ."""

    shape: float
    rate: float

    limits = (0.0, math.inf)

    def __post_init__(self) -> None:
        self._set(**{name: positive_number(name, getattr(self, name), or_zero=True) for name in ("shape", "rate")})

    def log_density(self, value: Array) -> Array:
        return (self.shape - 1) * jnp.log(value) - self.rate * value


class QuasiPrior(Prior):
    """The improper prior ∝ θ^(−power). For a parameter that may be negative, such as `loc`, it is flat."""

    power: float

    def __post_init__(self) -> None:
        self._set(power=finite_number("power", self.power))

    def log_density(self, value: Array) -> Array:
        return -self.power * jnp.log(value) if self.power else jnp.zeros_like(value)


class NormalPrior(Prior):
    """The normal prior with this mean and standard deviation. For a positive parameter it is cut off at 0."""

    mean: float
    sd: float

    def __post_init__(self) -> None:
        self._set(mean=finite_number("mean", self.mean), sd=positive_number("sd", self.sd))

    def log_density(self, value: Array) -> Array:
        return -(((value - self.mean) / self.sd) ** 2) / 2


class LogNormalPrior(Prior):
    """The prior under which log θ is normal, with this mean and standard deviation."""

    log_mean: float
    log_sd: float

    limits = (0.0, math.inf)

    def __post_init__(self) -> None:
        self._set(log_mean=finite_number("log_mean", self.log_mean), log_sd=positive_number("log_sd", self.log_sd))

    def log_density(self, value: Array) -> Array:
        return -(((jnp.log(value) - self.log_mean) / self.log_sd) ** 2) / 2 - jnp.log(value)


class UniformPrior(Prior):
    """The flat prior between two values."""

    lower: float
    upper: float

    def __post_init__(self) -> None:
        self._set(lower=finite_number("lower", self.lower), upper=finite_number("upper", self.upper))
        if self.lower >= self.upper:
            raise InputError(f"lower must be less than upper, but they are {self.lower:g} and {self.upper:g}.")

    @property
    def limits(self) -> tuple[float, float]:  # type: ignore[override]
        return self.lower, self.upper

    def log_density(self, value: Array) -> Array:
        return jnp.zeros_like(value)
