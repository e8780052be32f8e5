import json
import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import hljax as hl
from hljax.engine import programs

TRACES = []

SCRIPT = """
import json, os, jax.numpy as jnp, hljax as hl
from hljax.tuning import options
compiled, compile_with = [], options.compile_with
options.compile_with = lambda *arguments: compiled.append(1) or compile_with(*arguments)

class Stretched(hl.Estimator):
    def estimate(self, sample, model):
        return hl.Estimate({"scale": float(os.environ["STRETCH"]) * jnp.mean(sample.failures.time)})

rows = hl.study(hl.Exponential(), hl.Complete(5), [Stretched(), "amle_linear"], 100).rows()
print(json.dumps([len(compiled), round((1 + rows[0]["bias"]) / (1 + rows[1]["bias"]), 9)]))
"""


def doubled(x):
    TRACES.append(x)
    return 2 * x


doubled.__module__ = "hljax.pretend"  # The package's own programs are stored by name.


@pytest.fixture
def traces_in_a_new_run(monkeypatch):
    def run(folder):
        TRACES.clear()
        for key in [key for key in programs._programs if key[0][1][0] is doubled]:
            del programs._programs[key]
        monkeypatch.setenv("HLJAX_CACHE_DIR", str(folder))
        np.testing.assert_array_equal(programs.run(doubled, (), np.array([0.1, 3])), [0.2, 6])
        return len(TRACES)

    return run


def test_a_stored_program_is_not_traced_again(tmp_path, traces_in_a_new_run, monkeypatch):
    assert [traces_in_a_new_run(folder) for folder in (tmp_path / "c", tmp_path / "c", "")] == [1, 0, 1]
    monkeypatch.setenv("HLJAX_NO_CACHE", "1")
    assert traces_in_a_new_run(tmp_path / "c") == 1


def test_a_damaged_program_is_replaced(tmp_path, traces_in_a_new_run):
    traces_in_a_new_run(tmp_path)
    (stored,) = tmp_path.iterdir()
    stored.write_bytes(stored.read_bytes()[:-9])
    assert [traces_in_a_new_run(tmp_path) for _ in range(2)] == [1, 0]


def test_a_program_that_calls_out_is_not_stored(tmp_path, monkeypatch):
    monkeypatch.setenv("HLJAX_CACHE_DIR", str(tmp_path))
    assert programs.run(jnp.linalg.inv, (), np.diag([2.0, 4.0]))[1, 1] == 0.25
    assert programs.run(lambda x: jax.pure_callback(np.cbrt, x, x), (), 8.0) == 2
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions")
def test_a_folder_that_others_can_write_to_is_not_used(tmp_path, traces_in_a_new_run):
    traces_in_a_new_run(tmp_path)
    tmp_path.chmod(0o777)
    assert traces_in_a_new_run(tmp_path) == 1


@pytest.mark.slow
def test_a_users_program_is_stored_and_is_never_stale(tmp_path):
    """The change is one that no reading of the code could find."""

    def run(stretch):
        variables = os.environ | {"HLJAX_CACHE_DIR": str(tmp_path), "STRETCH": stretch}
        return json.loads(subprocess.check_output([sys.executable, "-c", SCRIPT], env=variables))

    assert [run(stretch) for stretch in "223"] == [[4, 2], [0, 2], [1, 3]]


@pytest.mark.slow  # A change clears JAX's caches.
def test_a_changed_global_is_noticed_within_a_process():
    power = [1.0]

    class Powered(hl.Distribution):
        scale: float = 1.0

        def standard_log_pdf(self, z):
            return jnp.log(power[0] * z ** (power[0] - 1)) - z ** power[0]

        def standard_log_sf(self, z):
            return -(z ** power[0])

    times = np.array([1.0, 2.0, 4.0])
    assert Powered().sf(2.0) == pytest.approx(np.exp(-2))  # Traced before the host layer has seen the class.
    for power[0] in (2.0, 3.0):
        fit = hl.fit(hl.Complete(3).observe(times), Powered)
        assert fit.params["scale"] == pytest.approx(np.mean(times ** power[0]) ** (1 / power[0]))
        assert Powered().sf(2.0) == pytest.approx(np.exp(-(2 ** power[0])))
