"""A user's own quantity, prior, loss and interval method, each beside a shipped one that means the same."""

import jax.numpy as jnp
import pytest
from jax.scipy.special import ndtri

import hljax as hl

TRUTH, SCHEME = hl.HalfLogistic(2.0), hl.TypeII(12, 8)


class Life(hl.Quantity):
    share: float

    limits = (0.0, jnp.inf)

    def value(self, distribution):
        return distribution.quantile(self.share)


class Erlang(hl.Prior):
    def log_density(self, value):
        return jnp.log(value) - value


class Harmonic(hl.Loss):
    def estimate(self, posterior):
        return 1 / posterior.mean(lambda value: 1 / value)


class Normal(hl.IntervalMethod):
    def bound(self, problem, quantity, share):
        return quantity.value(problem.fitted) + ndtri(share) * problem.standard_error(quantity.value)


class Percentiles(hl.IntervalMethod):
    needs_resamples = True

    def bound(self, problem, quantity, share):
        return jnp.nanquantile(quantity.value(problem.resampled), share)


OWN = hl.Bayes(Erlang(), Harmonic(), plug_in=False), Life(0.1), Normal()
SHIPPED = hl.Bayes(hl.GammaPrior(2, 1), hl.GeneralEntropy(1), plug_in=False), "B10", "wald_linear"


@pytest.mark.slow
def test_in_a_fit():
    sample = hl.load_dataset("mann-fertig-airplane")
    own, shipped = (hl.fit(sample, method=m).interval(q, method=i) for m, q, i in (OWN, SHIPPED))
    assert (*own, own.estimate) == pytest.approx((*shipped, shipped.estimate), rel=1e-7)
    assert (own.quantity, own.method) == ("Life(share=0.1)", "Normal")
    own, shipped = (hl.fit(sample).interval("B10", method=m) for m in (Percentiles(), "bootstrap_percentile"))
    assert own == pytest.approx(shipped, rel=1e-3)


@pytest.mark.slow
def test_in_a_study_and_a_stored_sweep(tmp_path):
    def numbers(run, method, quantity, interval, **where):
        result = run(TRUTH, SCHEME, {"bayes": method}, 500, quantities=[quantity], intervals=[interval], **where)
        return [row["mse"] for row in result.rows()] + [row["mean_length"] for row in result.coverage()]

    assert numbers(hl.study, *OWN) == pytest.approx(numbers(hl.study, *SHIPPED), rel=1e-6)
    stored = numbers(hl.sweep, *OWN, out=tmp_path)
    assert stored == pytest.approx(numbers(hl.sweep, *SHIPPED), rel=1e-6)
    assert numbers(hl.sweep, *OWN, out=tmp_path) == stored
    with pytest.raises(hl.InputError, match="quantities"):
        numbers(hl.sweep, OWN[0], Life(0.2), OWN[2], out=tmp_path)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"quantity": type("Bare", (hl.Quantity,), {})()}, "Bare must define value"),
        ({"quantity": "scale", "method": type("Bare", (hl.IntervalMethod,), {})()}, "Bare must define bound"),
    ],
)
def test_a_missing_method_is_named(settings, cause):
    with pytest.raises(NotImplementedError, match=cause):
        hl.fit(hl.load_dataset("mann-fertig-airplane")).interval(**settings)
