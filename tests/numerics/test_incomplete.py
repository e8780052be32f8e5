import jax
import mpmath
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

from hljax.numerics import incomplete, special

pytestmark = pytest.mark.usefixtures("x64")
SHAPES, SHARES = st.floats(-1.5, 2.5).map(lambda exponent: 10**exponent), st.floats(0.001, 0.999)
upper_gamma = jax.jit(jax.grad(incomplete.upper_gamma)), jax.jit(jax.grad(jax.grad(incomplete.upper_gamma)))
beta = jax.jit(jax.grad(incomplete.beta, 1)), jax.jit(jax.grad(jax.grad(incomplete.beta, 1), 1))


@given(SHAPES, SHARES)
@example(1.0, 0.99)  # The continued fraction ends at once, but its derivative does not.
@settings(max_examples=12)
@mpmath.workdps(30)
def test_gamma_derivatives_in_the_shape(a, share):
    x = stats.gamma.ppf(share, a)
    exact = mpmath.diffs(lambda a: mpmath.gammainc(a, x, regularized=True), a, 2)
    np.testing.assert_allclose([f(a, x) for f in upper_gamma], np.array(list(exact)[1:], float), 1e-9, 1e-13)


@pytest.mark.slow
@given(SHAPES, SHAPES, SHARES)
@example(1.0, 300.0, 0.9)
@mpmath.workdps(30)
def test_beta_derivatives_in_a_shape(a, b, share):
    x = min(stats.beta.ppf(share, a, b), 1 - 1e-9)
    exact = mpmath.diffs(lambda b: mpmath.betainc(a, b, 0, x, regularized=True), b, 2)
    np.testing.assert_allclose([f(a, b, x) for f in beta], np.array(list(exact)[1:], float), 1e-8, 1e-13)


def test_normal_log_cdf_in_both_tails():
    x = np.array([-300, -37.1, -36.9, -3, 0, 2, 30])
    np.testing.assert_allclose(jax.jit(special.log_normal_cdf)(x), stats.norm.logcdf(x), rtol=1e-12)


@pytest.mark.parametrize(
    ("ours", "theirs", "point"),
    [(special.power, jax.numpy.power, p) for p in ((0.3, 2.5), (0.0, 3.0))]
    + [(special.logaddexp, jax.numpy.logaddexp, p) for p in ((0.0, 0.0), (-3.0, 1.0))],
)
def test_quicker_derivatives_equal_those_of_jax(ours, theirs, point):
    def derivatives(f):
        return jax.tree.leaves(jax.jit(lambda *p: [f(*p), jax.grad(f, (0, 1))(*p), jax.hessian(f, (0, 1))(*p)])(*point))

    np.testing.assert_allclose(derivatives(ours), derivatives(theirs), rtol=1e-13)
