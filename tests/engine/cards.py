"""Compile for a GPU on a machine that has none, and count what the programs ask of it.

`JAX_PLATFORMS=cpu python -m tests.engine.cards` prints the manual's table.
"""

import re
from functools import cache

from jax.experimental import topologies

import hljax as hl
from hljax.studies.design import build_design
from hljax.studies.monte_carlo import study_run
from hljax.tuning.lanes import ACCELERATOR

DESCRIPTION = """gpu_device_info {{ cuda_compute_capability {{ major: {} minor: {} }}
 shared_memory_per_block_optin: {shared} shared_memory_per_core: {shared} threads_per_core_limit: {} core_count: {}
 memory_bandwidth: {} l2_cache_size: {} clock_rate_ghz: {} device_memory_size: {}
 threads_per_block_limit: 1024 threads_per_warp: 32 shared_memory_per_block: 49152 fpus_per_core: 64
 block_dim_limit_x: 2147483647 block_dim_limit_y: 65535 block_dim_limit_z: 65535
 registers_per_core_limit: 65536 registers_per_block_limit: 65536 }}
platform_name: "CUDA" dnn_version_info {{ major: 9 minor: 10 }} device_description_str: "{}"
"""
CARDS = {
    "T4": DESCRIPTION.format(7, 5, 1024, 40, 320064000000, 4194304, 1.59, 15638134784, "Tesla T4", shared=65536),
    "A100": DESCRIPTION.format(8, 0, 2048, 108, 1555200000000, 41943040, 1.41, 42298834944, "A100", shared=166912),
}
SCHEME = hl.ProgressiveTypeII("3*0,5,3*0,5,12*0")
STUDIES = {
    "closed form": (hl.HalfLogistic(), "amle_linear", {}),
    "one parameter": (hl.HalfLogistic(), "mle", {}),
    "two parameters": (hl.Weibull(2.0), "mle", {}),
    "three parameters": (hl.Weibull(2.0), "mps", {"fit_loc": True}),
    "Bayes": (hl.HalfLogistic(), "bayes", {}),
    "bootstrap": (hl.HalfLogistic(), "mle", {"intervals": ["bootstrap"]}),
}
FREE = {"parameter", "constant", "get-tuple-element", "tuple", "bitcast", "while", "conditional", "call"}


@cache
def card(name):
    return topologies.get_topology_desc(platform="cuda", target_config=CARDS[name], topology="1x1x1").devices[0]


def compile_study(kind, device, replications=10**8):
    """Its layout and its programs."""
    truth, method, settings = STUDIES[kind]
    layout, programs = (
        study_run(build_design(truth, SCHEME, method, **settings), replications, 0).runner([device])._current
    )
    return layout, list(programs.values())


def newton_pass(program):
    """Kernels and waits for the host in one pass of the largest loop that holds no other of unknown length."""
    (executable,) = program.executables.values()
    found = re.findall(r"^(?:ENTRY )?%(\S+) \(.*?\{\n(.*?)^\}", executable.result().as_text(), re.DOTALL | re.MULTILINE)
    bodies, loops = {name: body.splitlines() for name, body in found}, []

    @cache
    def count(name):
        kernels = waits = 0
        for line in bodies[name]:
            operation = re.search(r"= (?:\(.*?\)|\S+) ([\w-]+)\(", line)[1]
            kernels += operation not in FREE
            waits += operation == "conditional"
            if operation == "while":
                body, test = (count(re.search(rf"{part}=%([^, ]+)", line)[1]) for part in ("body", "condition"))
                if known := re.search(r'known_trip_count":\{"n":"(\d+)"', line):
                    kernels, waits = kernels + int(known[1]) * body[0], waits + int(known[1]) * body[1]
                else:
                    loops.append((body[0] + test[0], body[1] + 1))
                    waits += 1
        return kernels, waits

    list(map(count, bodies))
    blocks_loop = max(loops, key=lambda loop: loop[::-1])
    inner = [loop for loop in loops if loop[1] == 1 and loop is not blocks_loop]
    return tuple(number / ACCELERATOR.passes for number in max(inner, default=(0, 0)))


if __name__ == "__main__":
    for kind in STUDIES:
        for name in CARDS:
            layout, (program,) = compile_study(kind, card(name))
            kernels, waits = newton_pass(program)
            megabytes = program.bytes_needed / 2**20
            print(
                f"{kind:17} {name:5} block {layout.lanes:,}  kernels {kernels:g}  waits {waits:g}  {megabytes:.0f} MiB"
            )
