import subprocess
import sys
import types

import pytest

import hljax as hl
from hljax.engine.fingerprint import fingerprint

NOTEBOOK = """
import functools
import jax, jax.numpy as jnp, numpy as np
import hljax as hl

FACTOR = 1.0
TABLE = {"weights": np.array([1.0, 1.0]), "names": {"a", "b", "c"}}

@jax.jit
def stretched(value, by=0.0):
    return value * FACTOR + by

def shifted(shift):
    return lambda value: value + shift

finish = functools.partial(shifted(0.00))

class Base(hl.Estimator):
    def pick(self, times):
        return jnp.max(times)

class Latest(Base):
    power: int = 1
    needs_positions = False

    def estimate(self, sample, model):
        # The last time seen.
        value = self.pick(sample.failures.time) ** self.power * TABLE["weights"][0]
        return hl.Estimate({"scale": finish(stretched(value))})

method = Latest()
"""


def run_cell(source):
    namespace = {"__name__": "__main__"}
    exec(source, namespace)
    return namespace


def digest(source):
    return fingerprint(run_cell(source)["method"]).digest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("** self.power", "* self.power"),
        ("jnp.max", "jnp.min"),
        ("FACTOR = 1.0", "FACTOR = 1.1"),
        ("by=0.0", "by=0.1"),
        ("[1.0, 1.0]", "[2.0, 1.0]"),
        ("shifted(0.00)", "shifted(0.01)"),
        ("Latest()", "Latest(power=2)"),
        ("needs_positions = False", "needs_positions = True"),
    ],
)
def test_an_edit_changes_the_digest(old, new):
    assert digest(NOTEBOOK.replace(old, new)) != digest(NOTEBOOK)


def test_comments_and_other_processes_leave_the_digest_alone():
    reworded = "\n\n" + NOTEBOOK.replace("# The last time seen.", '"""A docstring."""') + "unrelated = 5\n"
    script = f"{reworded}\nfrom hljax.engine.fingerprint import fingerprint\nprint(fingerprint(method).digest)"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert output.stdout.strip() == digest(NOTEBOOK)


def test_the_digest_follows_the_users_modules_and_optimisers(monkeypatch):
    import optax

    monkeypatch.setitem(sys.modules, "helpers", helpers := types.ModuleType("helpers"))
    source, digests = "import helpers\n" + NOTEBOOK.replace("* FACTOR", "* helpers.FACTOR"), []
    for factor in (1, 2, 1):
        helpers.FACTOR = factor
        digests.append(digest(source))
    assert digests[0] == digests[2] != digests[1]
    slow, fast, again = (fingerprint(hl.MLE(optimizer=optax.adam(rate))).digest for rate in (0.1, 0.2, 0.1))
    assert slow == again != fast


def test_shipped_classes_have_no_digest():
    shipped = hl.Weibull(2, 3), hl.MultiplyTypeII(9, "1-3"), hl.ProgressiveTypeII([1, 2]), hl.MLE(), hl.Bayes()
    assert {fingerprint(item).digest for item in shipped} == {None}


def test_an_edited_estimator_never_gets_stale_results(tmp_path, computed):
    def run(method, folder):
        return hl.sweep(hl.Exponential(), hl.Complete(2), method, 100, out=tmp_path / folder).rows()

    with pytest.raises(hl.InputError, match=r"must return hl\.Estimate"):
        run(run_cell(NOTEBOOK.replace('"scale"', '"sclae"'))["method"], "a")
    notebook = run_cell(NOTEBOOK)
    first = run(notebook["method"], "a")  # The failed run left the folder free.
    computed.clear()
    assert run(notebook["method"], "a") == run(run_cell(NOTEBOOK)["method"], "a") == first
    assert computed == []

    notebook["FACTOR"] = 2.0
    with pytest.raises(hl.InputError, match=r"the code of methods\['Latest\(power=1\)'\]"):
        run(notebook["method"], "a")
    assert run(notebook["method"], "b")[0]["bias"] + 1 == pytest.approx(2 * (first[0]["bias"] + 1))
    assert hl.load_sweep(tmp_path / "a").rows() == first


def test_a_status_of_the_users_own_still_counts_as_a_failure():
    class Refuses(hl.Estimator):
        def estimate(self, sample, model):
            return hl.Estimate({"scale": sample.failures.time[0]}, 12)

    result = hl.sweep(hl.Exponential(), hl.Complete(2), Refuses(), 100)
    assert [(row["cause"], row["failed"]) for row in result.failures()] == [("no_solution", 100)]
    assert result.rows()[0]["failed"] == 100
