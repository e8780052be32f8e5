import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import hljax as hl
from tests.reference import LAWLESS, SCHEMES, name_of, run_unit_by_unit

RANKED = [scheme for scheme in SCHEMES if "Progressive" not in name_of(scheme)]


def end_of(sample):
    xp = sample.failures.time.__array_namespace__()
    return xp.concatenate([sample.failures.time, sample.survivors.time], axis=-1).max(-1)


@pytest.mark.parametrize("scheme", RANKED, ids=name_of)
@given(seed=st.integers(0, 10**6), scale=st.sampled_from([0.1, 0.6, 1, 1.6, 9]))
def test_censor_is_the_unit_by_unit_test(scheme, seed, scale):
    rng = np.random.default_rng(seed)
    lifetimes = scale * np.abs(rng.logistic(size=scheme.n))
    seen, untimed, end = run_unit_by_unit(scheme, lifetimes, rng)
    sample = scheme.censor(lifetimes)
    assert (sample.times.tolist(), sample.gaps.count.sum(), end_of(sample), sample.n) == (seen, untimed, end, 12)
    for lower, upper, count in zip(*sample.gaps[:3], strict=True):
        assert count in (0, sum(lower < x <= upper and x not in seen for x in lifetimes))


@pytest.mark.parametrize("scheme", SCHEMES, ids=name_of)
def test_simulation_has_the_unit_by_unit_law(scheme):
    """Each of the 64 comparisons has a false-alarm rate of 1e-5."""
    rng, runs = np.random.default_rng(1), 3000
    plain = [run_unit_by_unit(scheme, np.abs(rng.logistic(size=12)), rng) for _ in range(runs)]
    keys = jax.random.split(jax.random.key(1), 4 * runs)
    ours = jax.device_get(jax.jit(jax.vmap(lambda key: scheme.simulate(key, hl.HalfLogistic())))(keys))
    assert (ours.n == 12).all()
    pairs = [
        ([len(seen) for seen, _, _ in plain], ours.failure_count),
        ([sum(seen) for seen, _, _ in plain], (ours.failures.time * ours.failures.recorded).sum(1)),
        ([untimed for _, untimed, _ in plain], ours.gaps.count.sum(1)),
        ([end for _, _, end in plain], end_of(ours)),
    ]
    for theirs, mine in pairs:
        assert stats.ks_2samp(np.float32(theirs), mine, method="asymp").pvalue > 1e-5


@pytest.mark.parametrize("scheme", SCHEMES, ids=name_of)
@given(seed=st.integers(0, 10**6))
def test_observe_accepts_whatever_the_test_can_record(scheme, seed):
    rng = np.random.default_rng(seed)
    full = scheme.record(np.sort(np.abs(rng.logistic(size=7 if "Progressive" in name_of(scheme) else 12))))
    if not full.times.size:
        return
    gaps = full.gaps
    before, after = gaps.count[gaps.upper <= full.times[0]].sum(), gaps.count[gaps.upper > full.times[-1]].sum()
    observed = scheme.observe(full.times, missed_before=before, missed_after=after)
    np.testing.assert_array_equal(observed.times, full.times)
    np.testing.assert_array_equal(observed.survivors, full.survivors)
    np.testing.assert_array_equal(np.array(observed.gaps)[:, gaps.count > 0], np.array(gaps)[:, gaps.count > 0])


@pytest.mark.parametrize(
    ("scheme", "times", "missed", "cause"),
    [
        (hl.Complete(3), [1, np.nan, 2], {}, "Entry 2 .* NaN"),
        (hl.Complete(3), [1, np.inf, 2], {}, "infinite"),
        (hl.Complete(3), [1, -2, 2], {}, "negative"),
        (hl.Complete(3), ["a", "b", "c"], {}, "numbers"),
        (hl.Complete(3), [], {}, "empty"),
        (hl.TypeI(3, 1), [], {}, "no failures"),
        (hl.Complete(3), [1, 2], {}, "too few"),
        (hl.Complete(3), [1, 2, 3, 4], {}, "at most 3"),
        (hl.TypeII(5, 2), [1, 2, 3], {}, "stops at 2"),
        (hl.TypeI(5, 2.5), [1, 2, 3], {}, "failure at 3"),
        (hl.TypeI(5, 2.5), [1, 2], {"missed_after": 1}, "at most 0"),
        (hl.TypeI(5, 2.5), [1, 2], {"missed_before": 1}, "misses 0"),
        (hl.GeneralizedTypeIHybrid(9, 3, 5, 1), [0.5, 2], {}, "still running"),
        (hl.ProgressiveTypeII([1, 0]), [1, 2, 3], {}, "3 times for 2"),
        (hl.DoubleHybrid(12, 2, 11, 25, 100), LAWLESS[3:10], {}, "missed_before"),
        (hl.DoubleHybrid(12, 4, 11, 25, 100), LAWLESS[3:10], {"missed_before": 1}, "3 or more"),
        (hl.DoubleHybrid(12, 2, 11, 25, 100), LAWLESS[2:10], {"missed_before": 2}, "failure at 24.4"),
        (hl.MultiplyTypeIHybrid(12, "1-3,6-12", 11, 45), LAWLESS[:3], {}, "missed_after"),
        (hl.MultiplyTypeIHybrid(12, "1-3,6-12", 11, 45), LAWLESS[:3], {"missed_after": 3}, "at most 2"),
    ],
)
def test_observe_refuses_what_it_cannot(scheme, times, missed, cause):
    with pytest.raises(hl.InputError, match=cause):
        scheme.observe(times, **missed)


@pytest.mark.parametrize(
    ("scheme", "settings", "cause"),
    [
        (hl.Complete, [0], "at least 1"),
        (hl.Complete, [2.5], "whole number"),
        (hl.Complete, [10**9], "at most"),
        (hl.TypeII, [5, 6], r"failures \(6\) must not exceed n \(5\)"),
        (hl.TypeI, [5, 0], "positive"),
        (hl.TypeI, [5, np.nan], "finite"),
        (hl.GeneralizedTypeIHybrid, [9, 6, 5, 1], "min_failures .* must not exceed max_failures"),
        (hl.DoubleHybrid, [9, 1, 5, 2, 2], "start_time .* earlier than time_limit"),
        (hl.GeneralizedProgressiveHybrid, [[1, 1], 3, 1], "must not exceed"),
    ],
)
def test_impossible_settings(scheme, settings, cause):
    with pytest.raises(hl.InputError, match=cause):
        scheme(*settings)


def test_removals_stay_with_their_times():
    sample = hl.ProgressiveTypeII(pd.Series([5, 0, 2], [7, 8, 9])).observe(pd.Series([3, 1, 2], [7, 8, 9]))
    assert sample.survivors.time.tolist() == [1, 2, 3]
    assert sample.survivors.count.tolist() == sample.scheme.removals.tolist() == [0, 2, 5]


def test_ties_at_the_stop_are_survivors():
    assert hl.TypeII(4, 2).censor([1, 2, 2, 2]).counts()["failures"] == 2


def test_a_large_test_simulates_only_the_failures_it_needs():
    sample = hl.TypeII(1_000_000, 100).observe(np.arange(100))
    assert (len(sample.failures.time), sample.n) == (128, 1_000_000)


def test_stopping_rules_print():
    assert str(hl.UnifiedHybrid(12, 6, 8, 1.3, 1.7)) == "12 units; stop at max(X(6), min(max(X(8), 1.3), 1.7))"
    assert str(hl.ProgressiveHybrid("0*3,2", 4)) == "6 units; remove 3*0,2; stop at min(Y(4), 4)"
    assert str(hl.DoubleHybrid(9, 2, 7, 1, 3)) == "9 units; start at max(X(2), 1); stop at min(X(7), 3)"


@pytest.mark.parametrize("scheme", SCHEMES, ids=name_of)
@given(n=st.integers(1, 200))
def test_resized(scheme, n):
    assert scheme.resized(n).n == n
    assert scheme.resized(12) == scheme
