import jax
import mpmath
import numpy as np
import pytest
from scipy import special

from hljax.tuning import elementary

pytestmark = pytest.mark.usefixtures("x64")
RNG = np.random.default_rng(0)
SMALL = np.geomspace(1e-300, 0.999, 300)
SIGNED = np.concatenate([SMALL, -SMALL, RNG.uniform(-3, 3, 1500), RNG.uniform(-700, 700, 300)])
POSITIVE = np.concatenate([SMALL, 1 / SMALL, RNG.uniform(0.3, 3, 1500)])
SPECIAL = np.array([0, 1, -1, -2, 800, -800, 1e308, np.inf, -np.inf, np.nan])


@pytest.mark.parametrize(
    ("name", "exact", "points"),
    [
        ("log", mpmath.log, POSITIVE),
        ("log1p", mpmath.log1p, np.concatenate([POSITIVE, -SMALL, RNG.uniform(-1, 1, 1500)])),
        ("exp", mpmath.exp, SIGNED),
        ("expm1", mpmath.expm1, SIGNED),
        ("logistic", mpmath.sigmoid, SIGNED),
    ],
)
def test_against_mpmath_and_at_special_values(name, exact, points):
    function = jax.jit(getattr(elementary, name))
    with mpmath.workdps(30):
        np.testing.assert_array_max_ulp(np.asarray(function(points)), np.array([float(exact(x)) for x in points]), 2)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(function(SPECIAL), getattr(np, name, special.expit)(SPECIAL), rtol=1e-15)


@pytest.mark.parametrize(
    ("name", "points"),
    [("sinh", SIGNED), ("cosh", SIGNED), ("asinh", np.append(SIGNED, POSITIVE)), ("atanh", np.append(SMALL, -SMALL))],
)
def test_hyperbolic_functions(name, points):
    function = jax.jit(getattr(elementary, name))
    with mpmath.workdps(30):
        exact = np.array([float(getattr(mpmath, name)(x)) for x in points])
    np.testing.assert_array_max_ulp(np.asarray(function(points)), exact, 6)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(function(SPECIAL), getattr(np, name)(SPECIAL), rtol=1e-15)


def test_powers_of_any_sign():
    base, exponent = np.meshgrid([0, 1, -1, -2, 0.3, 7, 1e10, np.inf, np.nan], [0, 1, 2, -3, 0.5, -2.5, np.inf, np.nan])
    with np.errstate(all="ignore"):
        expected = np.where((base == -1) & np.isnan(exponent), np.nan, base**exponent)
    np.testing.assert_allclose(jax.jit(elementary.pow)(base, exponent), expected, rtol=1e-14)
