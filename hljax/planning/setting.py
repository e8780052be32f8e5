"""What a plan assumes, and what it is asked about."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from hljax.distributions import Distribution
from hljax.distributions.model import build_model, checked_distribution, checked_values
from hljax.distributions.traits import loc_of
from hljax.engine import programs
from hljax.errors import FitError, InputError
from hljax.quantities import Quantity, parse_quantity


class Setting(NamedTuple):
    """The true distribution, and the names of the parameters that the test is to estimate."""

    truth: Distribution
    free: tuple[str, ...]


class Target(NamedTuple):
    """A quantity's true value, and its gradient in the free parameters."""

    name: str
    value: float
    gradient: np.ndarray


class Expected(NamedTuple):
    """What a test yields on average. A simulation also keeps each replication's information, as `draws`."""

    information: np.ndarray
    information_error: np.ndarray
    draws: np.ndarray | None
    duration: float
    duration_error: float
    failures: float
    failures_error: float


def checked_setting(truth: Any, fixed: Mapping[str, float] | None) -> Setting:
    truth = checked_distribution(truth)
    model = build_model(type(truth), fixed, fit_loc=False, loc=loc_of(truth))
    for name, value in checked_values(type(truth), model.fixed).items():
        if value != truth.params[name]:
            raise InputError(
                f"{name} is fixed at {value!r}, but the truth has {name} = {truth.params[name]!r}. "
                "A plan assumes that the model is right, so make the two equal."
            )
    return Setting(truth, model.free)


def free_values(free: tuple[str, ...], distribution: Distribution) -> Array:
    return jnp.stack([distribution.params[name] for name in free])


def with_values(free: tuple[str, ...], distribution: Distribution, values: Any) -> Distribution:
    return distribution.replace(**dict(zip(free, values, strict=True)))


def _value_and_gradient(free: tuple[str, ...], truth: Distribution, quantity: Quantity) -> tuple[Array, Array]:
    gradient = jax.jacfwd(lambda values: quantity.value(with_values(free, truth, values)))(free_values(free, truth))
    return quantity.value(truth), gradient


def checked_target(setting: Setting, text: Any) -> Target:
    """The quantity that `text` names. With no text, the only free parameter, or else the scale."""
    truth, free = setting
    if text is None:
        if len(free) > 1 and "scale" not in free:
            raise InputError(f"Say which quantity matters, such as {' or '.join(free)}.")
        text = free[0] if len(free) == 1 else "scale"
    if text in ("reliability", "hazard", "quantile"):
        raise InputError(f"Say where to take the {text}, such as '{text}(0.5)'.")
    quantity = parse_quantity(text, type(truth))
    if text in free:
        return Target(text, truth.params[text], np.eye(len(free))[free.index(text)])
    if text in tuple(truth.params):
        raise InputError(
            f"{text} is taken as known, so it has no standard error. The test estimates {', '.join(free)}."
        )
    value, gradient = programs.run(_value_and_gradient, (free,), truth, quantity)
    if not (np.isfinite(value) and np.isfinite(gradient).all()):
        raise FitError(f"The {quantity.name} of {truth!r} is not finite. Plan for a quantile instead.")
    if not gradient.any():
        raise InputError(f"{quantity.name} is {value:g} whatever the {' and '.join(free)}, so no test informs on it.")
    return Target(quantity.name, float(value), gradient)
