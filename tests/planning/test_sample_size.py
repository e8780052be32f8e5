import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hljax as hl


@given(st.floats(0.05, 0.9))
def test_a_complete_test_needs_what_the_formula_says(precision):
    plan = hl.sample_size(hl.HalfLogistic(7.0), hl.Complete(10), precision)
    assert plan.scheme == hl.Complete(math.ceil(9 / (3 + math.pi**2) / precision**2))


def test_an_exact_tie_costs_no_extra_unit():
    assert hl.sample_size(hl.Exponential(), hl.Complete, 0.1).scheme.n == 100


@pytest.mark.parametrize("scheme", [hl.TypeII(10, 1), hl.TypeII(20, 15), hl.ProgressiveTypeII([4, 0, 9, 0, 2])])
@pytest.mark.parametrize("quantity", ["shape", "scale"])
def test_no_smaller_test_suffices(scheme, quantity):
    truth = hl.Weibull(1.0, 1.0)
    found = hl.sample_size(truth, scheme, 0.45, quantity)
    assert found.scheme == scheme.resized(found.scheme.n)
    assert found.standard_error(quantity) <= 0.45
    assert all(hl.plan(truth, scheme.resized(n)).standard_error(quantity) > 0.45 for n in range(1, found.scheme.n))


def test_a_function_may_refuse_small_sizes():
    assert hl.sample_size(hl.Exponential(), lambda n: hl.TypeII(n, n - 50), 0.2).scheme == hl.TypeII(75, 25)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"precision": 0}, "must be positive"),
        ({"precision": 10}, "0.1 for 10%"),
        ({"precision": 1e-200, "max_units": 50}, "Even 50 units"),
        ({"scheme": lambda n: hl.TypeII(n, 4)}, "Even 100,000 units .* of 0.5,"),
        ({"scheme": lambda n: hl.TypeII(n, n + 1)}, "cannot be built.*must not exceed"),
        ({"scheme": lambda n: n}, "Expected a scheme"),
        ({"scheme": hl.TypeII}, "not the class"),
        ({"scheme": "TypeII"}, "Expected a scheme"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(hl.InputError, match=message):
        hl.sample_size(**{"truth": hl.Exponential(), "scheme": hl.Complete(5), "precision": 0.1} | changes)


@pytest.mark.slow
def test_a_time_limit_is_sized_by_simulation():
    """Each exponential unit carries F(T), so 0.1 needs 100/F(1) = 158.2 of them."""
    assert hl.sample_size(hl.Exponential(), hl.TypeI(20, 1.0), 0.1).scheme == hl.TypeI(159, 1.0)
