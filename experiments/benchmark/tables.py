"""Whole tables, as in a paper. `python -m experiments.benchmark.tables NAME` prints one's rows as JSON."""

import json
import sys

import hljax as hl


def progressive() -> hl.Sweep:
    """Nine sizes, each with its removals at the first failure, the last, or the middle one."""
    sizes = (10, 6), (10, 8), (20, 10), (20, 15), (30, 18), (30, 20), (40, 25), (50, 30), (50, 40)
    schemes = [
        hl.ProgressiveTypeII([(n - m) * (rank == at) for rank in range(m)])
        for n, m in sizes
        for at in (0, m - 1, m // 2)
    ]
    return hl.sweep([hl.HalfLogistic()], schemes, ["mle", "amle_linear", "amle_quadratic"], 10_000)


def intervals() -> hl.Sweep:
    """Two parameters, with intervals, under a hybrid scheme of six sizes."""
    sizes = 20, 30, 40, 50, 80, 100
    schemes = [hl.GeneralizedTypeIHybrid(n, n // 2, 4 * n // 5, limit) for n in sizes for limit in (1, 2)]
    truths, wanted = [hl.ExponentiatedHalfLogistic(2.0)], {"intervals": ["wald", "profile"], "reliability_at": 1}
    return hl.sweep(truths, schemes, ["mle", "mps"], 1_000, **wanted)


def mixed() -> hl.Sweep:
    """Two parameters under three kinds of scheme, of three sizes."""
    schemes = [
        scheme
        for n in (15, 30, 60)
        for scheme in (hl.TypeI(n, 1.1), hl.TypeII(n, 2 * n // 3), hl.TypeIHybrid(n, 2 * n // 3, 1.1))
    ]
    return hl.sweep([hl.Weibull(2.0)], schemes, ["mle", "mps"], 5_000, intervals=["wald"])


TABLES = {table.__name__: table for table in (progressive, intervals, mixed)}

if __name__ == "__main__":
    result = TABLES[sys.argv[1]]()
    print(json.dumps([*result.rows(), *result.coverage()]))
