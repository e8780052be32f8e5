import json
import os
import subprocess
import sys
from functools import partial

import jax
import numpy as np
import pytest
from jax import export

import hljax as hl
from hljax.estimators import METHODS
from hljax.studies import engine
from hljax.studies.design import build_design
from hljax.studies.scoring import study_job
from hljax.tuning import programs
from tests.reference import SCHEMES, name_of

ON_ALL_DEVICES = """
import json, jax, hljax as hl
from hljax.tuning import programs
rows = hl.study(hl.HalfLogistic(2.0), hl.Complete(20), ["amle_linear"], 500_000).rows()
print(json.dumps([len(programs._programs), rows]))
"""


@pytest.mark.slow
def test_four_devices_give_the_results_of_one():
    flags = {"JAX_PLATFORMS": "cpu", "XLA_FLAGS": "--xla_force_host_platform_device_count=4"}
    printed = subprocess.check_output([sys.executable, "-c", ON_ALL_DEVICES], env=os.environ | flags)
    assert json.loads(printed) == [4, hl.study(hl.HalfLogistic(2.0), hl.Complete(20), ["amle_linear"], 500_000).rows()]


def accelerator_program(design, block_size=None):
    job = study_job(design)
    layout = engine.choose_layout("gpu", job.size, block_size)
    arguments = (
        programs.as_arrays(job.data),
        programs.key_words(0),
        *engine.call_arguments(layout, np.arange(100), False),
    )
    return jax.jit(partial(engine.run_blocks, job.task, job.settings, layout)), arguments


def assert_lowers_for_cuda(design):
    program, arguments = accelerator_program(design)
    with programs.host_settings():
        module = export.export(program, platforms=["cuda"])(*arguments).mlir_module()
    assert "stablehlo.log" in module
    for cpu_only in ("optimization_barrier", "callback", "outfeed"):
        assert f".{cpu_only}" not in module
        assert f"_{cpu_only}" not in module


@pytest.mark.parametrize(
    "scheme", [s if s is SCHEMES[9] else pytest.param(s, marks=pytest.mark.slow) for s in SCHEMES], ids=name_of
)
def test_every_scheme_and_estimator_lowers_for_cuda(scheme):
    assert_lowers_for_cuda(build_design(hl.HalfLogistic(), scheme, list(METHODS)))


@pytest.mark.slow
def test_three_parameters_in_float32_lower_for_cuda():
    truth = hl.ExponentiatedHalfLogistic(2.0)
    assert_lowers_for_cuda(build_design(truth, SCHEMES[11], ["mle", "mps", "lse"], fit_loc=True, dtype="float32"))


def test_the_accelerator_program_gives_the_cpu_results():
    settings = hl.HalfLogistic(2.0), hl.Complete(20), ["amle_linear"]
    program, arguments = accelerator_program(build_design(*settings), block_size=64)
    with programs.host_settings():
        total_error = np.sum(program(*arguments)[0].summed[0][0][0][0])
        assert float(total_error) / 100 == pytest.approx(hl.study(*settings, 100).rows()[0]["bias"], rel=1e-11)
