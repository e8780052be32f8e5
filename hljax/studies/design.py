"""A study's settings, checked before any work starts."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import jax
import numpy as np

from hljax.censoring import Scheme
from hljax.distributions import Distribution
from hljax.distributions.quantities import Quantity, parse_quantity
from hljax.errors import InputError
from hljax.estimators import Estimator, Model
from hljax.estimators.base import build_model, checked_values
from hljax.estimators.estimation import resolve_method
from hljax.intervals import methods as interval_methods
from hljax.validation import number_list, one_of, probability, whole_number


class ScoredInterval(NamedTuple):
    """An interval method, and the label of the estimator that it is built on, if any."""

    method: str
    label: str | None


class Design(NamedTuple):
    """Everything that decides a replication, apart from the seed and its index."""

    truth: Distribution
    scheme: Scheme
    methods: dict[str, Estimator]
    model: Model
    quantities: tuple[Quantity, ...]
    intervals: tuple[ScoredInterval, ...]
    level: float
    resamples: int
    dtype: str


def checked_distribution(distribution: Any) -> Distribution:
    if not isinstance(distribution, Distribution):
        raise InputError(f"Expected a distribution such as hl.HalfLogistic(scale=2.0), not {distribution!r}.")
    return distribution.replace(**checked_values(type(distribution), distribution.params))


def checked_scheme(scheme: Any) -> Scheme:
    if not isinstance(scheme, Scheme):
        raise InputError(f"Expected a scheme such as hl.TypeII(20, 15), not {scheme!r}.")
    return scheme


def checked_nested_resamples(resamples: Any) -> int:
    return whole_number("resamples", resamples, least=19, most=100_000)


def as_list(items: Any) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def _labelled(methods: Any, model: Model) -> dict[str, Estimator]:
    if isinstance(methods, Mapping):
        labelled = {str(label): resolve_method(method, model) for label, method in methods.items()}
    else:
        labelled = {}
        for estimator in (resolve_method(method, model) for method in as_list(methods)):
            if estimator.name in labelled:
                raise InputError(f"Two methods are both called {estimator.name}. Give a dict from label to method.")
            labelled[estimator.name] = estimator
    if not labelled:
        raise InputError("There are no methods to study.")
    return labelled


def _scored(names: Any, methods: dict[str, Estimator], scheme: Scheme, model: Model) -> tuple[ScoredInterval, ...]:
    scored: list[ScoredInterval] = []
    for name in dict.fromkeys(as_list(names)):
        reasons = {label: interval_methods.objection(name, method, scheme, model) for label, method in methods.items()}
        if all(reasons.values()):
            raise InputError(next(iter(reasons.values())))
        labels = [label for label, reason in reasons.items() if reason is None]
        scored += [
            ScoredInterval(name, label) for label in (labels if name in interval_methods.PER_ESTIMATOR else [None])
        ]
    return tuple(scored)


def build_design(
    truth: Any,
    scheme: Any,
    methods: Any,
    *,
    fixed: Mapping[str, float] | None = None,
    fit_loc: bool = False,
    reliability_at: Any = (),
    quantities: Any = (),
    intervals: Any = (),
    level: float = 0.95,
    resamples: int = 199,
    dtype: Any = "float64",
) -> Design:
    truth, scheme = checked_distribution(truth), checked_scheme(scheme)
    family = type(truth)
    model = build_model(family, fixed, fit_loc, loc=truth._loc)
    model = model.replace(fixed=checked_values(family, model.fixed))
    labelled = _labelled(methods, model)
    wanted = [
        *map(Quantity, model.free),
        *(parse_quantity("reliability", family, time) for time in number_list("reliability_at", reliability_at)),
        *(parse_quantity(text, family) for text in as_list(quantities)),
    ]
    dtype = np.dtype(dtype).name if isinstance(dtype, type | np.dtype) else dtype
    return Design(
        truth=truth,
        scheme=scheme,
        methods=labelled,
        model=model,
        quantities=tuple(dict.fromkeys(wanted)),
        intervals=_scored(intervals, labelled, scheme, model),
        level=probability("level", level),
        resamples=checked_nested_resamples(resamples),
        dtype=one_of("dtype", dtype, ("float64", "float32")),
    )


def in_dtype(tree: Any, dtype: str) -> Any:
    return jax.tree.map(lambda leaf: leaf.astype(dtype), tree)
