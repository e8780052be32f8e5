"""Quantities as text."""

import re
from typing import Any

import numpy as np

from hljax.distributions import Distribution
from hljax.errors import InputError
from hljax.numerics.record import field_names
from hljax.quantities import members
from hljax.quantities.base import Quantity
from hljax.validation import number_list, refuse_where

_PLAIN = {kind.word: kind for kind in (members.Mean, members.Median, members.StandardDeviation, members.Entropy)}
_AT_POINT = {kind.word: kind for kind in (members.Reliability, members.Hazard, members.Quantile)}
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"


def _at(kind: type[members.AtPoint], at: Any) -> Quantity:
    if at is None:
        raise InputError(f"Say where to take the {kind.word}: '{kind.word}(...)', or at=... in Python.")
    if np.ndim(at) == 0:
        return kind(kind.checked(at))
    points = number_list("at", at)
    if not points.size:
        raise InputError(f"There is nowhere to take the {kind.word}: the list is empty.")
    refuse_where(np.isnan(points), "at", points, "NaN")
    for extreme in points.min(), points.max():
        kind.checked(extreme)
    return kind(points)


def _without_at(text: Any, family: type[Distribution]) -> Quantity:
    if isinstance(text, Quantity):
        return text
    if isinstance(text, type) and issubclass(text, Quantity):
        raise InputError(f"{text.__name__} is a class. Give an instance of it: {text.__name__}().")
    if isinstance(text, str):
        if text in field_names(family):
            return members.Parameter(text)
        if text in _PLAIN:
            return _PLAIN[text]()
        if match := re.fullmatch(rf"({'|'.join(_AT_POINT)})(?:\({_NUMBER}\))?", text):
            return _at(_AT_POINT[match[1]], match[2] and float(match[2]))
        if match := re.fullmatch(rf"[Bb]{_NUMBER}", text):
            return _at(members.Quantile, float(match[1]) / 100)
    raise InputError(
        f"Unknown parameter or quantity {text!r}. Choose from: {', '.join([*field_names(family), *_PLAIN])}, "
        "reliability(t), hazard(t), quantile(p), a B life such as B10, or an hl.Quantity."
    )


def parse_quantity(text: Any, family: type[Distribution], at: Any = None) -> Quantity:
    """Read "scale", "mean", "reliability(50)" or "B10", or a bare word with `at`. A parameter's name comes first."""
    if at is not None and isinstance(text, str) and text in _AT_POINT:
        return _at(_AT_POINT[text], at)
    quantity = _without_at(text, family)
    if at is not None:
        raise InputError(f"at goes with 'reliability', 'hazard' or 'quantile', not with {text!r}.")
    return quantity
