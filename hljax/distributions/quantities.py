"""The numbers that people want from a distribution, each with a name."""

import re
from typing import Any

import jax.numpy as jnp
from jax import Array

from hljax.distributions.base import Distribution
from hljax.errors import InputError
from hljax.numerics.record import Record
from hljax.validation import positive_number, probability


class Quantity(Record):
    """A parameter, "mean", or "reliability" or "quantile" at a time or share that is data."""

    kind: str
    at: Any = 0.0

    static_fields = ("kind",)

    @property
    def name(self) -> str:
        return f"{self.kind}({float(self.at):.12g})" if self.kind in _CHECKS else self.kind

    def __call__(self, distribution: Distribution) -> Array:
        if self.kind in distribution.params:
            return jnp.asarray(distribution.params[self.kind])
        if self.kind == "mean":
            return distribution.mean()
        return distribution.sf(self.at) if self.kind == "reliability" else distribution.quantile(self.at)


_CHECKS = {
    "reliability": lambda at: positive_number("The time of a reliability", at, or_zero=True),
    "quantile": lambda at: probability("The share of a quantile", at),
}


def parse_quantity(text: Any, family: type[Distribution], at: Any = None) -> Quantity:
    """Read "scale", "mean", "reliability(50)", "quantile(0.1)" or "B10", or a bare kind with `at`."""
    number = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
    if at is None and isinstance(text, str) and text not in family._field_names():
        if match := re.fullmatch(rf"(reliability|quantile)\({number}\)", text):
            text, at = match[1], float(match[2])
        elif match := re.fullmatch(rf"[Bb]{number}", text):
            text, at = "quantile", float(match[1]) / 100
    if text in ("reliability", "quantile"):
        if at is None:
            raise InputError(f"Say where to take the {text}: '{text}(...)', or at=... in Python.")
        return Quantity(text, _CHECKS[text](at))
    if text not in (*family._field_names(), "mean"):
        raise InputError(
            f"Unknown parameter or quantity {text!r}. Choose from: {', '.join(family._field_names())}, "
            "mean, reliability(t), quantile(p), or a B life such as B10."
        )
    if at is not None:
        raise InputError(f"at goes with 'reliability' or 'quantile', not with {text!r}.")
    return Quantity(text)
