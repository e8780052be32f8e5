"""The posterior of one real sample: its nodes, and draws from it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jax import Array, lax

from hljax.censoring import Sample
from hljax.distributions import Distribution
from hljax.distributions.model import Model
from hljax.engine import host, programs
from hljax.errors import FitError, InputError
from hljax.estimators import Bayes, Status
from hljax.estimators.bayes.density import Density, Priors
from hljax.estimators.bayes.posterior import MOST_PARAMETERS, Posterior
from hljax.inference.padding import padded
from hljax.inference.point import Fitted
from hljax.numerics.cubature import over_nodes
from hljax.numerics.derivatives import Point
from hljax.quantities import Quantity
from hljax.validation import whole_number

MAX_DRAWS = 10_000_000


def priors_of(fitted: Fitted, purpose: str) -> Priors:
    if not isinstance(fitted.estimator, Bayes):
        raise InputError(f"{purpose} needs a fit by hl.Bayes, and this one is by {fitted.estimator.name}.")
    if len(fitted.model.free) > MOST_PARAMETERS:
        raise InputError(f"{purpose} takes up to {MOST_PARAMETERS} free parameters. Fix some, or sample with NumPyro.")
    return fitted.estimator.priors_in(fitted.model)


def _mesh(priors: Priors, sample: Sample, model: Model) -> tuple[Point, Distribution, Array]:
    posterior = Posterior.of(Density.of(priors, sample, model))
    log_shares = posterior.mesh.log_weights - lax.log(posterior.total())
    return posterior.mesh.nodes, over_nodes(posterior.density.member, posterior.mesh.nodes), log_shares


def weighted_members(fitted: Fitted, priors: Priors) -> tuple[Any, Distribution, np.ndarray]:
    """The mesh's nodes, the distribution at each, and the log of its share of the posterior, NaN if there is none."""
    return programs.run(_mesh, (priors,), padded(fitted.sample), fitted.model)


def _values(priors: Priors, sample: Sample, model: Model, quantities: list[Quantity], points: Point) -> list[Array]:
    density = Density.of(priors, sample, model)
    return [density.quantity_at(quantity, points) for quantity in quantities]


def draws(fitted: Fitted, quantities: Sequence[Quantity], count: int, seed: int) -> dict[str, np.ndarray]:
    """A node by its weight, and then a point in its cell, across which the log-density is taken to be straight."""
    from scipy.ndimage import map_coordinates  # Slow to import.

    count, rng = whole_number("count", count, most=MAX_DRAWS), np.random.default_rng(host.checked_seed(seed))
    nodes, _, log_shares = weighted_members(fitted, priors := priors_of(fitted, "Drawing from the posterior"))
    if np.isnan(log_shares).any():
        raise FitError(Status.IMPROPER_POSTERIOR.advice)
    log_shares = np.maximum(log_shares, -700)
    tilts = np.reshape(np.gradient(log_shares), (log_shares.ndim, -1)).clip(-8, 8) + 1e-9
    masses = np.exp(log_shares).ravel() * np.prod(np.sinh(tilts / 2) / (tilts / 2), axis=0)
    cells = rng.choice(masses.size, count, p=masses / masses.sum())
    within = np.log1p(rng.uniform(size=(len(nodes), count)) * np.expm1(tilts[:, cells])) / tilts[:, cells] - 0.5
    places = np.unravel_index(cells, log_shares.shape) + within
    points = tuple(map_coordinates(axis, places[: axis.ndim], order=1, mode="nearest") for axis in nodes)
    values = programs.run(_values, (priors,), padded(fitted.sample), fitted.model, list(quantities), points)
    return {quantity.name: drawn for quantity, drawn in zip(quantities, values, strict=True)}
