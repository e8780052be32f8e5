"""The five studies of `baseline.py`, as hljax runs them."""

from typing import Any, NamedTuple

import hljax as hl

AMLES = ["amle_linear", "amle_quadratic"]


class Case(NamedTuple):
    truth: hl.Distribution
    scheme: hl.Scheme
    methods: Any
    fixed: dict[str, float] | None = None
    fit_loc: bool = False

    def run(self, replications: int, seed: int = 0, **options: Any) -> hl.Study:
        return hl.study(*self[:3], replications, seed, self.fixed, self.fit_loc, progress=False, **options)


CASES = {
    "progressive": Case(hl.HalfLogistic(), hl.ProgressiveTypeII("3*0,5,3*0,5,12*0"), ["mle", *AMLES]),
    "spacings": Case(hl.HalfLogistic(), hl.ProgressiveTypeII("3,22*0,3"), ["mps", "amps_linear", "amps_quadratic"]),
    "double_hybrid": Case(hl.HalfLogistic(), hl.DoubleHybrid(30, 3, 27, 0.3, 3.0), ["mle", *AMLES, "lse"]),
    "multiply_hybrid": Case(
        hl.HalfLogistic(), hl.MultiplyTypeIHybrid(40, "1-8,14-40", 30, 1.8), ["mle", "amle_linear"], fit_loc=True
    ),
    "bayes": Case(
        hl.ExponentiatedHalfLogistic(shape=0.5),
        hl.GeneralizedTypeIHybrid(30, 20, 26, 1.2),
        {"mle": "mle", "bayes_squared": hl.Bayes(), "bayes_linex": hl.Bayes(loss=hl.Linex(0.5))},
        fixed={"scale": 1.0},
    ),
}


def largest_z(study: hl.Study, theirs: dict[str, tuple[float, float]], replications: int, unit: float = 1) -> float:
    """How many Monte Carlo errors apart the two sets of bias and MSE are, at most. Ours are in `unit`."""
    rows = {row["method"]: row for row in study.rows() if row["quantity"] != "loc"}
    both = (1 + study.replications / replications) ** 0.5
    return max(
        abs(rows[method][name] - value * unit**power) / (rows[method][f"{name}_se"] * both)
        for method, values in theirs.items()
        for power, name, value in zip((1, 2), ("bias", "mse"), values, strict=True)
    )
