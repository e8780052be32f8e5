"""Credible intervals, from the posterior on a fine grid."""

from typing import NamedTuple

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

FINE = Rule(nodes=1024, stretch=150, step=0.006)
BISECTIONS = 40


class Posterior(NamedTuple):
    """The density and the cdf of the parameter's logarithm, at the nodes."""

    model: Model
    nodes: Array
    log_density: Array
    cdf: Array

    @classmethod
    def of(cls, method: Bayes, sample: Sample, model: Model) -> "Posterior":
        data = sample.replace(scheme=None), model, *method.prior._gamma_form()
        grid = grid_at_peak(log_posterior, log_start(sample, model), data, FINE)
        log_values = on_nodes(log_posterior, grid.nodes, data)
        log_density = jnp.where(jnp.isnan(log_values), -jnp.inf, log_values) - log_trapezoid(grid, log_values)
        masses = jnp.exp(log_density + grid.log_spacings)[1:-1]
        # The trapezoid rule up to each node, with the first Euler–Maclaurin correction.
        cdf = jnp.cumsum(masses) - masses / 2 - jnp.gradient(masses) / 12  # type: ignore[operator]
        return cls(model, grid.nodes[1:-1], log_density[1:-1], cdf)

    def value(self, quantity: Quantity, node: Array) -> Array:
        return quantity(self.model.distribution(**{self.model.free[0]: jnp.exp(node)}))

    def node_at(self, share: Array) -> Array:
        """Interpolated on normal scores, against which the nodes lie nearly straight."""
        scores = ndtri(jnp.clip(self.cdf, (eps := jnp.finfo(self.cdf.dtype).eps), 1 - eps))
        return jnp.where(jnp.isnan(self.cdf[0]), jnp.nan, jnp.interp(ndtri(share), scores, self.nodes))

    def log_density_of(self, quantity: Quantity, node: Array) -> Array:
        """The posterior density on the quantity's own scale."""
        slope = jax.jacfwd(self.value, 1)(quantity, node)
        return jnp.interp(node, self.nodes, self.log_density) - jnp.log(jnp.abs(slope))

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
    lower, upper, _ = jax.vmap(lambda below: posterior.spanning(quantity, below, level))(candidates)
    best = jnp.argmin(jnp.nan_to_num(upper - lower, nan=jnp.inf))
    return Bounds(lower[best], upper[best])


def posterior_curve(
    method: Bayes, sample: Sample, model: Model, quantity: Quantity, shares: Array
) -> tuple[Array, Array]:
    """The quantity at these posterior quantiles of the parameter, and its density there."""
    posterior = Posterior.of(method, sample, model)
    nodes = posterior.node_at(shares)
    values, log_density = (jax.vmap(f, (None, 0))(quantity, nodes) for f in (posterior.value, posterior.log_density_of))
    return values, jnp.exp(log_density)
