"""What every lifetime distribution gets from its log-density and one log tail."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, ClassVar, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from hljax.distributions import defaults
from hljax.numerics.record import Record
from hljax.numerics.special import float_dtype, log1mexp, open_uniform

Method = TypeVar("Method", bound=Callable[..., Array])


def _as_numbers(value: Any) -> Any:
    """Lists and columns as arrays, and Python integers as floats, which cannot overflow."""
    if isinstance(value, int):
        return float(value)
    if isinstance(value, list | tuple):
        return jnp.asarray(value) if any(isinstance(item, Array) for item in value) else np.asarray(value, float)
    return np.asarray(value, float) if hasattr(value, "to_numpy") else value


def _compiled(method: Method) -> Method:
    """One compiled call when eager, and one trace however often an objective uses it."""
    jitted = jax.jit(method)

    @wraps(method)
    def call(self: Any, *arguments: Any, **keywords: Any) -> Array:
        return jitted(self, *map(_as_numbers, arguments), **{k: _as_numbers(v) for k, v in keywords.items()})

    return cast(Method, call)


class Distribution(Record):
    """A lifetime distribution. Subclass it to add your own.

    Declare the parameters as annotated fields with typical values as defaults. Define
    `standard_log_pdf`, and `standard_log_sf` or `standard_log_cdf`; `standard_quantile` is optional.
    They take z = (x − loc)/scale, always positive and finite. A family with no field
    `loc` starts at 0; one with no field `scale` gets z = x − loc.

    Attributes:
        real_parameters: The parameters, besides `loc`, that may be zero or negative.
        mode_at_origin: Whether the density never rises, which puts the MLE of `loc` at the first failure.
    """

    real_parameters: ClassVar[tuple[str, ...]] = ()
    mode_at_origin: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self._set(**{name: _as_numbers(value) for name, value in self.params.items()})

    def standard_log_pdf(self, z: Array) -> Array:
        """The log-density at scale 1 and location 0."""
        raise NotImplementedError(f"{type(self).__name__} must define standard_log_pdf.")

    def standard_log_sf(self, z: Array) -> Array:
        """The log-survival at scale 1 and location 0."""
        if not self._defines("standard_log_cdf"):
            raise NotImplementedError(f"{type(self).__name__} must define standard_log_sf or standard_log_cdf.")
        return log1mexp(-self.standard_log_cdf(z))

    def standard_log_cdf(self, z: Array) -> Array:
        """The log-cdf at scale 1 and location 0."""
        return log1mexp(-self.standard_log_sf(z))

    def standard_quantile(self, p: Array) -> Array:
        """The quantile at scale 1 and location 0, for 0 < p < 1. By default it is found numerically."""
        return self._standard_inverse_hazard(-jnp.log1p(-p))

    def standard_mean(self) -> Array:
        """The mean at scale 1 and location 0. By default it is found by quadrature."""
        return defaults.mean_by_quadrature(self._as(float_dtype(self)))

    @_compiled
    def log_pdf(self, x: ArrayLike) -> Array:
        """The log-density."""
        self, x = self._with(x)
        edge = jnp.where(x == self._loc, self._log_pdf_at_origin(), -jnp.inf)
        return self._on_support(self.standard_log_pdf, x, edge, -jnp.inf) - jnp.log(self._scale)

    def pdf(self, x: ArrayLike) -> Array:
        """The density."""
        return jnp.exp(self.log_pdf(x))

    @_compiled
    def log_cdf(self, x: ArrayLike) -> Array:
        """The log-probability of failing by x."""
        self, x = self._with(x)
        return self._on_support(self.standard_log_cdf, x, -jnp.inf, 0)

    @_compiled
    def cdf(self, x: ArrayLike) -> Array:
        """The probability of failing by x."""
        self, x = self._with(x)
        return self._on_support(self._standard_cdf, x, 0, 1)

    @_compiled
    def log_sf(self, x: ArrayLike) -> Array:
        """The log-probability of surviving x."""
        self, x = self._with(x)
        return self._on_support(self.standard_log_sf, x, 0, -jnp.inf)

    def sf(self, x: ArrayLike) -> Array:
        """The probability of surviving x: the reliability."""
        return jnp.exp(self.log_sf(x))

    def hazard(self, x: ArrayLike) -> Array:
        """The failure rate f(x)/S(x)."""
        return jnp.exp(self.log_pdf(x) - self.log_sf(x))

    @_compiled
    def log_interval(self, lower: ArrayLike, upper: ArrayLike) -> Array:
        """log(F(upper) − F(lower)) for a finite `upper`, or the log-density where the two are tied."""
        self, upper = self._with(upper)
        lower, rate = jnp.asarray(lower, upper.dtype), 1 / self._scale
        lower = jnp.where(lower > self._loc, lower, self._loc)
        wide = upper > lower
        width = jnp.where(wide, upper - lower, self._unit) * rate
        mass = self._standard_log_interval((lower - self._loc) * rate, self._standardize(upper), width)
        return jnp.where(wide, mass, self.log_pdf(upper))

    @_compiled
    def quantile(self, p: ArrayLike) -> Array:
        """The time by which a share p has failed."""
        self, p = self._with(p)
        inside = (p > 0) & (p < 1)
        time = self._scale * self.standard_quantile(jnp.where(inside, p, 0.5))
        edge = jnp.where(p == 0, 0, jnp.where(p == 1, jnp.inf, jnp.nan))
        return self._if_valid(self._loc + jnp.where(inside, time, edge))

    @_compiled
    def inverse_cumulative_hazard(self, hazard: ArrayLike) -> Array:
        """The time at which −log S reaches a positive value. It turns Exp(1) draws into lifetimes."""
        self, hazard = self._with(hazard)
        return self._if_valid(self._loc + self._scale * self._standard_inverse_hazard(hazard))

    @_compiled
    def mean(self) -> Array:
        """The mean life."""
        self = self._as(float_dtype(self))
        return self._if_valid(self._loc + self._scale * self.standard_mean())

    def sample(self, key: Array, shape: int | tuple[int, ...] = ()) -> Array:
        """Independent lifetimes, of shape `shape` followed by the parameters' shape."""
        batch = jnp.broadcast_shapes(*map(jnp.shape, self.params.values()))
        shape = (shape,) if isinstance(shape, int) else tuple(shape)
        return self.inverse_cumulative_hazard(-jnp.log(open_uniform(key, shape + batch, float_dtype(self))))

    @property
    def params(self) -> dict[str, Any]:
        """The parameters by name."""
        return {name: getattr(self, name) for name in self._field_names()}

    @classmethod
    def _is_positive(cls, parameter: str) -> bool:
        """Whether the parameter must be greater than zero."""
        return parameter != "loc" and parameter not in cls.real_parameters

    # A shipped family overrides the next five where it has a faster or more accurate form.

    def _standard_cdf(self, z: Array) -> Array:
        return jnp.exp(self.standard_log_cdf(z))

    def _standard_log_interval(self, lower: Array, upper: Array, width: Array) -> Array:
        return defaults.log_interval_from_tails(self, lower, upper, width)

    def _standard_inverse_hazard(self, hazard: Array) -> Array:
        if not self._defines("standard_quantile"):
            return defaults.invert_hazard(self, hazard)
        below_one = 1 - jnp.finfo(hazard.dtype).epsneg
        return self.standard_quantile(jnp.minimum(-jnp.expm1(-hazard), below_one))

    def _standard_log_pdf_sum(self, z: Array, included: Array) -> Array:
        return jnp.sum(jnp.where(included, self.standard_log_pdf(z), 0))

    def _shape_guesses(self, times: Array, positions: Array, recorded: Array) -> dict[str, Array]:
        """Closed-form starts for the parameters besides scale and loc, when the scale is known."""
        return {}

    @_compiled
    def _log_pdf_sum(self, x: Array, included: Array) -> Array:
        """Σ log f(x) over the included times."""
        self, x = self._with(x)

        def count(mask: Array) -> Array:
            return jnp.sum((included & mask).astype(x.dtype))

        total = self._standard_log_pdf_sum(self._standardize(x), included & self._inside(x))
        everything, at_origin = count(jnp.ones(x.shape, bool)), count(x == self._loc)
        total += jnp.where(at_origin > 0, at_origin * self._log_pdf_at_origin(), 0)
        total += jnp.where(count((x >= self._loc) & (x < jnp.inf)) < everything, -jnp.inf, 0)
        return self._if_valid(total - everything * jnp.log(self._scale))

    @property
    def _loc(self) -> Any:
        return getattr(self, "loc", 0.0)

    @property
    def _scale(self) -> Any:
        return getattr(self, "scale", 1.0)

    @property
    def _unit(self) -> Any:
        """A harmless length to put in a masked slot."""
        return lax.stop_gradient(self._scale)

    def _defines(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Distribution, method)

    def _as(self, dtype: Any) -> Any:
        return jax.tree.map(lambda parameter: jnp.asarray(parameter, dtype), self)

    def _with(self, x: ArrayLike) -> tuple[Any, Array]:
        """Self and x in one floating type, with x broadcast against the parameters."""
        x = jnp.asarray(x)
        dtype = float_dtype(self, x)
        shape = jnp.broadcast_shapes(x.shape, *map(jnp.shape, self.params.values()))
        matched = jax.tree.map(lambda p: jnp.broadcast_to(p, shape) if p.ndim else p, self._as(dtype))
        return matched, jnp.broadcast_to(x.astype(dtype), shape)

    def _standardize(self, x: Array) -> Array:
        """z, made safe outside the support so that a masked value cannot spoil a gradient."""
        inside = self._inside(x)
        return jnp.where(inside, x - self._loc, 0) * (1 / self._scale) + jnp.where(inside, 0, jnp.ones_like(x))

    def _inside(self, x: Array) -> Array:
        return (x > self._loc) & (x < jnp.inf)

    def _on_support(self, function: Callable[[Array], Array], x: Array, below: Any, beyond: Any) -> Array:
        edge = jnp.where(x <= self._loc, below, jnp.where(x == jnp.inf, beyond, jnp.nan))
        return self._if_valid(jnp.where(self._inside(x), function(self._standardize(x)), edge))

    @_compiled
    def _log_pdf_at_origin(self) -> Array:
        """The limit from above, read off two tiny arguments: a formula at 0 itself may be NaN."""
        self = lax.stop_gradient(self)
        tiny = float(jnp.finfo(dtype := float_dtype(self)).tiny)
        near, nearer = (self.standard_log_pdf(jnp.asarray(z, dtype)) for z in (math.sqrt(tiny), 100 * tiny))
        return jnp.where(jnp.abs(nearer - near) < 1e-4, nearer, jnp.where(nearer > near, jnp.inf, -jnp.inf))

    def _if_valid(self, value: Array) -> Array:
        """NaN, unless every positive parameter is positive. It is added, to stay out of derivatives."""
        valid: Any = True
        for name, parameter in self.params.items():
            valid &= parameter > 0 if self._is_positive(name) else jnp.isfinite(parameter)
        return value + jnp.where(valid, 0, jnp.nan)
