"""What an estimator is given, and what it returns."""

import dataclasses
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from hljax.censoring import Sample
from hljax.distributions import Distribution
from hljax.engine.editions import is_ours
from hljax.errors import InputError
from hljax.numerics.record import Record
from hljax.validation import finite_number, one_of, positive_number


class Estimate(NamedTuple):
    """Parameters by name, and a `Status` code."""

    params: dict[str, Any]
    status: Any = 0


class Model(Record):
    """A family, with each parameter either fixed or free.

    Attributes:
        family: The distribution's class.
        fixed: The values of the fixed parameters, by name.
        free: The names of the parameters to estimate, in the family's order.
    """

    family: type[Distribution]
    fixed: dict[str, Any]
    free: tuple[str, ...]

    static_fields = ("family", "free")

    def distribution(self, **free: Any) -> Distribution:
        """The member of the family with these values for the free parameters."""
        return self.family(**{**self.fixed, **free})

    def _fixing(self, **values: Any) -> "Model":
        """The same model, with more parameters fixed."""
        return Model(self.family, {**self.fixed, **values}, tuple(n for n in self.free if n not in values))

    @property
    def _loc(self) -> Any:
        return self.fixed.get("loc", 0.0)

    @property
    def _shapes(self) -> tuple[str, ...]:
        """The free parameters besides the scale and the location."""
        return tuple(name for name in self.free if name not in ("scale", "loc"))


def build_model(family: Any, fixed: Mapping[str, Any] | None, fit_loc: bool, loc: Any = 0.0) -> Model:
    """Check the names. Values may be traced, so `checked_values` is a separate step."""
    if not (isinstance(family, type) and issubclass(family, Distribution)):
        raise InputError(f"The family must be a distribution class, such as hl.HalfLogistic, not {family!r}.")
    if not isinstance(fixed, Mapping | None):
        raise InputError(f"fixed must map names to values, such as {{'scale': 1.0}}, not {fixed!r}.")
    names, fixed = family._field_names(), dict(fixed or {})
    for name in fixed:
        one_of(f"{family.__name__} parameter", name, names)
    if fit_loc and "loc" not in names:
        raise InputError(f"{family.__name__} has no parameter loc to fit.")
    if fit_loc and "loc" in fixed:
        raise InputError("loc cannot be both fixed and fitted: drop one of the two.")
    if "loc" in names and not fit_loc:
        fixed.setdefault("loc", loc)
    free = tuple(name for name in names if name not in fixed)
    if not free:
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")
    return Model(family, fixed, free)


def checked_values(family: type[Distribution], values: Mapping[str, Any]) -> dict[str, float]:
    """Parameter values as Python floats, each within its range."""
    return {
        name: (positive_number if family._is_positive(name) else finite_number)(name, value)
        for name, value in values.items()
    }


def typical_values(family: type[Distribution]) -> dict[str, float]:
    """Each parameter's default, where searches begin when nothing better is known."""
    fields = dataclasses.fields(family)
    return {field.name: 1.0 if field.default is dataclasses.MISSING else field.default for field in fields}


class Estimator(Record):
    """A method of estimation. Subclass it, and define `estimate`, to add your own.

    Its fields are settings: they must be hashable, and they are never traced.

    Attributes:
        needs_positions: Whether it uses plotting positions, which interval data with no scheme lack.
        needs_timed_failure: Whether a sample with no timed failure is a failed fit.
        ignores_empty_slots: Whether a study may give it no scheme, and extra slots that repeat the last time,
            unrecorded and with counts of zero. Sizes then share a program. A subclass must say it anew.
    """

    ignores_empty_slots: ClassVar[bool] = False
    needs_positions: ClassVar[bool] = False
    needs_timed_failure: ClassVar[bool] = True

    def estimate(self, sample: Sample, model: Model) -> Estimate:
        """The free parameters for one sample, as a pure JAX function.

        A value that is NaN, or outside its parameter's range, counts as a failed fit.
        """
        raise NotImplementedError(f"{type(self).__name__} must define estimate(self, sample, model).")

    def check(self, model: Model) -> None:
        """Raise `InputError` if the method has no meaning for this model."""

    @property
    def name(self) -> str:
        """The label in tables, unless one is given."""
        return repr(self) if self._field_names() else type(self).__name__


def accepts_padding(estimator: Estimator) -> bool:
    """Any other estimator sees a sample just as its scheme made it."""
    return is_ours(type(estimator)) or vars(type(estimator)).get("ignores_empty_slots") is True
