"""The distribution of any smooth function of a mesh's variables, from its values at the nodes.

The share of the weight below a level is a sum with a step in it, which would spoil the trapezoid rule. So the
step is spread over a few nodes, by a kernel whose first eleven moments vanish: it hardly changes a smooth integral.
The function need not be monotone.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import ndtri

from hljax.numerics.cubature import Mesh, middle, shifted
from hljax.numerics.newton import find_root, step_tolerance
from hljax.numerics.special import LOG_ROOT_2PI

SPREAD = 1.3  # The kernel's width, in nodes.
STRAIGHT = 5.0  # Beyond so many standard deviations, values are compressed: they may grow exponentially.
MOST_STEPS = 40
FAR = 1e10

_HERMITE = [(-1) ** (k // 2) / 2 ** (k // 2 + 1) / math.factorial(k // 2 + 1) if k % 2 else 0 for k in range(10)]
_ODD_POWERS = np.polynomial.hermite_e.herme2poly(_HERMITE)[::-2].tolist()


def _smooth_step(t: Array) -> Array:
    t, series = jnp.clip(t, -10, 10), 0.0
    for coefficient in _ODD_POWERS:
        series = series * (t * t) + coefficient
    return lax.erfc(t * -math.sqrt(0.5)) / 2 + jnp.exp(-t * t / 2 - LOG_ROOT_2PI) * t * series


def _change_per_node(values: Array) -> Array:
    ends = [[shifted(values, axis, by, jnp.nan) for by in (-1, 1)] for axis in range(values.ndim)]
    return jnp.sqrt(sum((after - before) ** 2 for after, before in ends)) / 2


def _value_and_slope(function: Callable[[Array], Any], x: Array) -> tuple[Any, Any]:
    return jax.jvp(function, (x,), (jnp.ones_like(x),))


class _Opening(NamedTuple):
    """A logit over the range of the values, with slope 1 at the middle. It spreads those that pile up at an end."""

    middle: Array
    least: Array
    most: Array

    @classmethod
    def of(cls, values: Array) -> "_Opening":
        values = lax.stop_gradient(values)
        return cls(middle(values).clip(-FAR, FAR), jnp.nanmin(values.ravel()), jnp.nanmax(values.ravel()))

    @property
    def _rates(self) -> list[Array]:
        slack = 1 + 100 * jnp.finfo(self.middle.dtype).eps
        return [1 / (slack * room.clip(1 / FAR, FAR)) for room in (self.middle - self.least, self.most - self.middle)]

    def opened(self, values: Array) -> Array:
        (down, up), offsets = self._rates, (values - self.middle).clip(-FAR, FAR)
        logits = jnp.log1p(down * offsets) - jnp.log1p(-up * offsets)
        return jnp.where(jnp.isinf(values), values, logits / (down + up))

    def closed(self, opened: Array) -> Array:
        down, up = self._rates
        growth = jnp.expm1((opened * (down + up)).clip(-60, 60))
        inside = self.middle + growth / (down + up * (growth + 1))
        return jnp.where(opened == jnp.inf, self.most, jnp.where(opened == -jnp.inf, self.least, inside))


class LevelSets(NamedTuple):
    """A level is measured in about standard deviations from the middle; `value` turns it back."""

    weights: Array
    levels: Array
    sharpness: Array
    centre: Array
    unit: Array
    opening: _Opening

    @classmethod
    def of(cls, mesh: Mesh, values: Array) -> "LevelSets":
        weights, opening = jnp.exp(mesh.log_weights), _Opening.of(values)
        values = opening.opened(values)
        weights, change = (weights / mesh.total(weights)).ravel(), _change_per_node(values).ravel()
        usable = (change > 0) & (change < jnp.inf) & jnp.isfinite(values.ravel())
        bulk = jnp.where(usable, weights**2, 0)
        centre, log_change = lax.stop_gradient(
            [jnp.sum(bulk * jnp.where(usable, part, 0)) / jnp.sum(bulk) for part in (values.ravel(), jnp.log(change))]
        )
        unit = STRAIGHT * jnp.exp(log_change) / mesh.plan.rule.step
        levels = STRAIGHT * jnp.arcsinh((values - centre) / unit)
        change = lax.stop_gradient(_change_per_node(levels)).ravel()
        sharpness = jnp.where((change > 1e-9) & (change < jnp.inf), 1 / (SPREAD * change), 1e9)
        unknown = jnp.isnan(levels.ravel())
        weights += jnp.where(jnp.sum(jnp.where(unknown, weights, 0)) > mesh.plan.most_at_edge, jnp.nan, 0)
        levels = jnp.clip(jnp.where(unknown, 0, levels.ravel()), -1e4, 1e4)
        return cls(weights, levels, sharpness, centre, unit, opening)

    def value(self, level: Array | float) -> Array:
        return self.opening.closed(self.centre + self.unit * jnp.sinh(level / STRAIGHT))

    def cdf(self, level: Array) -> Array:
        return jnp.sum(self.weights * _smooth_step((level - self.levels) * self.sharpness))

    def level_at(self, share: Any) -> Array:
        """The quantile. It is infinite if that much of the weight lies at an infinite value."""
        share = jnp.asarray(share, self.weights.dtype)
        below, above = (jnp.sum(jnp.where(side * self.levels >= 1e4, self.weights, 0)) for side in (-1, 1))
        endless = jnp.where(below >= share, -jnp.inf, jnp.where(above >= 1 - share, jnp.inf, 0))
        root = find_root(_shortfall, jnp.where(endless == 0, 0.8 * ndtri(share), jnp.nan), (self, share))
        return jnp.where(endless == 0, jnp.where(root.converged, root.x, jnp.nan), endless)

    def log_density(self, outcome: Callable[[Array], Array], level: Array) -> tuple[Array, Array]:
        """That of `outcome(value)`, and the cdf."""
        (share, _), (rate, stretch) = _value_and_slope(lambda at: (self.cdf(at), outcome(self.value(at))), level)
        return jnp.log(rate) - jnp.log(jnp.abs(stretch)), share

    def shortest(self, outcome: Callable[[Array], Array], mass: Array, least_tail: float) -> Array:
        """Two levels that hold this mass, with equal densities of `outcome(value)`, unless one is at an end."""
        spare, outwards = 1 - mass, jnp.array([-1, 1], mass.dtype)
        least = jnp.minimum(max(least_tail, 100 * float(jnp.finfo(mass.dtype).eps)), spare / 20)

        def linear_model(level: Array) -> tuple[Array, Array, Array, Array]:
            (log_density, share), (slope, rate) = _value_and_slope(partial(self.log_density, outcome), level)
            score, score_rate = jax.jvp(ndtri, (share,), (rate,))
            return score, 1 / score_rate, log_density, slope

        def advance(state: Any) -> Any:
            ends, pinned, _, count = state
            scores, reaches, log_densities, slopes = lax.map(linear_model, ends)
            slopes = jnp.where(slopes * outwards < 0, slopes, 0)  # Or the bisection could go the wrong way.

            def steps(below: Array) -> Array:
                return (ndtri(jnp.stack([below, below + mass])) - scores) * reaches

            def halve(_: int, bracket: Any) -> Any:
                (below, half), (left, right) = bracket, log_densities + slopes * steps(bracket[0])
                return below + jnp.where(left < right, half, -half), half / 2

            below = lax.fori_loop(0, 28, halve, (spare / 2, spare / 4 - least / 2))[0]
            # An end that is far out, and still has the higher density, goes all the way.
            pinned |= (jnp.stack([below, spare - below]) < 1.5 * least) & (jnp.abs(scores) > -ndtri(10 * least))
            below = jnp.where(pinned[0], 0, jnp.where(pinned[1], spare, below))
            step = jnp.where(pinned, 0, jnp.clip(steps(below), -0.5, 0.5))
            return ends + step, pinned, jnp.max(jnp.abs(step)), count + 1

        tolerance = 10 * step_tolerance(mass.dtype)
        first = lax.map(self.level_at, jnp.stack([spare / 2, 1 - spare / 2]))
        step = jnp.where(jnp.all(jnp.isfinite(first)), jnp.inf, 0).astype(mass.dtype)
        ends, pinned, step, _ = lax.while_loop(
            lambda state: (state[2] > tolerance) & (state[3] < MOST_STEPS),
            advance,
            (first, jnp.zeros(2, bool), step, jnp.zeros_like(step)),
        )
        return jnp.where(step <= tolerance, jnp.where(pinned, outwards * jnp.inf, ends), jnp.nan)


def _shortfall(level: Array, data: tuple[LevelSets, Array]) -> Array:
    """In normal scores, against which the levels lie nearly straight."""
    sets, share = data
    return ndtri(share) - ndtri(sets.cdf(level))
