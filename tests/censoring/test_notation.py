import pytest
from hypothesis import given
from hypothesis import strategies as st

import hljax as hl
from hljax.censoring.notation import parse_ranks
from hljax.files.specs import parse_scheme


@pytest.mark.parametrize(
    ("text", "removals"),
    [
        ("3*0,2", [0, 0, 0, 2]),
        ("(0*3, 2)", [0, 0, 0, 2]),
        (" [2 * 0, 4, 1 * 0] ", [0, 0, 4, 0]),
        ("1 0 2", [1, 0, 2]),
        ("2*2", [2, 2]),
    ],
)
def test_removals(text, removals):
    assert hl.ProgressiveTypeII(text).removals.tolist() == removals


def test_ambiguous_removals_show_both_readings():
    with pytest.raises(hl.InputError, match=r"5,5 \(2 failures\).*2,2,2,2,2 \(5 failures\)"):
        hl.ProgressiveTypeII("2*5")
    assert hl.ProgressiveTypeII("2*5", failures=2).removals.tolist() == [5, 5]
    assert hl.ProgressiveTypeII("2*5", failures=5).removals.tolist() == [2] * 5
    with pytest.raises(hl.InputError, match="Neither has 3"):
        hl.ProgressiveTypeII("2*5", failures=3)


@pytest.mark.parametrize("removals", ["", "0*0", "1,,2", "-1", "1.5", "a", "3*", "9999999999*0", [], [1, -1], [0.5]])
def test_bad_removals(removals):
    with pytest.raises(hl.InputError):
        hl.ProgressiveTypeII(removals)


@pytest.mark.parametrize("ranks", ["0-3", "3-1", "1-13", "1-3,3", "x", [], [1.5]])
def test_bad_ranks(ranks):
    with pytest.raises(hl.InputError):
        parse_ranks(ranks, 12)


@given(st.lists(st.sampled_from([0, 0, 0, 1, 2, 5]), min_size=1), st.sets(st.integers(1, 30), min_size=1))
def test_a_printed_scheme_reads_back(removals, ranks):
    for scheme in (hl.ProgressiveHybrid(removals, 2.5), hl.MultiplyTypeIHybrid(30, list(ranks), 4, 1.5)):
        assert parse_scheme(repr(scheme)) == scheme
