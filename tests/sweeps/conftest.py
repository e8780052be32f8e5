"""Nearly every test runs the grid of the stored sweep, so that one compiled program serves them all."""

import shutil
from pathlib import Path

import pytest

import hljax as hl
from hljax.sweeps import plan, running

FORMAT1 = Path(__file__).parent / "format1"


@pytest.fixture
def grid(monkeypatch):
    """The arguments of that grid. It has two cells, of three pieces each."""
    monkeypatch.setattr(plan, "PIECE_NUMBERS", 8 * 512)
    return {
        "truths": [hl.Exponential(2.0)],
        "schemes": {"T = 0.5": hl.TypeI(8, 0.5), "T = 4": hl.TypeI(8, 4)},
        "methods": {"ML θ": "mle"},
        "replications": 1500,
        "seed": 7,
        "reliability_at": [1.0],
        "intervals": ["wald"],
    }


@pytest.fixture
def grid_file():
    return FORMAT1 / "grid.toml"


@pytest.fixture
def stored(tmp_path):
    """A copy of the sweep that the first release saved."""
    return shutil.copytree(FORMAT1 / "saved", tmp_path / "stored")


@pytest.fixture
def computed(monkeypatch):
    """The (cell, first replication) of each piece computed in this process."""
    pieces, compute = [], running.compute_pieces

    def watched(*arguments, **settings):
        for piece, sums in compute(*arguments, **settings):
            pieces.append(piece[:2])
            yield piece, sums

    monkeypatch.setattr(running, "compute_pieces", watched)
    return pieces


@pytest.fixture
def contents():
    return lambda folder: {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def close_to():
    def loosened(value):
        return pytest.approx(value, rel=1e-7) if isinstance(value, float) else value

    return lambda rows: [{name: loosened(value) for name, value in row.items()} for row in rows]
