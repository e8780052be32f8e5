"""Closed-form estimators of a scale, for any scheme and any scale family.

Write g for a log term in standardised times z. The scale equation is
(number of densities) + Σ zₖ·∂g/∂zₖ = 0. Taking tangents at ξ = F⁻¹(position), and
putting z = x/scale, turns it into a + b/scale + c/scale² = 0.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from hljax.censoring import Sample
from hljax.distributions import Distribution
from hljax.distributions.model import Model
from hljax.distributions.traits import loc_of
from hljax.errors import InputError
from hljax.estimators.base import Estimate, Estimator
from hljax.estimators.objectives import first_failure, first_failure_unrecorded, running_recorded
from hljax.estimators.status import Status, first_fault


class _Term(NamedTuple):
    log_term: Callable[..., Array]
    count: Any
    times: tuple[Array, ...]
    positions: tuple[Array, ...]
    quadratic: bool


def _coefficients(term: _Term, standard: Distribution, loc: Any) -> tuple[Any, Any, Any]:
    """The term's share of a, b and c."""
    xi = tuple(standard.quantile(position) for position in term.positions)
    x = [jnp.maximum(time - loc, 0) for time in term.times]
    ends = range(len(xi))

    def curvature(j: int, k: int) -> tuple[Array, Array]:
        """∂g/∂zⱼ and ∂²g/∂zⱼ∂zₖ at ξ."""
        return _partial(lambda *z: _partial(term.log_term, z, j)[1], xi, k)

    derivatives = {(j, k): curvature(j, k) for j in ends for k in ends if j <= k}
    slope = [derivatives[j, j][0] for j in ends]
    hessian = [[derivatives[min(j, k), max(j, k)][1] for k in ends] for j in ends]
    bend = [sum(hessian[j][k] * xi[k] for k in ends) for j in ends]

    def total(terms: Any) -> Any:
        return sum(jnp.sum(term.count * weight * values) for weight, values in terms)

    if term.quadratic:  # The tangent of each ∂g/∂zₖ.
        squares = ((hessian[j][k], x[j] * x[k]) for j in ends for k in ends)
        return 0.0, total((slope[j] - bend[j], x[j]) for j in ends), total(squares)
    # The tangent of the whole Σ zₖ·∂g/∂zₖ.
    return -total((bend[j], xi[j]) for j in ends), total((slope[j] + bend[j], x[j]) for j in ends), 0.0


def _partial(function: Callable[..., Array], at: tuple[Array, ...], k: int) -> tuple[Array, Array]:
    return jax.jvp(lambda z: function(*at[:k], z, *at[k + 1 :]), (at[k],), (jnp.ones_like(at[k]),))


def approximate_scale(
    sample: Sample, distribution: Distribution, quadratic: bool = False, spacings: bool = False
) -> Array:
    """The scale, given the distribution's other parameters."""
    standard = distribution.replace(**{"scale": 1.0} | ({"loc": 0.0} if "loc" in distribution.params else {}))
    failures, survivors, gaps = sample.failures, sample.survivors, sample.gaps
    recorded = failures.recorded.astype(failures.time.dtype)
    if spacings:
        previous, last = running_recorded(sample, failures.time, -jnp.inf)
        previous_position, last_position = running_recorded(sample, failures.position, 0.0)
        ends, positions = (previous, failures.time), (previous_position, failures.position)
        terms = [
            _Term(standard.log_interval, recorded, ends, positions, False),
            _Term(standard.log_sf, 1.0, (last,), (last_position,), False),
        ]
    else:
        terms = [_Term(standard.log_pdf, recorded, (failures.time,), (failures.position,), quadratic)]
    gap_positions = gaps.lower_position, gaps.upper_position
    terms += [
        _Term(standard.log_sf, survivors.count, (survivors.time,), (survivors.position,), quadratic),
        _Term(standard.log_interval, gaps.count, (gaps.lower, gaps.upper), gap_positions, quadratic),
    ]
    shares = [_coefficients(term, standard, loc_of(distribution)) for term in terms if term.times[0].size]
    a, b, c = (sum(column) for column in zip(*shares, strict=True))
    if not spacings:
        a += sample.failure_count
    if not quadratic:
        return jnp.asarray(-b / a)
    spread = jnp.abs(b) + jnp.sqrt(b * b - 4 * a * c)  # Either form of the root, whichever does not cancel.
    return jnp.where(b <= 0, spread / (2 * a), -2 * c / spread)


class Approximate(Estimator):
    """The approximate MLEs (Kang, Cho and Han 2008) and approximate MPS estimators (Lee 2019)."""

    quadratic: bool
    spacings: bool

    needs_positions = True

    @property
    def name(self) -> str:
        return f"{'amps' if self.spacings else 'amle'}_{'quadratic' if self.quadratic else 'linear'}"

    def check(self, model: Model) -> None:
        exact = "mps" if self.spacings else "mle"
        if model.shapes:
            cure = f"Fix {' and '.join(model.shapes)}, or use" if "scale" in model.free else "Use"
            raise InputError(f"{self.name} estimates a scale, not {model.shapes[0]}. {cure} {exact}.")
        if "scale" not in model.free:
            raise InputError(f"{self.name} estimates the scale, which is not free here. Use {exact}.")
        if self.spacings and "loc" in model.free:
            raise InputError(f"{self.name} needs a known location. Use mps to fit it.")

    def estimate(self, sample: Sample, model: Model) -> Estimate:
        params = {"loc": first_failure(sample)} if "loc" in model.free else {}
        known = model.distribution(scale=1.0, **params)
        params["scale"] = approximate_scale(sample, known, self.quadratic, self.spacings)
        unplaced = "loc" in model.free and first_failure_unrecorded(sample)
        return Estimate(params, first_fault((unplaced, Status.FIRST_FAILURE_UNRECORDED)))
