import numpy as np
import pytest
from scipy import stats

import hljax as hl


def test_events_match_the_progressive_test_that_they_describe():
    planned = hl.ProgressiveTypeII([1, 0, 2]).observe([1, 2, 4])
    sample = hl.Sample.from_events([4, 1, 1, 2, 4], [True, True, False, True, False], [1, 1, 1, 1, 2])
    np.testing.assert_allclose(sample.failures, planned.failures)
    np.testing.assert_allclose(sample.survivors, np.array(planned.survivors)[:, [0, 2]])


def test_steps_are_kaplan_meier():
    rng = np.random.default_rng(0)
    times, failed = rng.exponential(size=40), rng.random(40) < 0.6
    sample = hl.Sample.from_events(times, failed)
    estimate = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).cdf
    np.testing.assert_allclose(sample.failures.cdf_after, estimate.evaluate(sample.times))


def test_censored_data():
    sample = hl.Sample.from_scipy(stats.CensoredData([1, 2], left=[3], right=[4, 4], interval=[[1, 5]]))
    assert sample.counts() == {"units": 6, "failures": 2, "survivors": 2, "untimed_failures": 2}
    assert sample.gaps.lower.tolist() == [-np.inf, 1]


@pytest.mark.parametrize(
    ("make", "arguments", "cause"),
    [
        (hl.Sample.from_events, ([1, 2], [1]), "one length"),
        (hl.Sample.from_events, ([1, 2], [1, 2]), "neither 1"),
        (hl.Sample.from_events, ([],), "empty"),
        (hl.Sample.from_events, ([1], [1], [10**7]), "limit"),
        (hl.Sample.from_intervals, ([2], [1]), "above its upper"),
        (hl.Sample.from_intervals, ([np.nan], [1]), "NaN"),
        (hl.Sample.from_scipy, ([1, 2],), "CensoredData"),
    ],
)
def test_bad_input(make, arguments, cause):
    with pytest.raises(hl.InputError, match=cause):
        make(*arguments)


def test_a_scheme_is_checked_against_a_status_table():
    table = {"time": [1, 2, 5], "status": [1, 1, 0], "count": [1, 1, 3]}
    assert hl.read_frame(table).scheme is None
    assert hl.read_frame(table, hl.TypeI(5, 5)).scheme == hl.TypeI(5, 5)
    for wrong in (hl.TypeI(5, 6), hl.TypeI(6, 5), hl.ProgressiveTypeII([0, 3])):
        with pytest.raises(hl.InputError):
            hl.read_frame(table, wrong)
