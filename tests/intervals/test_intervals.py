import pickle

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import hljax as hl
from tests import reference
from tests.reference import LAWLESS, Twin

COMPLETE, AIRPLANE = hl.load_dataset("lawless-insulation"), hl.load_dataset("mann-fertig-airplane")
QUANTITIES = ["scale", "loc", "mean", "B10", "reliability(0)", "reliability(50)"]
Z = stats.norm.ppf(0.975)


def ends(rows):
    return {row["quantity"]: (row["lower"], row["upper"]) for row in rows}


@pytest.mark.parametrize(
    "method", ["wald", "profile", "exact", "bootstrap", "equal_tailed", pytest.param("hpd", marks=pytest.mark.slow)]
)
def test_ranges_names_and_fixed_parameters(method):
    rows = hl.fit(COMPLETE, method="bayes" if method in ("equal_tailed", "hpd") else "mle").intervals(
        QUANTITIES, method=method
    )
    found = ends(rows)
    assert {row["interval"] for row in rows} == {method}
    assert (found["loc"], found["reliability(0)"]) == ((0, 0), (1, 1))
    assert all(0 <= row["lower"] <= row["estimate"] <= row["upper"] for row in rows)
    assert found["reliability(50)"][1] < 1
    assert found["mean"] == pytest.approx(np.log(4) * np.array(found["scale"]), rel=1e-6)


def test_wald_against_a_numerical_hessian():
    fit = hl.fit(AIRPLANE, hl.Weibull)
    centre, steps = np.log([fit.params["shape"], fit.params["scale"]]), 1e-4 * np.eye(2)

    def height(x):
        return reference.log_likelihood(Twin(hl.Weibull, np.exp(x[0]), scale=np.exp(x[1])), AIRPLANE)

    hessian = [
        [sum(s * t * height(centre + s * a + t * b) for s in (-1, 1) for t in (-1, 1)) / 4e-8 for a in steps]
        for b in steps
    ]
    covariance, slope = -np.linalg.inv(hessian), np.array([-np.log(-np.log(0.9)) / fit.params["shape"], 1])
    shape, life = fit.intervals(["shape", "B10"], method="wald")
    for row, error in ((shape, np.sqrt(covariance[0, 0])), (life, np.sqrt(slope @ covariance @ slope))):
        expected = row["estimate"] * np.array([np.exp(-Z * error), np.exp(Z * error), error])
        assert [row["lower"], row["upper"], row["se"]] == pytest.approx(expected, rel=1e-6)


def test_profile_of_a_quantile_against_scipy():
    fit = hl.fit(AIRPLANE, hl.Weibull)

    def deviance(life):
        def loss(shape):
            return -reference.log_likelihood(
                Twin(hl.Weibull, shape, scale=life / (-np.log(0.9)) ** (1 / shape)), AIRPLANE
            )

        return 2 * (fit.log_likelihood + optimize.minimize_scalar(loss, bounds=(0.3, 5), options={"xatol": 1e-9}).fun)

    assert [deviance(end) for end in fit.interval("B10", method="profile")] == pytest.approx([Z**2] * 2, rel=1e-7)


@pytest.mark.slow
def test_a_location_on_the_boundary():
    fit = hl.fit(COMPLETE, hl.Exponential, fit_loc=True)
    with pytest.raises(hl.FitError, match=r"on its boundary.*Use exact"):
        fit.interval("loc", method="wald")
    # For the exponential, both the likelihood ratio and the pivots have closed forms.
    total, n = np.sum(LAWLESS - 12.3), 12
    assert fit.interval("loc", method="profile") == pytest.approx(
        (12.3 - total / n * (20 ** (1 / n) - 1), 12.3), rel=1e-7
    )
    exact = ends(fit.intervals(method="exact", resamples=400_000))
    assert exact["scale"] == pytest.approx(2 * total / stats.chi2.ppf([0.975, 0.025], 2 * n - 2), rel=0.01)
    distances = total / (n * (n - 1)) * stats.f.ppf([0.975, 0.025], 2, 2 * n - 2)
    assert 12.3 - np.array(exact["loc"]) == pytest.approx(distances, rel=0.05)


def test_credible_intervals_against_scipy():
    fit = hl.fit(COMPLETE, hl.Exponential, "bayes")
    posterior = stats.invgamma(12, scale=LAWLESS.sum())
    assert fit.interval("scale") == pytest.approx(posterior.interval(0.95), rel=1e-6)
    lower, upper = fit.interval("scale", method="hpd")
    assert integrate.quad(posterior.pdf, lower, upper)[0] == pytest.approx(0.95, abs=1e-5)
    assert posterior.pdf(lower) == pytest.approx(posterior.pdf(upper), rel=1e-4)


def test_exact_interval_for_a_shape():
    fit = hl.fit(AIRPLANE, hl.ExponentiatedHalfLogistic, fixed={"scale": 1})
    weights, cdf = np.r_[np.ones(9), 4], np.tanh(AIRPLANE.times / 2)
    pivots = [-2 * weights @ np.log1p(-(cdf**shape)) for shape in fit.interval("shape", 0.9)]
    assert stats.chi2.cdf(pivots, 20) == pytest.approx([0.95, 0.05], rel=1e-8)


def test_bootstrap_corrects_a_known_bias():
    """With the location fitted, the exponential scale's MLE has mean (n − 1)/n."""
    fit = hl.fit(COMPLETE, hl.Exponential, fit_loc=True)
    bootstrap = fit.bootstrap(400_000)
    assert bootstrap.bias_corrected["scale"] == pytest.approx(fit.params["scale"] * 12 / 11, rel=0.003)
    assert "bias_corrected" in repr(bootstrap)


@pytest.mark.slow
def test_failed_resamples_are_reported():
    interval = hl.fit(hl.TypeI(4, 2.0).observe([1.5])).interval("scale", method="bootstrap")
    assert 2000 < interval.failed < 5000
    assert "resamples failed" in repr(interval)
    assert pickle.loads(pickle.dumps(interval)).failed == interval.failed


def test_default_methods():
    timed_out = hl.TypeI(12, 100).censor(LAWLESS)
    fits = [hl.fit(COMPLETE), hl.fit(timed_out), hl.fit(COMPLETE, method="bayes")]
    assert [fit.interval("scale").method for fit in fits] == ["exact", "modified_profile", "equal_tailed"]


@pytest.mark.parametrize(
    ("sample", "settings", "cause"),
    [
        (COMPLETE, {"quantity": "sigma"}, "Unknown parameter"),
        (COMPLETE, {"quantity": "reliability"}, "Say where"),
        (COMPLETE, {"quantity": "quantile", "at": [0.5, 1]}, "between 0 and 1"),
        (COMPLETE, {"level": 95}, "between 0 and 1"),
        (COMPLETE, {"method": "magic"}, "Unknown interval method"),
        (COMPLETE, {"method": "hpd"}, "Bayes"),
        (hl.TypeI(12, 100).censor(LAWLESS), {"method": "exact"}, "time limit"),
        (hl.Sample.from_events([1, 2], [1, 0]), {"method": "bootstrap"}, "Give the scheme"),
    ],
)
def test_refusals(sample, settings, cause):
    with pytest.raises(hl.InputError, match=cause):
        hl.fit(sample).interval(**{"quantity": "scale"} | settings)


@pytest.mark.slow
def test_exact_coverage():
    scheme = hl.ProgressiveTypeII([2, 0, 1, 0, 2])
    exact, wald = hl.study(hl.HalfLogistic(3.0), scheme, ["mle"], 100_000, intervals=["exact", "wald"]).coverage()
    assert exact["coverage"] == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 100_000))
    assert (exact["failed"], wald["failed"]) == (0, 0)
    assert wald["coverage"] < 0.94


@pytest.mark.slow
def test_simulated_pivots_cover_exactly():
    settings = {"fit_loc": True, "quantities": ["B10", "reliability(4)"], "intervals": ["exact"], "resamples": 39}
    rows = hl.study(hl.HalfLogistic(3.0, 2.0), hl.TypeII(10, 5), ["mle"], 20_000, **settings).coverage()
    assert [row["coverage"] for row in rows] == pytest.approx([0.95] * 4, abs=4 * np.sqrt(0.95 * 0.05 / 20_000))


@pytest.mark.slow
def test_a_study_scores_the_intervals_that_fit_gives():
    study = hl.study(hl.HalfLogistic(), hl.TypeI(10, 2), ["bayes"], 30, intervals=["profile", "hpd"])
    for row in study.coverage():
        found = np.array(
            [hl.fit(study.replay(i), method="bayes").interval("scale", method=row["interval"]) for i in range(30)]
        )
        assert row["coverage"] == np.mean((found[:, 0] <= 1) & (found[:, 1] >= 1))
        assert row["mean_length"] == pytest.approx(np.diff(found).mean(), rel=1e-6)
