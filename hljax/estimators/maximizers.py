"""Estimators that maximise an objective."""

from dataclasses import field
from functools import partial
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from hljax.censoring import Sample
from hljax.distributions import Distribution
from hljax.estimators import objectives
from hljax.estimators.base import Estimate, Estimator, Model
from hljax.estimators.coordinates import Coordinates
from hljax.estimators.status import Status, first_fault
from hljax.numerics.newton import maximize, newton_search
from hljax.numerics.optimizers import optax_search


class Maximizer(Estimator):
    """Maximises `objective` over the free parameters. Subclass it to add an objective of your own.

    Attributes:
        optimizer: An optax optimiser to use in the place of Newton's method. It sees the objective
            per unit on test, as a function of the logs of the positive parameters.
    """

    optimizer: Any = field(default=None, kw_only=True)

    def objective(self, distribution: Distribution, sample: Sample) -> Array:
        """The value to maximise, as a pure JAX function."""
        raise NotImplementedError(f"{type(self).__name__} must define objective(self, distribution, sample).")

    def estimate(self, sample: Sample, model: Model) -> Estimate:
        return self._search(sample, model)

    @property
    def name(self) -> str:
        label = type(self).__name__
        label = label.lower() if type(self) in (MLE, MPS, LSE) else label
        if self._field_names() != ("optimizer",):
            settings = (f"{name}={getattr(self, name)!r}" for name in self._field_names()[1:])
            label += f"({', '.join(settings)})"
        return label if self.optimizer is None else f"{label} (optax)"

    def _start(self, sample: Sample, model: Model) -> Coordinates:
        return Coordinates.near_optimum(sample, model)

    def _search(self, sample: Sample, model: Model) -> Estimate:
        def objective(x: Array, data: tuple[Coordinates, Sample]) -> Array:
            value = self.objective(data[0].distribution(x), data[1])
            return value if self.optimizer is None else value / data[1].n

        coordinates = self._start(sample, model)
        search = newton_search if self.optimizer is None else partial(optax_search, self.optimizer)
        data = coordinates, coordinates.on_clock(sample)
        solution = maximize(objective, coordinates.origin, data, search)
        return Estimate(coordinates.params(solution.x), first_fault((~solution.converged, Status.NO_MAXIMUM)))


def _origin_fault(estimate: Estimate, sample: Sample, model: Model) -> Estimate:
    """A failure at a fixed location contributes the density there, which many families lack."""
    if model.family.mode_at_origin or "loc" in model.free:
        return estimate
    at_origin = objectives.first_failure(sample) == model._loc
    failed = estimate.status != 0
    singular = ~jnp.isfinite(model.distribution(**estimate.params)._as(sample.failures.time.dtype).log_pdf(model._loc))
    faults = (at_origin & (singular | failed), Status.FAILURE_AT_ORIGIN), (failed, estimate.status)
    return estimate._replace(status=first_fault(*faults))


def _too_few_times(sample: Sample, model: Model, others: Any = 0) -> Any:
    """With fewer distinct times than parameters, the optimum is a ridge on which any point would do."""
    if len(model.free) == 1:
        return False
    failures = sample.failures
    previous, _ = objectives.running_recorded(sample, failures.time, -jnp.inf)
    distinct = jnp.sum((failures.recorded & (failures.time > previous)).astype(previous.dtype))
    return distinct + others < len(model.free)


def _unless(ridge: Any, estimate: Estimate) -> Estimate:
    return estimate._replace(status=first_fault((ridge, Status.NO_MAXIMUM), (True, estimate.status)))


class MLE(Maximizer):
    """Maximum likelihood: the method "mle"."""

    needs_timed_failure = False

    def objective(self, distribution: Distribution, sample: Sample) -> Array:
        return objectives.log_likelihood(distribution, sample)

    def estimate(self, sample: Sample, model: Model) -> Estimate:
        if "loc" not in model.free:
            estimate = _origin_fault(self._search(sample, model), sample, model)
        elif model.family.mode_at_origin:
            estimate = self._locate_at_first_failure(sample, model)
        else:
            estimate = self._locate_freely(sample, model)
        failed = sample._failed_units
        return estimate._replace(status=first_fault((failed == 0, Status.NO_FAILURES), (True, estimate.status)))

    def _locate_at_first_failure(self, sample: Sample, model: Model) -> Estimate:
        """Under a falling density the likelihood rises with the location, unless a gap comes first."""
        loc, unrecorded = objectives.first_failure(sample), objectives.first_failure_unrecorded(sample)
        rest = Estimate({}, first_fault())
        if model.free != ("loc",):
            rest = self._search(sample, model._fixing(loc=loc))
        at_first = Estimate({**rest.params, "loc": loc}, rest.status)
        if not sample.gaps.count.size:
            return at_first
        return lax.cond(unrecorded, lambda: self._search(sample, model), lambda: at_first)

    def _locate_freely(self, sample: Sample, model: Model) -> Estimate:
        estimate = self._search(sample, model)
        reached = model.distribution(**{**estimate.params, "loc": 0.0})._as(sample.failures.time.dtype)
        can_touch = objectives.first_failure(sample) <= objectives.location_bound(sample)
        # With a free shape the likelihood is always unbounded somewhere; a regular local maximum stands.
        unbounded = (reached._log_pdf_at_origin() == jnp.inf) & can_touch
        unbounded &= ~objectives.first_failure_unrecorded(sample) | (estimate.status != 0)
        return estimate._replace(status=first_fault((unbounded, Status.UNBOUNDED), (True, estimate.status)))


class MPS(Maximizer):
    """Maximum product of spacings: the method "mps"."""

    def objective(self, distribution: Distribution, sample: Sample) -> Array:
        return objectives.log_spacings(distribution, sample)

    def estimate(self, sample: Sample, model: Model) -> Estimate:
        _, last = objectives.running_recorded(sample, sample.failures.time, -jnp.inf)
        later = (sample.survivors.count > 0) & (sample.survivors.time > last)
        others = jnp.any(later).astype(last.dtype) + jnp.sum((sample.gaps.count > 0).astype(last.dtype))
        estimate = _unless(_too_few_times(sample, model, others), self._search(sample, model))
        return _origin_fault(estimate, sample, model)


class LSE(Maximizer):
    """Least squares between the cdf and the plotting positions: the method "lse"."""

    needs_positions = True

    def objective(self, distribution: Distribution, sample: Sample) -> Array:
        return -objectives.squared_distance(distribution, sample)

    def estimate(self, sample: Sample, model: Model) -> Estimate:
        return _unless(_too_few_times(sample, model), self._search(sample, model))

    def _start(self, sample: Sample, model: Model) -> Coordinates:
        """An outlier gives the sum of squares a second minimum, so a poor start has to beat three rivals."""
        coordinates = super()._start(sample, model)
        if "scale" not in model.free:
            return coordinates
        sample = lax.stop_gradient(coordinates.on_clock(sample))
        centre = lax.stop_gradient(coordinates.distribution(coordinates.origin))
        distance = objectives.squared_distance(centre, sample)
        close = distance < jnp.minimum(0.8, 0.03 * sample.failure_count)
        scale = lax.cond(close, lambda: centre._scale, lambda: _best_quantile_match(sample, centre, distance))
        return coordinates.replace(centre={**coordinates.centre, "scale": scale})


def _best_quantile_match(sample: Sample, start: Distribution, distance: Array) -> Array:
    """Of the start's scale and those that put the cdf through an early, middle or late failure, the closest."""
    failures, best = sample.failures, start._scale
    positions = jnp.where(failures.recorded, failures.position, 0)
    for share in (0.25, 0.5, 0.75):
        later = positions >= share * jnp.max(positions)
        time, position = (
            jnp.min(jnp.where(later, failures.time, jnp.inf)),
            jnp.min(jnp.where(later, positions, 1)),
        )
        scale = start._scale * (time - start._loc) / (start.quantile(position) - start._loc)
        rival = objectives.squared_distance(start.replace(scale=scale), sample)
        best, distance = jnp.where(rival < distance, scale, best), jnp.fmin(rival, distance)
    return best
