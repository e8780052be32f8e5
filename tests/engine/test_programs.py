import gc
import sys
import time
import weakref

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import hljax as hl
from hljax.engine import programs, progress
from hljax.tuning import options

TIMES = np.array([0.3, 1.0, 2.0])


def times(factor, x):
    return factor * x


def test_old_programs_are_released(monkeypatch):
    monkeypatch.setattr(programs, "_programs", type(programs._programs)())
    monkeypatch.setattr(programs, "MOST_MAPPINGS", -1)
    alive = []
    for factor in range(9):
        assert programs.run(times, (factor,), 2.0) == 2 * factor
        (executable,) = next(reversed(programs._programs.values())).executables.values()
        alive.append(weakref.ref(executable.result()))
    gc.collect()
    assert [ref() is not None for ref in alive] == [False] * 4 + [True] * (programs.FEWEST_PROGRAMS + 1)


def test_each_release_of_jax_takes_the_options_that_it_is_known_to():
    for chosen in (options.CPU_QUICK_COMPILE, options.CPU_THROUGHPUT):
        options.compile_with(jax.jit(jnp.sin).lower(1.0), chosen)
    known = {
        (0, 7): {"xla_cpu_experimental_ynn_fusion_type", "xla_cpu_scheduler_type"},
        (0, 10): set(),
        (0, 12): {"xla_cpu_use_fusion_emitters"},
    }
    release = jax.__version_info__[:2]
    assert options.refused <= set().union(*known.values())
    assert options.refused == known.get(release, options.refused)


class ByScipy(hl.Estimator):
    def estimate(self, sample, model):
        def scale(times, count):
            return np.asarray(stats.expon.fit(times[: int(count)], floc=0)[1])

        count = jnp.sum(sample.failures.recorded)
        shape = jax.ShapeDtypeStruct((), sample.failures.time.dtype)
        return hl.Estimate({"scale": jax.pure_callback(scale, shape, sample.failures.time, count)})


def test_a_callback_works_in_float64():
    assert hl.fit(hl.Complete(3).observe(TIMES), method=ByScipy()).params["scale"] == pytest.approx(1.1, rel=1e-15)
    result = hl.study(hl.Exponential(), hl.Complete(3), ByScipy(), 20, keep_estimates=True, block_size=8)
    assert result.estimates("ByScipy")["scale"][13] == pytest.approx(result.replay(13).times.mean(), rel=1e-13)


@pytest.mark.parametrize(
    "setting", [jax.disable_jit, lambda: jax.transfer_guard("disallow")], ids=["no jit", "no transfers"]
)
def test_debugging_settings_do_not_reach_the_host_layer(setting):
    with setting():
        assert programs.run(times, (17,), 2.0) == 34
        assert hl.fit(hl.Complete(3).observe(TIMES), hl.Exponential).mean() == pytest.approx(1.1)
        assert hl.study(hl.Exponential(), hl.Complete(3), "amle_linear", 50).rows()[0]["failed"] == 0


def test_a_notebook_is_told_that_it_waits_for_the_compiler(monkeypatch, capsys):
    def slow_to_trace(x):
        time.sleep(3 * progress.TICK)
        return x

    monkeypatch.setitem(sys.modules, "ipykernel", None)
    monkeypatch.setattr(progress, "DELAY", 0.01)
    programs.run(slow_to_trace, (), 1.0)
    assert "Compiling 1 program" in capsys.readouterr().err
