"""Long runs that compile many different programs. They need Linux."""

import tempfile
from pathlib import Path

import hljax as hl


class Unshared(hl.TypeII):
    """A scheme from outside the package keeps its own slots, so each size has programs of its own."""


def _footprint() -> dict[str, int]:
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    megabytes = {name: int(status[key].split()[0]) // 1024 for name, key in (("MB", "VmRSS"), ("peak MB", "VmHWM"))}
    return megabytes | {"mappings": Path("/proc/self/maps").read_text().count("\n")}


def many_programs(_: int) -> hl.Table:
    """The memory of one process, as 100 studies compile three programs each."""
    rows = []
    for number in range(1, 101):
        hl.study(hl.HalfLogistic(), Unshared(number + 5, 5), ["mle", "mps"], 100)
        if number % 20 == 0:
            rows.append({"programs": 3 * number, **_footprint()})
    return hl.Table(rows)


def small_workers(_: int) -> hl.Table:
    """Two Dask workers with 2 GB each, after a sweep of 60 shapes."""
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit="2GB", local_directory=folder, **local) as workers,
        Client(workers) as client,
    ):
        schemes = [Unshared(n, 5) for n in range(6, 66)]
        result = hl.sweep(hl.HalfLogistic(), schemes, ["mle", "mps", "amle_linear"], 100, client=client)
        return hl.Table({"cells": len(result.rows()) // 3, **one} for one in client.run(_footprint).values())
