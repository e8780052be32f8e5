"""The `progressive` study in other tools."""

import math
from collections.abc import Callable

import numba
import numpy as np
import surpyval
from autograd import numpy as anp
from scipy import stats

import hljax as hl
from experiments import baseline


@numba.njit(parallel=True)
def _error_sums(replications: int, removals: np.ndarray, risk: np.ndarray, p: np.ndarray) -> np.ndarray:
    """Scalar loops with derivatives by hand, as one would write them in C."""
    m, weight, f, xi = len(removals), removals + 2, (1 - p * p) / 2, np.log((1 + p) / (1 - p))
    linear_weights = (removals + weight * (f * xi + p)) / (2 * m + np.sum(weight * f * xi * xi))
    first_weights, square_weights = removals + weight * (p - f * xi), weight * f
    parts = 64
    sums = np.zeros((parts, 3, 2))
    for part in numba.prange(parts):
        np.random.seed(part)  # noqa: NPY002 - Numba has no Generator inside prange.
        x = np.empty(m)
        for _ in range(replications // parts):
            hazard = linear = first = square = 0.0
            for i in range(m):
                hazard += np.random.standard_exponential() / risk[i]  # noqa: NPY002
                x[i] = math.log(2 * math.exp(hazard) - 1)
                linear += linear_weights[i] * x[i]
                first += first_weights[i] * x[i]
                square += square_weights[i] * x[i] * x[i]
            mle, step = linear, 1.0
            while abs(step) >= baseline.STEP_TOLERANCE:
                total = curve = 0.0
                for i in range(m):
                    z = x[i] / mle
                    cdf = 2 / (1 + math.exp(-z)) - 1
                    total += z * (removals[i] + weight[i] * cdf)
                    curve += weight[i] * (1 - cdf * cdf) * z * z / 2
                step = min(1.0, max(-1.0, (total - 2 * m) / (total + curve)))
                mle *= math.exp(step)
            quadratic = (first + math.sqrt(first * first + 8 * m * square)) / (4 * m)
            for k, estimate in enumerate((mle, linear, quadratic)):
                sums[part, k, 0] += estimate - 1
                sums[part, k, 1] += (estimate - 1) ** 2
    return sums.sum(0) / (replications // parts * parts)


def numba_study(scheme: hl.Scheme, replications: int) -> dict[str, tuple[float, float]]:
    removals = scheme.removals.astype(float)
    means = _error_sums(replications, removals, baseline.at_risk(removals).copy(), baseline.positions(removals))
    return dict(zip(("mle", "amle_linear", "amle_quadratic"), map(tuple, means), strict=True))


def scipy_scale(sample: hl.Sample) -> float:
    survivors = np.repeat(sample.survivors.time, sample.survivors.count.astype(int))
    data = stats.CensoredData(sample.times, right=survivors) if survivors.size else sample.times
    return stats.halflogistic.fit(data, floc=0)[1]


def surpyval_fitter() -> Callable[[hl.Sample], float]:
    """SurPyval has no half-logistic, but takes any cumulative hazard."""
    family = surpyval.CustomDistribution(
        "HalfLogistic", lambda x, scale: anp.logaddexp(0, x / scale) - math.log(2), ["scale"], ((0, None),), (0, np.inf)
    )

    def scale(sample: hl.Sample) -> float:
        times, survivors = sample.times, np.repeat(sample.survivors.time, sample.survivors.count.astype(int))
        flags = np.repeat([0, 1], [len(times), len(survivors)])
        return family.fit(x=np.concatenate([times, survivors]), c=flags).params[0]

    return scale
