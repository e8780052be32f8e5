"""Clocks and scales."""

import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).parents[2]


def seconds(work: Callable[[], Any]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def interleaved(work: Mapping[Any, Callable[[], Any]], rounds: int) -> dict[Any, np.ndarray]:
    """Seconds in each round. Taking turns gives all the same share of whatever else the machine is doing."""
    times = np.array([[seconds(one) for one in work.values()] for _ in range(rounds)])
    return dict(zip(work, times.T, strict=True))


def ratio_columns(ratios: np.ndarray) -> dict[str, float]:
    low, middle, high = (float(f"{value:.3g}") for value in np.quantile(ratios, [0, 0.5, 1]))
    return {"ratio": middle, "lowest": low, "highest": high}


def in_new_process(*arguments: str) -> str:
    return subprocess.run([sys.executable, *arguments], cwd=ROOT, check=True, capture_output=True, text=True).stdout


def peak_megabytes(code: str) -> int:
    """The peak resident memory of a new process that runs this code. It needs Linux."""
    report = "print(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    return round(int(in_new_process("-c", f"{code}\n{report}").split()[-1]) / 1024)


def require_agreement(what: str, distance: float, limit: float) -> None:
    if not distance <= limit:
        raise SystemExit(f"{what} disagrees with hljax: {distance:.3g} is over {limit:g}.")
