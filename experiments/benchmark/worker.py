"""Time one study whenever a line arrives, with whichever hljax comes first on the path."""

import sys
from functools import partial

import jax
import numpy as np

from experiments.benchmark.cases import CASES, WIDE_CASES
from experiments.benchmark.cells import Cell
from experiments.benchmark.timing import seconds

SECONDS_A_RUN = 0.5


def main(tool: str, *name: str) -> None:
    jax.config.update("jax_enable_x64", tool == "vmap")
    if len(name) == 1:
        case = (CASES | WIDE_CASES)[name[0]]
        run, units = case.run, case.scheme.n
    else:
        cell = Cell(*name)
        run, units = cell.plain_vmap() if tool == "vmap" else cell.study, cell.settings()[1].n
    count = 1024
    while (taken := min(seconds(partial(run, count)) for _ in range(2))) < SECONDS_A_RUN:  # The first may compile.
        count *= 2 ** int(np.clip(np.log2(2 * SECONDS_A_RUN / taken), 1, 5))
    print("compiled", flush=True)
    for _ in sys.stdin:
        print(1e9 * seconds(partial(run, count)) / count / units, flush=True)


main(*sys.argv[1:])
