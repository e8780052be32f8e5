import sys

import jax.numpy as jnp
import numpy as np
import pytest

from hljax.tuning import disk_cache, programs

TRACES = []


def doubled(x):
    TRACES.append(x)
    return 2 * x


def traces_in_a_new_run(folder):
    TRACES.clear()
    for key in [key for key in programs._programs if key[0][0] is doubled]:
        del programs._programs[key]
    disk_cache.use_folder(folder)
    try:
        np.testing.assert_array_equal(programs.run(doubled, (), np.array([0.1, 3])), [0.2, 6])
    finally:
        disk_cache.use_folder(None)
    return len(TRACES)


def test_a_stored_program_is_not_traced_again(tmp_path):
    assert [traces_in_a_new_run(folder) for folder in (tmp_path / "c", tmp_path / "c", None)] == [1, 0, 1]


def test_a_damaged_program_is_replaced(tmp_path):
    traces_in_a_new_run(tmp_path)
    (stored,) = tmp_path.iterdir()
    stored.write_bytes(stored.read_bytes()[:-9])
    assert [traces_in_a_new_run(tmp_path) for _ in range(2)] == [1, 0]


def test_a_program_that_calls_lapack_is_not_stored(tmp_path):
    disk_cache.use_folder(tmp_path)
    try:
        assert programs.run(jnp.linalg.inv, (), np.diag([2.0, 4.0]))[1, 1] == 0.25
    finally:
        disk_cache.use_folder(None)
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions")
def test_a_folder_that_others_can_write_to_is_not_used(tmp_path):
    traces_in_a_new_run(tmp_path)
    tmp_path.chmod(0o777)
    assert traces_in_a_new_run(tmp_path) == 1
