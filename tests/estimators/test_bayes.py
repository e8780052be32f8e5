import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

import hljax as hl
from tests import reference

GAMMA_MEAN, GAMMA_LINEX = hl.Bayes(hl.GammaPrior(2, 1)), hl.Bayes(hl.GammaPrior(0, 0), hl.Linex(0.5))


def shape_by(method, sample):
    return hl.fit(sample, hl.ExponentiatedHalfLogistic, method, {"scale": 1}).params["shape"]


@given(st.lists(st.floats(0.001, 9), min_size=1, max_size=30))
def test_complete_samples_have_a_gamma_posterior(times):
    sample, n, rate = hl.Complete(len(times)).observe(times), len(times), -np.log(np.tanh(np.array(times) / 2)).sum()
    assert shape_by(GAMMA_MEAN, sample) == pytest.approx((n + 2) / (rate + 1), rel=1e-7)
    assert shape_by(GAMMA_LINEX, sample) == pytest.approx(n * np.log1p(0.5 / rate) / 0.5, rel=1e-7)


@pytest.mark.parametrize(("n", "failures"), [(60, 20), (10_000, 20), (10_000, 9_000)])
@mpmath.workdps(13)
def test_large_censored_samples_against_mpmath(n, failures):
    cdf = np.sort(np.random.default_rng(0).random(n))[:failures] ** 2
    estimate = shape_by(GAMMA_MEAN, hl.TypeII(n, failures).observe(2 * np.arctanh(cdf)))
    rate, last = 1 - np.log(cdf).sum(), mpmath.mpf(cdf[-1])

    def density(shape):
        return shape ** (failures + 1) * mpmath.exp(-rate * shape) * (1 - last**shape) ** (n - failures)

    knots, peak = estimate * np.exp(np.linspace(-12, 12, 13) / np.sqrt(failures + 20)), density(mpmath.mpf(estimate))
    moments = [mpmath.quad(lambda shape, k=k: shape**k * density(shape) / peak, knots) for k in (0, 1)]
    assert estimate == pytest.approx(float(moments[1] / moments[0]), rel=1e-8)


def test_half_logistic_scale_against_quad():
    sample = hl.load_dataset("nelson-insulating-fluid")

    def expectation(function):
        def density(scale):
            return np.exp(reference.log_likelihood(reference.Twin(hl.HalfLogistic, scale=scale), sample) + 25) / scale

        return integrate.quad(lambda scale: function(scale) * density(scale), 0.3, 3000, points=[3, 10, 50])[0]

    total = expectation(lambda _: 1)
    assert hl.fit(sample, method="bayes").params["scale"] == pytest.approx(expectation(lambda s: s) / total, rel=1e-7)
    entropy = hl.fit(sample, method=hl.Bayes(loss=hl.GeneralEntropy(2))).params["scale"]
    assert entropy == pytest.approx((expectation(lambda s: s**-2) / total) ** -0.5, rel=1e-7)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e6])
def test_linex_far_from_the_posterior_mode(unit):
    """The exponential's posterior is inverse gamma, whose Laplace transform is a Bessel function."""
    sample, n, h = hl.Complete(12).observe(reference.LAWLESS * unit), 12, 0.5
    root = np.sqrt(h * sample.times.sum())
    log_transform = np.log(2 * special.kve(n, 2 * root)) - 2 * root + n * np.log(root) - special.gammaln(n)
    assert hl.fit(sample, hl.Exponential, GAMMA_LINEX).params["scale"] == pytest.approx(-log_transform / h, rel=1e-7)


def test_a_proper_prior_needs_no_failure():
    """With prior e^(−θ) and exposure t, the posterior mean is √t·K₂(2√t)/K₁(2√t)."""
    fit = hl.fit(hl.TypeI(3, 3).censor([4, 5, 6]), hl.Exponential, hl.Bayes(hl.GammaPrior(1, 1)))
    assert fit.params["scale"] == pytest.approx(3 * special.kv(2, 6) / special.kv(1, 6), rel=1e-7)


@pytest.mark.parametrize(
    ("times", "method", "cause"),
    [
        ([3], hl.Bayes(), "infinite"),
        ([3, 4], hl.Bayes(hl.QuasiPrior(-1)), "improper"),
        (reference.LAWLESS, hl.Bayes(loss=hl.Linex(-0.001)), "infinite"),
    ],
)
def test_divergence_is_a_status(times, method, cause):
    with pytest.raises(hl.FitError, match=cause):
        hl.fit(hl.Complete(len(times)).observe(times), method=method)


@pytest.mark.parametrize(
    "make", [lambda: hl.GammaPrior(-1, 1), lambda: hl.Linex(0), lambda: hl.QuasiPrior(np.nan), lambda: hl.Bayes("flat")]
)
def test_bad_settings(make):
    with pytest.raises(hl.InputError):
        make()
