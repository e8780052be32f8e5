import math
from typing import Any

import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import hljax as hl
from tests import families

ONE_OBSERVATION = (3 + math.pi**2) / 9
removal_lists = st.lists(st.integers(0, 50), min_size=1, max_size=40)


class Gompertz(hl.Distribution):
    """A user's family, with no quantile and no location."""

    shape: Any = 1.0
    scale: Any = 1.0

    def standard_log_pdf(self, z):
        return jnp.log(self.shape) + z + self.standard_log_sf(z)

    def standard_log_sf(self, z):
        return -self.shape * jnp.expm1(z)


def assert_agree(simulated, exact):
    """Five standard errors: a false alarm in under one entry in a million."""
    allowed = 5 * simulated.information_error + exact.information_error
    assert np.all(np.abs(simulated.information - exact.information) <= allowed)
    assert abs(simulated.duration - exact.duration) <= 5 * simulated.duration_error
    assert simulated.failures == exact.failures


@pytest.mark.parametrize(("n", "scale", "loc"), [(1, 1.0, 0.0), (1, 2.5, 1e6), (12, 1e-8, 0.0), (2000, 1e8, 0.0)])
def test_complete_half_logistic_information(n, scale, loc):
    plan = hl.plan(hl.HalfLogistic(scale, loc), hl.Complete(n))
    exact = n * ONE_OBSERVATION / scale**2
    assert abs(plan.information[0, 0] - exact) <= plan.information_error[0, 0] < 1e-9 * exact
    assert (plan.parameters, plan.failures, plan.replications) == (("scale",), n, None)
    assert plan.standard_error() == pytest.approx(exact**-0.5, rel=1e-10)


def test_duration_starts_from_the_location():
    assert hl.plan(hl.HalfLogistic(2.0, 5.0), hl.Complete(1)).duration == pytest.approx(5 + 4 * math.log(2), rel=1e-10)


@given(st.floats(0.2, 20), st.floats(1e-3, 1e3))
def test_weibull_information_has_its_closed_form(shape, scale):
    plan, offset = hl.plan(hl.Weibull(shape, scale), hl.Complete(1)), 1 - np.euler_gamma
    exact = [[(math.pi**2 / 6 + offset**2) / shape**2, -offset / scale], [-offset / scale, (shape / scale) ** 2]]
    np.testing.assert_allclose(plan.information, exact, rtol=1e-9)
    assert abs(plan.duration - scale * math.gamma(1 + 1 / shape)) <= plan.duration_error


@given(removal_lists)
def test_any_exponential_plan_has_its_closed_form(removals):
    plan = hl.plan(hl.Exponential(3.0), hl.ProgressiveTypeII(removals))
    at_risk = np.cumsum(np.add(removals, 1)[::-1])
    assert abs(plan.information[0, 0] - len(removals) / 9) <= plan.information_error[0, 0] < 1e-8
    assert abs(plan.duration - 3 * np.sum(1 / at_risk)) <= plan.duration_error < 1e-6 * plan.duration


@given(removal_lists, st.integers(0, 50))
def test_timing_one_more_failure_adds_information_and_time(removals, left):
    early = hl.plan(hl.Weibull(1.5), hl.ProgressiveTypeII([*removals[:-1], removals[-1] + left + 1]))
    late = hl.plan(hl.Weibull(1.5), hl.ProgressiveTypeII([*removals, left]))
    assert np.linalg.eigvalsh(late.information - early.information)[0] > 0
    assert late.duration > early.duration


def test_a_long_progressive_plan_matches_high_precision_arithmetic():
    """The last failure's density is an alternating sum of exponentials, which float64 cannot add up."""
    removals = [3, 0, 7] * 10
    with mpmath.workdps(60):
        rates = [mpmath.mpf(int(rate)) for rate in np.cumsum(np.add(removals, 1)[::-1])]
        exact = sum(
            mpmath.fprod(other / (other - rate) for other in rates if other != rate) * mpmath.gamma(1.5) / rate**0.5
            for rate in rates
        )
    plan = hl.plan(hl.Weibull(2.0), hl.ProgressiveTypeII(removals))
    assert abs(plan.duration - float(exact)) <= plan.duration_error < 1e-7


def test_quantities_follow_the_delta_method():
    plan = hl.plan(hl.Weibull(2.0, 3.0), hl.TypeII(30, 12), quantities="B10")
    hazard = -math.log(0.9)
    gradient = math.sqrt(hazard) * np.array([-3 * math.log(hazard) / 4, 1])
    exact = math.sqrt(gradient @ np.linalg.solve(plan.information, gradient))
    assert plan.standard_error("B10") == plan.standard_error("quantile(0.1)") == pytest.approx(exact, rel=1e-10)
    values = {row["quantity"]: row["value"] for row in plan.rows()}
    assert values["relative_se(quantile(0.1))"] == pytest.approx(exact / (3 * math.sqrt(hazard)))
    assert "information(shape, scale)" in repr(plan)
    assert "<table>" in plan._repr_html_()


def test_a_fixed_parameter_leaves_the_matrix():
    plan = hl.plan(hl.Weibull(2.0, 3.0), hl.TypeII(30, 16), fixed={"shape": 2})
    assert plan.parameters == ("scale",)
    assert plan.standard_error("scale") == pytest.approx(3 / (2 * 4))
    assert plan.standard_error("reliability(3)") == pytest.approx(math.exp(-1) / 4)


def test_a_users_family_is_integrated():
    """Its log hazard is log(shape) + z − log(scale), so the first entry is failures/shape²."""
    plan = hl.plan(Gompertz(0.5, 2.0), hl.Complete(1))
    lifetime = stats.gompertz(0.5, scale=2.0)
    cross = lifetime.expect(lambda x: -(x / 2 + 1), ub=20)
    exact = [[4, cross], [cross, lifetime.expect(lambda x: (x / 2 + 1) ** 2 / 4, ub=20)]]
    np.testing.assert_allclose(plan.information, exact, rtol=1e-8)
    assert plan.duration == pytest.approx(lifetime.expect(ub=20), rel=1e-8)


def test_a_time_limit_is_simulated():
    def density_times_squared_score(z):
        return stats.halflogistic.pdf(z) * (1 + z / (1 + math.exp(z))) ** 2

    plan = hl.plan(hl.HalfLogistic(2.0), hl.TypeI(20, 3.0), replications=20_000)
    exact = 20 * integrate.quad(density_times_squared_score, 0, 1.5)[0] / 4
    assert abs(plan.information[0, 0] - exact) < 5 * plan.information_error[0, 0] < 0.02 * exact
    assert abs(plan.failures - 20 * math.tanh(0.75)) < 5 * plan.failures_error < 0.1
    assert (plan.duration, plan.duration_error, plan.replications) == (3.0, 0.0, 20_000)
    again, other = (hl.plan(plan.truth, plan.scheme, replications=20_000, seed=seed) for seed in (0, 1))
    assert again.rows() == plan.rows() != other.rows()


def test_a_test_with_almost_no_failures_is_refused():
    with pytest.raises(hl.FitError, match="too few"):
        hl.plan(hl.HalfLogistic(1e12), hl.TypeI(20, 3.0))


def test_heavy_tails_give_an_infinite_duration_or_a_large_error():
    plan = hl.plan(hl.LogLogistic(1.0), hl.Complete(5))
    assert plan.duration == math.inf
    assert "too heavy" in repr(plan)
    assert plan.information[1, 1] == pytest.approx(5 / 3)
    # Of five, the fourth has E[F/(1 − F)] = 4/(5 − 4).
    plan = hl.plan(hl.LogLogistic(1.0), hl.TypeII(5, 4))
    assert abs(plan.duration - 4) < plan.duration_error < 1e-3
    plan = hl.plan(hl.LogLogistic(1.2), hl.Complete(1))
    assert abs(plan.duration - stats.fisk.mean(1.2)) < plan.duration_error


def test_overflow_and_underflow_are_errors():
    with pytest.raises(hl.FitError, match="not finite"):
        hl.plan(hl.Weibull(0.001), hl.Complete(5))
    with pytest.raises(hl.FitError, match="too small for float64"):
        hl.plan(hl.HalfLogistic(1e200), hl.Complete(5))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"truth": hl.HalfLogistic}, "Expected a distribution"),
        ({"truth": hl.HalfLogistic(-1.0)}, "scale must be positive"),
        ({"scheme": 20}, "Expected a scheme"),
        ({"fixed": {"loc": 1}}, "make the two equal"),
        ({"fixed": {"scale": 1}}, "nothing to estimate"),
        ({"quantities": "loc"}, "taken as known"),
        ({"quantities": "quantile"}, "Say where"),
        ({"quantities": "mode"}, "Unknown parameter"),
        ({"quantities": "reliability(0)"}, "no test informs"),
        ({"replications": 5}, "at least 200"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(hl.InputError, match=message):
        hl.plan(**{"truth": hl.HalfLogistic(), "scheme": hl.Complete(5)} | changes)


@pytest.mark.slow
def test_simulation_agrees_with_quadrature_for_a_users_family():
    truth, scheme = Gompertz(0.5, 2.0), hl.ProgressiveTypeII([3, 0, 5, 0, 2])
    assert_agree(hl.plan(truth, scheme, replications=40_000), hl.plan(truth, scheme))


@pytest.mark.slow
def test_a_users_scheme_is_simulated():
    class Halfway(hl.Scheme):
        n: int

        def stop(self, test):
            return test.failure(self.n // 2)

    assert_agree(hl.plan(hl.HalfLogistic(), Halfway(12)), hl.plan(hl.HalfLogistic(), hl.TypeII(12, 6)))


@pytest.mark.slow
def test_untimed_failures_count_and_inform():
    """Of two exponentials only the later is timed, so its density 2·e⁻ˣ(1 − e⁻ˣ) is the whole likelihood."""
    plan = hl.plan(hl.Exponential(), hl.DoublyTypeII(2, 2, 2))
    exact = integrate.quad(lambda x: 2 * math.exp(-x) * -math.expm1(-x) * (x - 1 - x / math.expm1(x)) ** 2, 0, 50)[0]
    assert abs(plan.information[0, 0] - exact) < 5 * plan.information_error[0, 0]
    assert abs(plan.duration - 1.5) < 5 * plan.duration_error
    assert plan.failures == 2


@pytest.mark.slow
def test_an_infinite_duration_is_not_averaged():
    assert math.isnan(hl.plan(hl.LogLogistic(1.0), hl.Complete(5), {"shape": 1}, replications=100_000).duration)


@pytest.mark.slow
def test_parameters_that_cannot_be_told_apart_have_no_standard_error():
    for plan in (
        hl.plan(families.Redundant(), hl.Complete(5)),
        hl.plan(families.Redundant(), hl.Complete(5), replications=5_000),
    ):
        assert "singular" in repr(plan)
        with pytest.raises(hl.FitError, match="singular"):
            plan.standard_error("rate")


@pytest.mark.slow
def test_a_kinked_density_is_not_given_the_wrong_information():
    class LogLaplace(hl.Distribution):
        scale: Any = 1.0

        def standard_log_pdf(self, z):
            return -jnp.abs(jnp.log(z)) - jnp.log(2 * z)

        def standard_log_sf(self, z):
            return jnp.log(jnp.where(z < 1, 1 - z / 2, 1 / (2 * z)))

        def standard_quantile(self, p):
            return jnp.where(p < 0.5, 2 * p, 1 / (2 - 2 * p))

    with pytest.raises(hl.FitError, match="must be smooth"):
        hl.plan(LogLaplace(), hl.TypeI(10, 5.0))
    plan = hl.plan(LogLaplace(), hl.Complete(1))
    assert abs(plan.information[0, 0] - 1) <= plan.information_error[0, 0]
