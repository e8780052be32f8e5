import jax
import jax.numpy as jnp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from hljax.numerics.quadrature import log_integral

pytestmark = pytest.mark.usefixtures("x64")


@jax.jit
def log_gamma(a):
    return log_integral(lambda x, a: a * x - jnp.exp(x), jnp.zeros(()), a)


@given(st.floats(-0.6, 5))
def test_gamma_function(exponent):
    a = 10**exponent
    assert log_gamma(a) == pytest.approx(special.gammaln(a), abs=1e-8, rel=1e-14)


def test_gradient_is_the_digamma_function():
    assert jax.grad(log_gamma)(2.5) == pytest.approx(special.digamma(2.5), rel=1e-8)


def test_divergence_is_nan():
    assert jnp.isnan(log_gamma(0.0))
    rises_again = log_integral(lambda x, c: jnp.logaddexp(-(x**2), x - c), jnp.zeros(()), 250.0)
    assert jnp.isnan(rises_again)
