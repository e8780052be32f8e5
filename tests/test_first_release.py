"""Programs written against the first release give the numbers that it gave."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import hljax as hl


class Borrowed(hl.Distribution):
    """Its quantile comes from SciPy, and has no derivative."""

    shape: float = 1.0
    scale: float = 1.0

    def standard_log_pdf(self, z):
        return jnp.log(self.shape) - (self.shape + 1) * jnp.log(z) + self.standard_log_cdf(z)

    def standard_log_cdf(self, z):
        return -(z**-self.shape)

    def standard_quantile(self, p):
        def quantile(p, shape):
            return np.asarray(stats.invweibull.ppf(p, shape), p.dtype)

        p, shape = jnp.broadcast_arrays(p, self.shape)
        return jax.pure_callback(
            quantile, jax.ShapeDtypeStruct(p.shape, p.dtype), p, shape, vmap_method="broadcast_all"
        )


def biases(truth, scheme, method, **settings):
    return [row["bias"] for row in hl.study(truth, scheme, [method], 500, 7, **settings).rows()]


PROGRAMS = {
    "weibull": lambda: biases(hl.Weibull(2.0, 3.0), hl.ProgressiveTypeII("3*0,5,3*0,5,12*0"), "mle"),
    "log-normal": lambda: biases(hl.LogNormal(0.5), hl.DoublyTypeII(12, 3, 10), "mps"),
    "bayes": lambda: biases(hl.HalfLogistic(2.0), hl.TypeII(10, 6), "bayes"),
    "bootstrap": lambda: hl.fit(hl.load_dataset("mann-fertig-airplane"), hl.Weibull).interval(
        "shape", method="bootstrap"
    ),
    "draws": lambda: hl.Weibull(2.0, 3.0).sample(jax.random.key(5), 2).tolist(),
    "callback": lambda: hl.estimate(hl.load_dataset("ball-bearings"), Borrowed).params.values(),
}
# From commit 4a29ccf. Never regenerate them.
RESULTS = {
    "weibull": [0.1221857151, -0.01881966344],
    "log-normal": [0.0342193277, 0.01117471199],
    "bayes": [0.3137230084],
    "bootstrap": [0.7947157113, 2.289842862],
    "draws": [2.620075226, 0.8612895012],
    "callback": [48.5947876, 1.834137321],
}


@pytest.mark.parametrize("name", [n if n == "draws" else pytest.param(n, marks=pytest.mark.slow) for n in PROGRAMS])
def test_same_numbers(name):
    in_float32 = name in ("draws", "callback")
    assert list(map(float, PROGRAMS[name]())) == pytest.approx(RESULTS[name], rel=1e-5 if in_float32 else 1e-7)
