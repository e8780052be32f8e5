"""Values computed from the definitions in 40-digit arithmetic."""

import jax
import numpy as np
import pytest

import hljax as hl
from tests.reference import LAWLESS

COMPLETE = hl.load_dataset("lawless-insulation")
LIKELIHOOD = ("mle", "amle_linear", "amle_quadratic", "lse")
SPACINGS = ("mps", "amps_linear", "amps_quadratic")
SCALES = [
    (COMPLETE, False, LIKELIHOOD, [47.4161288, 47.2882338, 47.5794183, 52.7432253]),
    (COMPLETE, True, LIKELIHOOD, [40.5404703, 40.3681971, 40.7735863]),
    (
        hl.ProgressiveTypeII([0, 2, 0, 2, 2, 0]).observe(LAWLESS[[0, 1, 3, 5, 7, 9]]),
        True,
        LIKELIHOOD,
        [45.8246540, 45.2990688, 45.9891164],
    ),
    (
        hl.MultiplyTypeIHybrid(12, "1-3,6-12", 11, 100).censor(LAWLESS),
        True,
        LIKELIHOOD,
        [39.9282005, 39.7057710, 40.0747538],
    ),
    (
        hl.MultiplyTypeIHybrid(12, "1-3,6-12", 11, 45).censor(LAWLESS),
        True,
        LIKELIHOOD,
        [36.0539997, 35.8591222, 39.4820349],
    ),
    (
        hl.DoubleHybrid(12, 2, 11, 25, 100).censor(LAWLESS),
        False,
        LIKELIHOOD,
        [47.5779279, 47.4711013, 47.7095263, 52.1895981],
    ),
    (
        hl.DoubleHybrid(12, 4, 11, 15, 100).censor(LAWLESS),
        False,
        LIKELIHOOD,
        [47.7038508, 47.5993465, 47.8425573, 52.1895981],
    ),
    (
        hl.DoubleHybrid(12, 2, 9, 25, 100).censor(LAWLESS),
        False,
        LIKELIHOOD,
        [51.0229410, 50.9424600, 51.2415210, 53.0628656],
    ),
    (
        hl.DoubleHybrid(12, 4, 9, 15, 100).censor(LAWLESS),
        False,
        LIKELIHOOD,
        [51.1570712, 51.0760089, 51.3977182, 53.0628656],
    ),
    (COMPLETE, False, SPACINGS, [51.4059699, 51.4803845, 51.4803845]),
    (
        hl.ProgressiveTypeII("1,8*0,1").observe(np.delete(LAWLESS, [3, 8])),
        False,
        SPACINGS,
        [63.4205245, 63.4202474, 63.4219700],
    ),
    (hl.load_dataset("ball-bearings"), False, ("mle", "mps"), [48.9158941, 51.1965872]),
    (hl.load_dataset("nelson-insulating-fluid"), False, ("mle",), [5.7331554]),
]
SHAPE_METHODS = [
    "mle",
    hl.Bayes(hl.GammaPrior(0, 0)),
    hl.Bayes(hl.GammaPrior(0, 0), hl.Linex(0.5)),
    hl.Bayes(hl.QuasiPrior(-1)),
    hl.Bayes(hl.QuasiPrior(-1), hl.Linex(0.5)),
    hl.Bayes(hl.GammaPrior(2, 1)),
]
SHAPES = {
    10: [1.67210798, 1.67295521, 1.62099709, 1.93229693, 1.87217028, 1.71037896],
    8: [1.63891327, 1.64020578, 1.59003919, 1.89554903, 1.83740136, 1.68076041],
}


@pytest.fixture(params=[False, True], ids=["x64 off", "x64 on"], autouse=True)
def flag(request):
    if request.param:
        request.getfixturevalue("x64")
    yield
    assert jax.config.jax_enable_x64 == request.param


def test_scales():
    for sample, fit_loc, methods, scales in SCALES:
        for method, scale in zip(methods, scales, strict=False):
            params = hl.fit(sample, hl.HalfLogistic, method, fit_loc=fit_loc).params
            assert params == {"scale": pytest.approx(scale, rel=1e-7), "loc": 12.3 * fit_loc}, (method, sample.scheme)


def test_shapes():
    times = hl.load_dataset("mann-fertig-airplane").times[:8]
    for most, shapes in SHAPES.items():
        sample = hl.GeneralizedTypeIHybrid(13, 4, most, 2).observe(times)
        fits = [hl.fit(sample, hl.ExponentiatedHalfLogistic, method, {"scale": 1}) for method in SHAPE_METHODS]
        assert [fit.params["shape"] for fit in fits] == pytest.approx(shapes, rel=1e-7)


@pytest.mark.parametrize(("method", "ends"), [("profile", (30.909505, 79.201172)), ("exact", (31.497417, 82.630810))])
def test_intervals(method, ends):
    assert hl.fit(COMPLETE).interval("scale", 0.95, method) == pytest.approx(ends, abs=1e-6)
