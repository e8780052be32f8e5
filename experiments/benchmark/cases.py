"""The studies of `baseline.py` and `baseline_wide.py`, as hljax runs them."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import hljax as hl

AMLES = ["amle_linear", "amle_quadratic"]


class GuardedPower(hl.Distribution):
    """F = tanh(z^shape/2), as a user would write it."""

    shape: float = 1.0
    scale: float = 1.0

    def standard_log_pdf(self, z: jax.Array) -> jax.Array:
        w = z**self.shape
        return jnp.log(2 * self.shape) + (self.shape - 1) * jnp.log(z) - w - 2 * jax.nn.softplus(-w)

    def standard_log_sf(self, z: jax.Array) -> jax.Array:
        return jnp.log(2.0) - jax.nn.softplus(z**self.shape)

    def standard_quantile(self, p: jax.Array) -> jax.Array:
        return (2 * jnp.arctanh(p)) ** (1 / self.shape)


class Power(GuardedPower):
    single_peak = True


class Case(NamedTuple):
    truth: hl.Distribution
    scheme: hl.Scheme
    methods: Any
    fixed: dict[str, float] | None = None
    fit_loc: bool = False
    intervals: tuple[str, ...] = ()

    def run(self, replications: int, seed: int = 0, **options: Any) -> hl.Study:
        options |= {"progress": False, "intervals": self.intervals}
        return hl.study(*self[:3], replications, seed, self.fixed, self.fit_loc, **options)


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


REMOVALS = CASES["progressive"].scheme
WIDE_CASES = {
    "weibull": Case(hl.Weibull(2.0), REMOVALS, ["mle"]),
    "exponentiated": Case(hl.ExponentiatedHalfLogistic(2.0), REMOVALS, ["mle"]),
    "power": Case(Power(2.0), REMOVALS, ["mle"]),
    "scale_bayes": Case(hl.HalfLogistic(), hl.Complete(12), ["bayes"]),
    "bootstrap": Case(hl.HalfLogistic(), REMOVALS, ["mle"], intervals=("bootstrap",)),
    "joint_bayes": Case(hl.Weibull(2.0), REMOVALS, {"bayes": hl.Bayes(hl.GammaPrior(2, 1))}),
}


def largest_wide_z(study: hl.Study, theirs: dict[str, tuple[float, float]], replications: int) -> float:
    """How many Monte Carlo errors apart the two sets of means are, at most."""
    ours = {f"{r['method']}:{r['quantity']}": r["bias"] + study.truth.params[r["quantity"]] for r in study.rows()}
    ours |= {f"{row['interval']}:covers": row["coverage"] for row in study.coverage()}
    both = 1 / study.replications + 1 / replications
    return max(abs(ours[name] - mean) / np.sqrt(variance * both) for name, (mean, variance) in theirs.items())


def largest_z(study: hl.Study, theirs: dict[str, tuple[float, float]], replications: int, unit: float = 1) -> float:
    """How many Monte Carlo errors apart the two sets of bias and MSE are, at most. Ours are in `unit`."""
    rows = {row["method"]: row for row in study.rows() if row["quantity"] != "loc"}
    both = (1 + study.replications / replications) ** 0.5
    return max(
        abs(rows[method][name] - value * unit**power) / (rows[method][f"{name}_se"] * both)
        for method, values in theirs.items()
        for power, name, value in zip((1, 2), ("bias", "mse"), values, strict=True)
    )
