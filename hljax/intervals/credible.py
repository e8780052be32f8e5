"""Credible intervals, from the posterior on a fine grid."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import ndtri

from hljax.censoring import Sample
from hljax.distributions.quantities import Quantity
from hljax.estimators import Bayes, Model
from hljax.estimators.bayes import log_posterior, log_start
from hljax.intervals.base import Bounds, Problem, between
from hljax.numerics.quadrature import Rule, grid_at_peak, log_trapezoid, on_nodes
from hljax.numerics.special import LOG_ROOT_2PI

FINE = Rule(nodes=128, stretch=21, step=0.09)
BISECTIONS = 26


class Posterior(NamedTuple):
    """The density and the cdf of the parameter's logarithm, at the nodes."""

    data: tuple[Sample, Model, Any, Any]
    log_normalizer: Array
    nodes: Array
    log_density: Array
    cdf: Array

    @classmethod
    def of(cls, method: Bayes, sample: Sample, model: Model) -> "Posterior":
        data = sample.replace(scheme=None), model, *method.prior._gamma_form()
        grid = grid_at_peak(log_posterior, log_start(sample, model), data, FINE)
        log_values = on_nodes(log_posterior, grid.nodes, data)
        log_normalizer = log_trapezoid(grid, log_values)
        log_density = jnp.where(jnp.isnan(log_values), -jnp.inf, log_values) - log_normalizer
        masses = (jnp.exp(log_density) * grid.spacings)[1:-1]
        # The trapezoid rule up to each node, with two Euler–Maclaurin corrections.
        wide = jnp.pad(masses, 2)
        correction = (11 * (wide[4:] - wide[:-4]) - 82 * (wide[3:-1] - wide[1:-3])) / 1440
        return cls(
            data, log_normalizer, grid.nodes[1:-1], log_density[1:-1], jnp.cumsum(masses) - masses / 2 + correction
        )

    def value(self, quantity: Quantity, node: Array) -> Array:
        model = self.data[1]
        return quantity(model.distribution(**{model.free[0]: jnp.exp(node)}))

    def node_at(self, share: Array) -> Array:
        """By a cubic in the normal score, against which the nodes lie nearly straight."""
        eps = jnp.finfo(self.cdf.dtype).eps
        after = jnp.clip(jnp.sum((self.cdf < share).astype(share.dtype)), 1, len(self.cdf) - 1).astype(jnp.int32)
        (x, y), (s, t) = ([table[after - 1], table[after]] for table in (self.nodes, self.cdf))
        s, t, score = ndtri(jnp.clip(jnp.stack([s, t, share]), eps, 1 - eps))
        slopes = (jnp.exp(-z * z / 2 - LOG_ROOT_2PI - self.log_density[at]) for z, at in ((s, after - 1), (t, after)))
        # Where the cdf has lost its digits, the limit on the slopes keeps the cubic between its two nodes.
        first, second = (jnp.fmin(slope * (t - s), 3 * (y - x)) - (y - x) for slope in slopes)
        u = jnp.clip((score - s) / jnp.maximum(t - s, eps), 0, 1)
        return x + u * (y - x) + u * (1 - u) * ((1 - u) * first - u * second)

    def log_density_of(self, quantity: Quantity, node: Array) -> Array:
        """The posterior density on the quantity's own scale."""
        slope = jax.jvp(partial(self.value, quantity), (node,), (jnp.ones_like(node),))[1]
        return log_posterior(node, self.data) - self.log_normalizer - jnp.log(jnp.abs(slope))

    def spanning(self, quantity: Quantity, below: Array, level: Array) -> Bounds:
        return between(*(self.value(quantity, self.node_at(share)) for share in (below, below + level)))


def equal_tailed(problem: Problem, method: Bayes) -> list[Bounds]:
    posterior = Posterior.of(method, problem.sample, problem.model)
    return [posterior.spanning(quantity, (1 - problem.level) / 2, problem.level) for quantity in problem.quantities]


def highest_density(problem: Problem, method: Bayes) -> list[Bounds]:
    posterior = Posterior.of(method, problem.sample, problem.model)
    return [_shortest(posterior, quantity, problem.level) for quantity in problem.quantities]


def _shortest(posterior: Posterior, quantity: Quantity, level: Array) -> Bounds:
    """The ends have equal densities, unless the density is highest at an end of the range."""

    def halve(_: int, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        below, step = carry
        left, right = (posterior.log_density_of(quantity, posterior.node_at(below + s)) for s in (0, level))
        return below + jnp.where(left < right, step, -step), step / 2

    spare = 1 - level
    balanced, _ = lax.fori_loop(0, BISECTIONS, halve, (spare / 2, spare / 4))
    candidates = jnp.stack([balanced, 1e-12 * spare, (1 - 1e-9) * spare])
    lower, upper = lax.map(lambda below: posterior.spanning(quantity, below, level)[:2], candidates)
    best = jnp.argmin(jnp.nan_to_num(upper - lower, nan=jnp.inf))
    return Bounds(lower[best], upper[best])


def posterior_curve(
    method: Bayes, sample: Sample, model: Model, quantity: Quantity, shares: Array
) -> tuple[Array, Array]:
    """The quantity at these posterior quantiles of the parameter, and its density there."""
    posterior = Posterior.of(method, sample, model)
    nodes = jax.vmap(posterior.node_at)(shares)
    values, log_density = (jax.vmap(f, (None, 0))(quantity, nodes) for f in (posterior.value, posterior.log_density_of))
    return values, jnp.exp(log_density)
