"""What every lifetime distribution gets from its log-density and one log tail."""

import dataclasses
import inspect
import math
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from hljax.distributions import defaults, support
from hljax.distributions.calling import as_numbers, compiled
from hljax.distributions.traits import holds, if_valid, loc_of, scale_of, with_dtype
from hljax.numerics.record import Record, field_names
from hljax.numerics.special import float_dtype, log1mexp, open_uniform, weighted_sum


class Distribution(Record):
    """A lifetime distribution. Subclass it to add your own.

    Declare the parameters as annotated fields with typical values as defaults. Define
    `standard_log_pdf`, and `standard_log_sf` or `standard_log_cdf`; `standard_quantile` is optional.
    They take z = (x − loc)/scale, always positive and below `upper_bound`. A family with no field
    `loc` starts at 0; one with no field `scale` gets z = x − loc.

    Attributes:
        real_parameters: The parameters, besides `loc`, that may be zero or negative.
        mode_at_origin: Whether the density never rises, which puts the MLE of `loc` at the first failure.
        single_peak: Whether, with the location known, the likelihood and the spacings have one maximum at
            most, so that `mle` and `mps` need not look for another. A subclass with new formulas must say it anew.
        log_location_scale: Whether the family's one shape only stretches log z, as the Weibull's does. It then has
            exact intervals. A subclass with new formulas must say it anew.
        upper_bound: The end of the support of z. It may be a property that reads the parameters.
    """

    real_parameters: ClassVar[tuple[str, ...]] = ()
    mode_at_origin: ClassVar[bool] = False
    single_peak: ClassVar[bool] = False
    log_location_scale: ClassVar[bool] = False
    upper_bound: ClassVar[Any] = math.inf

    def __init_subclass__(cls) -> None:
        if "upper_bound" in inspect.get_annotations(cls) and "upper_bound" not in vars(cls):
            cls.upper_bound = dataclasses.field()  # A parameter of this name must not take infinity as its default.
        super().__init_subclass__()

    def __post_init__(self) -> None:
        self._set(**{name: as_numbers(value) for name, value in self.params.items()})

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
        return self._age_at(-jnp.log1p(-p))

    def standard_mean(self) -> Array:
        """The mean at scale 1 and location 0. By default it is found by quadrature."""
        return defaults.standard_moment(with_dtype(self, float_dtype(self)), 1)

    @compiled
    def log_pdf(self, x: ArrayLike) -> Array:
        """The log-density."""
        self, x = self._with(x)
        edge = jnp.where(x == loc_of(self), support.origin_term(self, jnp.any(x == loc_of(self))), -jnp.inf)
        return support.everywhere(self, "standard_log_pdf", x, edge, -jnp.inf) - jnp.log(scale_of(self))

    @compiled
    def pdf(self, x: ArrayLike) -> Array:
        """The density."""
        return jnp.exp(self.log_pdf(x))

    @compiled
    def log_cdf(self, x: ArrayLike) -> Array:
        """The log-probability of failing by x."""
        self, x = self._with(x)
        return support.everywhere(self, "standard_log_cdf", x, -jnp.inf, 0)

    @compiled
    def cdf(self, x: ArrayLike) -> Array:
        """The probability of failing by x."""
        self, x = self._with(x)
        return support.everywhere(
            self, "_standard_cdf" if holds(type(self), "_standard_cdf") else "_cdf_from_tail", x, 0, 1
        )

    @compiled
    def log_sf(self, x: ArrayLike) -> Array:
        """The log-probability of surviving x."""
        self, x = self._with(x)
        return support.everywhere(self, "standard_log_sf", x, 0, -jnp.inf)

    @compiled
    def sf(self, x: ArrayLike) -> Array:
        """The probability of surviving x: the reliability."""
        return jnp.exp(self.log_sf(x))

    @compiled
    def hazard(self, x: ArrayLike) -> Array:
        """The failure rate f(x)/S(x)."""
        return jnp.exp(self.log_pdf(x) - self.log_sf(x))

    @compiled
    def log_interval(self, lower: ArrayLike, upper: ArrayLike) -> Array:
        """log(F(upper) − F(lower)) for a finite `upper`, or the log-density where the two are tied."""
        self, upper = self._with(upper)
        lower = jnp.broadcast_to(jnp.asarray(lower, upper.dtype), jnp.broadcast_shapes(jnp.shape(lower), upper.shape))
        log_mass = type(self)._log_mass if holds(type(self), "_log_mass") else defaults.log_mass_from_tails
        return if_valid(self, log_mass(self, jnp.where(lower > loc_of(self), lower, loc_of(self)), upper))

    @compiled
    def quantile(self, p: ArrayLike) -> Array:
        """The time by which a share p has failed."""
        self, p = self._with(p)
        inside = (p > 0) & (p < 1)
        time = scale_of(self) * self.standard_quantile(jnp.where(inside, p, 0.5))
        edge = jnp.where(p == 0, 0, jnp.where(p == 1, support.greatest_age(self), jnp.nan))
        return if_valid(self, loc_of(self) + jnp.where(inside, time, edge))

    @compiled
    def inverse_cumulative_hazard(self, hazard: ArrayLike) -> Array:
        """The time at which −log S reaches a positive value. It turns Exp(1) draws into lifetimes."""
        self, hazard = self._with(hazard)
        return if_valid(self, loc_of(self) + scale_of(self) * self._age_at(hazard))

    @compiled
    def mean(self) -> Array:
        """The mean life."""
        self = with_dtype(self, float_dtype(self))
        return if_valid(self, loc_of(self) + scale_of(self) * self.standard_mean())

    def sample(self, key: Array, shape: int | tuple[int, ...] = ()) -> Array:
        """Independent lifetimes, of shape `shape` followed by the parameters' shape."""
        batch = jnp.broadcast_shapes(*map(jnp.shape, self.params.values()))
        shape = (shape,) if isinstance(shape, int) else tuple(shape)
        return self.inverse_cumulative_hazard(-jnp.log(open_uniform(key, shape + batch, float_dtype(self))))

    @property
    def params(self) -> dict[str, Any]:
        """The parameters by name."""
        return {name: getattr(self, name) for name in field_names(self)}

    # Where a shipped family has a faster or more accurate form, it defines `_standard_cdf(z)`,
    # `_standard_inverse_hazard(hazard)`, `_standard_log_pdf_sum(z, included)` or `_log_mass(lower, upper)`.

    _standard_inverse_hazard: ClassVar[Any]
    _log_mass: ClassVar[Any]

    def _age_at(self, hazard: Array) -> Array:
        """The z at which −log S reaches this value."""
        if holds(type(self), "_standard_inverse_hazard"):
            return self._standard_inverse_hazard(hazard)
        if not self._defines("standard_quantile"):
            return defaults.invert_hazard(self, hazard)
        below_one = 1 - jnp.finfo(hazard.dtype).epsneg
        return self.standard_quantile(jnp.minimum(-jnp.expm1(-hazard), below_one))

    def _shape_guesses(self, times: Array, positions: Array, recorded: Array) -> dict[str, Array]:
        """Closed-form starts for the parameters besides scale and loc, when the scale is known."""
        return {}

    def _cdf_from_tail(self, z: Array) -> Array:
        if self._defines("standard_log_cdf"):
            return jnp.exp(self.standard_log_cdf(z))
        return -jnp.expm1(self.standard_log_sf(z))

    @compiled
    def _log_pdf_sum(self, x: Array, included: Array) -> Array:
        """Σ log f(x) over the included times."""
        self, x = self._with(x)

        def count(mask: Array) -> Array:
            return jnp.sum((included & mask).astype(x.dtype))

        if holds(type(self), "_standard_log_pdf_sum"):
            total = support.formula(self, "_standard_log_pdf_sum", x, included & support.inside(self, x))
        else:
            total = jnp.sum(
                jnp.where(included & support.inside(self, x), support.formula(self, "standard_log_pdf", x), 0)
            )
        everything, at_origin = count(jnp.ones(x.shape, bool)), count(x == loc_of(self))
        total += jnp.where(at_origin > 0, at_origin * support.origin_term(self, at_origin > 0), 0)
        total += jnp.where(count((x >= loc_of(self)) & ~support.beyond(self, x)) < everything, -jnp.inf, 0)
        return if_valid(self, total - everything * jnp.log(scale_of(self)))

    @compiled
    def _log_sf_sum(self, x: Array, counts: Array) -> Array:
        """Σ count·log S(x)."""
        if self._defines("log_sf"):
            return weighted_sum(counts, self.log_sf(x))
        self, x = self._with(x)
        total = jnp.sum(
            jnp.where(support.inside(self, x) & (counts > 0), counts * support.formula(self, "standard_log_sf", x), 0)
        )
        outside = jnp.where(
            (x <= loc_of(self)) | support.inside(self, x), 0, jnp.where(support.beyond(self, x), -jnp.inf, jnp.nan)
        )
        return if_valid(self, total + weighted_sum(counts, outside))

    def _defines(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Distribution, method)

    def _with(self, x: ArrayLike) -> tuple[Any, Array]:
        """Self and x in one floating type, with x broadcast against the parameters."""
        x = jnp.asarray(x)
        dtype = float_dtype(self, x)
        shape = jnp.broadcast_shapes(x.shape, *map(jnp.shape, self.params.values()))
        matched = jax.tree.map(lambda p: jnp.broadcast_to(p, shape) if p.ndim else p, with_dtype(self, dtype))
        return matched, jnp.broadcast_to(x.astype(dtype), shape)
