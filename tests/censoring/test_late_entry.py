"""Left truncation."""

import numpy as np
import pytest
from scipy import stats

import hljax as hl

ENTRY, TIMES = np.array([30, 25, 35, 28, 40, 32, 0, 36]), np.array([34, 41, 45, 38, 50, 47, 12, 44])
SAMPLE = hl.Sample.from_events(TIMES, [1, 1, 0, 1, 0, 1, 0, 1], entry=ENTRY)


def test_the_exponential_counts_only_the_time_watched():
    fit, watched = hl.fit(SAMPLE, hl.Exponential), np.sum(TIMES - ENTRY)
    assert fit.params["scale"] == pytest.approx(watched / 5)
    interval = fit.interval("scale")
    assert interval.method == "profile"
    for end in interval:
        assert 2 * (fit.log_likelihood + 5 * np.log(end) + watched / end) == pytest.approx(stats.chi2.ppf(0.95, 1))


@pytest.mark.slow
def test_weibull_and_bayes():
    fit = hl.fit(SAMPLE, hl.Weibull)
    assert (fit.params["shape"], fit.params["scale"]) == pytest.approx((5.25713, 44.3134), rel=1e-5)
    assert hl.fit(SAMPLE, hl.Exponential, "bayes").params["scale"] == pytest.approx(np.sum(TIMES - ENTRY) / 4)


def test_a_failure_before_some_time_came_after_the_entry():
    sample = hl.Sample.from_intervals([0, 4], [3, 4], entry=[1, 0])
    twin = stats.halflogistic()
    expected = np.log((twin.sf(1) - twin.sf(3)) / twin.sf(1) * twin.pdf(4))
    assert float(hl.log_likelihood(hl.HalfLogistic(), sample)) == pytest.approx(expected, rel=1e-5)


def test_kaplan_meier_has_only_the_units_that_have_entered_at_risk():
    at_risk = np.array([np.sum((time > ENTRY) & (time <= TIMES)) for time in SAMPLE.times])
    np.testing.assert_allclose(SAMPLE.failures.cdf_after, 1 - np.cumprod(1 - 1 / at_risk))


def test_entries_at_zero_change_nothing():
    assert hl.Sample.from_events([1, 2], entry=[0, 0]) == hl.Sample.from_events([1, 2])


class Changed(hl.MLE):
    pass


@pytest.mark.parametrize(
    "call",
    [
        *(lambda method=method: hl.fit(SAMPLE, method=method) for method in ("mps", "lse", "amle_linear", Changed())),
        lambda: hl.fit(SAMPLE, fit_loc=True),
        lambda: hl.log_spacings(hl.HalfLogistic(), SAMPLE),
        lambda: hl.fit(SAMPLE, hl.Exponential).goodness_of_fit(),
        lambda: hl.read_frame({"entry": ENTRY, "time": TIMES}, hl.Complete(8)),
        *(
            lambda method=method: hl.fit(SAMPLE, hl.Exponential).interval("scale", method=method)
            for method in ("exact", "modified_profile", "bootstrap")
        ),
    ],
)
def test_what_cannot_allow_for_it_refuses(call):
    with pytest.raises(hl.InputError, match="cannot allow for units that entered late"):
        call()


def test_an_exit_before_its_entry():
    with pytest.raises(hl.InputError, match="not before its unit's exit"):
        hl.Sample.from_events([5, 2], entry=[1, 3])
