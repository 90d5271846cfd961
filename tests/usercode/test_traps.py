"""Functions as people write them, in real host processes. The z test has size 0.05 on noise."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import simstudy
from simstudy.clusters import job
from simstudy.core import failure, keys
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store
from tests.clusters.tools import cli as command
from tests.clusters.tools import started, until
from tests.stores import ROOT, snapshot, stored

pytestmark = pytest.mark.slow

MORE = """
import ctypes, random, signal

OWN = np.random.default_rng(1)
AT_IMPORT = np.random.rand()

def first(rng, x):
    return {"statistic": x[0], "pvalue": 0.5}

def of_random(rng, n):
    return [random.gauss(0, 1) for _ in range(n)]

def of_own(rng, n):
    return OWN.standard_normal(n) + AT_IMPORT

def spawned(rng, n):
    return rng.spawn(1)[0].standard_normal(n) - rng.spawn(2)[0].standard_normal(n)

def own_default(rng, n, seen=[]):
    seen.append(0)
    return rng.standard_normal(n) * (len(seen) == 1)

def inner_seeds(rng, x):
    fixed = np.sin(np.arange(40.0) ** 2).cumsum()
    a, b = (simstudy.test(fixed, "adf", lags=0, inference="simulated", draws=999) for _ in "ab")
    return {"statistic": a.pvalue - b.pvalue, "pvalue": a.pvalue}

def mostly_one(rng, x):
    return min(1, 2 * rng.random()) if x[0] > 2 else 1

def as_float(rng, x):
    return float(z_test(rng, x))

def with_statistic(rng, x):
    return x.mean(), z_test(rng, x)

def by_level(rng, x, level):
    return bool(rng.random() < level)

def interval(rng, x, level=0.95):
    return 0.5

def named(rng, x, name="own", method="own", replication=0):
    assert name == method == "own" and x[0] < 2
    return 0.5

def dies(rng, x, how="segfault"):
    if x[0] > 2:
        ctypes.string_at(0) if how == "segfault" else os.kill(os.getpid(), signal.SIGKILL)
    return z_test(rng, x)

def evicted(rng, x):
    if x[0] > 2 and not os.path.exists("once"):
        os.mkdir("once")
        os.kill(os.getpid(), signal.SIGKILL)
    return z_test(rng, x)

def dies_if_long(rng, n):
    return os._exit(3) if n > 50 else noise(rng, n)

def counted(rng, n):
    with open("calls.txt", "a") as file:
        file.write(".")
    return noise(rng, n)

def coin(rng, x, k=0):
    return rng.random()
"""
NOISE = np.array([rng.normal() for rng in keys.generators([2024, ["noise", {}], 50], range(500))])


@pytest.fixture(autouse=True)
def traps(cli):
    shutil.copytree(ROOT / "tests" / "data" / "traps", ".", dirs_exist_ok=True)
    Path("traps.py").write_text(Path("traps.py").read_text() + MORE)


def run(*words, out="r"):
    return simstudy.run("traps.yaml", words, out=out, progress=False).squeeze()


def only(folder="r"):
    [unit] = Manifest.read(Path(folder)).units
    return Store(Path(folder)).read(unit)


def has_size(cube):
    return abs(cube["rejection_rate"] - 0.05) < 0.03  # three standard errors


def test_a_label_does_not_reach_a_parameter_of_the_dgp(inline):
    assert has_size(run("dgp=traps.py:noise_by_method"))
    assert run("dgp=traps.py:noise_by_method", "dgp.method=z", out="e")["rejection_rate"] == 1


def test_names_work_or_are_refused_and_the_printed_replay_works(inline, cli):
    words = ["method.name=traps.py:named", "methods.z={}", "grid.replication=[7,8]"]
    assert (run(*words)["failures"] == (NOISE > 2).sum()).all()
    [printed, _] = [line for line in cli("status", "r").out.splitlines() if "replay" in line]
    replayed = cli(*shlex.split(printed)[1:])
    assert "AssertionError" in replayed.out and "matches_stored: True" in replayed.out
    assert "a label is not passed" in cli("run", "traps.yaml", *words, "methods.b={}").err
    assert "Rename it" in cli("run", "traps.yaml", "methods.z=traps.py:interval").err


@pytest.mark.parametrize("name", ["z_test_as_int", "as_float", "with_statistic"])
def test_a_decision_that_would_be_read_as_a_pvalue_is_refused(name):
    with pytest.raises(simstudy.InputError, match="For a decision, return"):
        run(f"methods.z=traps.py:{name}")
    assert not Path("r").exists()


def test_a_pvalue_that_is_mostly_the_integer_one_works(inline):
    run("methods.z=traps.py:mostly_one")
    assert (only().table["pvalue"][:5] == 1).all() and only().table["pvalue"].min() < 1


def test_one_decision_never_stands_for_two_levels(inline):
    with pytest.raises(simstudy.InputError, match="parameter called `level`"):
        run("levels=[0.01,0.1]")
    run()
    with pytest.raises(simstudy.InputError, match="parameter called `level`"):
        run("levels=[0.1]")
    rates = run("methods.z=traps.py:by_level", "levels=[0.1,0.5]", out="s")["rejection_rate"]
    np.testing.assert_allclose(rates, [0.1, 0.5], atol=0.07)


def test_each_call_gets_its_own_copy_of_an_option(inline):
    run("dgp=traps.py:moving_average", "dgp.theta=[0.5]")
    rngs = keys.generators([2024, ["moving_average", {"theta": [0.5]}], 50], range(500))
    means = [np.convolve(rng.standard_normal(50), [1, 0.5])[:50].mean() for rng in rngs]
    np.testing.assert_array_equal(only().table["reject"], np.abs(means) * 50**0.5 > 1.96)


@pytest.mark.parametrize("dgp", ["global_noise", "of_random", "of_own", "spawned", "own_default"])
def test_series_are_distinct_and_the_same_for_any_chunking(inline, dgp):
    words = [f"dgp=traps.py:{dgp}", "methods.z=traps.py:first"]
    run(*words, "replications=20", "chunk_size=7")
    run(*words, "replications=60")
    run(*words, "replications=60", out="once")
    assert len(set(only().table["statistic"])) == 60
    assert stored("r") == stored("once")


def test_compiled_code_is_seeded_too_and_compiling_is_no_time_out(inline):
    jitted = "import numba\n@numba.njit\ndef fast(rng, n):\n    return np.random.randn(n)\n"
    Path("traps.py").write_text(Path("traps.py").read_text() + jitted)
    words = ["dgp=traps.py:fast", "methods.z=traps.py:first", "replications=30", "timeout=0.7"]
    assert run(*words)["failures"] == run(*words, "chunk_size=4", out="s")["failures"] == 0
    assert stored("r") == stored("s") and len(set(only().table["statistic"])) == 30


def test_an_inner_test_gets_fresh_and_reproducible_draws(inline):
    words = ["methods.z=traps.py:inner_seeds", "replications=12"]
    run(*words)
    run(*words, "chunk_size=5", out="s")
    assert len(set(only().table["pvalue"])) > 6 and only().table["statistic"].any()
    assert stored("r") == stored("s")


def test_an_edited_data_file_is_noticed(inline, cli):
    words = ["run", "traps.yaml", "dgp=traps.py:scaled_by_file", "--out", "r"]
    cli(*words)
    before, table = snapshot("r"), simstudy.export("r")
    Path("scale.txt").write_text("3\n")
    refusal = cli(*words, "replications=600")
    assert "traps.py:scaled_by_file has changed (scale.txt)" in refusal.err
    assert (refusal.code, snapshot("r")) == (2, before)
    assert cli(*words, "--redo").code == 0
    assert simstudy.load("r")["rejection_rate"] > 0.4
    assert simstudy.export("r/replaced/1") == table


def assert_lost(code, count, folder="r"):
    states = only(folder).table["status"]
    np.testing.assert_array_equal(states, np.where(NOISE[:count] > 2, code, 0))
    assert states.any()


def test_crashes_are_recorded_alike_on_dask_and_in_a_job(cli):
    words = ["traps.yaml", "methods.z=traps.py:crashes", "replications=120"]
    command("run", *words, "workers=1", "--out", "r")
    assert_lost(failure.CRASHED, 120)
    command("jobs", *words, "--scheduler", "slurm", "--out", "j")
    subprocess.run(["sh", "job.sh", "0", "outputs/0.zip"], cwd="j/jobs/1", check=True)
    count = (NOISE[:120] > 2).sum()
    assert f"{count}   traps.py:crashes crashed: exit status 3" in cli("merge", "j").out
    assert stored("j") == stored("r")


@pytest.mark.parametrize(("how", "signal_name"), [("segfault", "SIGSEGV"), ("kill", "SIGKILL")])
def test_a_signal_that_comes_each_time_is_a_crash(inline, how, signal_name):
    run("methods.z=traps.py:dies", f"methods.z.how={how}", "replications=60")
    assert_lost(failure.CRASHED, 60)
    assert signal_name in only().messages[55]


def test_a_kill_that_comes_once_is_no_crash(inline):
    assert run("methods.z=traps.py:evicted")["failures"] == 0
    assert Path("once").exists()


def test_a_function_that_always_crashes_stops_the_run(inline):
    with pytest.raises(simstudy.InputError, match=r"(?s)exit status 3.*first 5 replications"):
        run("dgp=traps.py:dies_if_long", "grid.n=[60]")
    with pytest.raises(simstudy.SimstudyError, match=r"10 replications in a row of .* n=60"):
        run("dgp=traps.py:dies_if_long", "grid.n=[50,60]")
    assert not simstudy.load("r")["failures"].any()


def test_a_hang_is_timed_out_locally_and_in_a_job(inline):
    words = ["methods.z=traps.py:hangs", "replications=60", "timeout=2"]
    run(*words)
    assert_lost(failure.TIMED_OUT, 60)
    folder = simstudy.write_jobs("traps.yaml", words, scheduler="slurm", out="j").folder
    job.run(folder / "manifest.json", 0, folder / "outputs" / "0.zip")
    assert list(simstudy.merge("j").failed) == ["traps.py:hangs took longer than timeout=2"]


def test_a_hang_on_a_worker_is_named_and_can_be_stopped():
    words = [sys.executable, "-m", "simstudy", "run", "traps.yaml", "methods.z=traps.py:hangs"]
    with Path("log").open("w") as log, started(*words, "workers=1", stderr=log) as process:
        until(lambda: "s on replication 55 of traps.py:hangs" in Path("log").read_text())
        children = psutil.Process(process.pid).children(recursive=True)
        os.kill(process.pid, signal.SIGINT)
        assert process.wait(60) == 1
        until(lambda: not any(map(is_alive, children)), 60)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_warnings_are_counted_by_cell(inline, cli):
    cube = run("methods.z=traps.py:warns", "grid.n=[50,60]")
    count = int((NOISE > 1).sum())
    assert cube["warning_counts"].sel(n=50) == count
    message = "traps.py:warns: RuntimeWarning: did not converge"
    assert json.loads(cube.attrs["warnings"]) == {message: cube["warning_counts"].sum()}
    assert f"n=50 method=z: {count} of 500 warned" in cli("status", "r").out
    assert "warning_counts" not in run(out="quiet")


def test_five_methods_share_one_making_of_each_series(inline):
    five = ["dgp=traps.py:counted", "methods.z=traps.py:coin", "grid.k=[1,2,3,4,5]"]
    run(*five)
    assert len(Path("calls.txt").read_text()) == 500 + 5 + 2 * 5  # the trial, and its repeats
    run(*five, "grid.k=[3]", out="one")
    assert stored("one").items() < stored("r").items()


def test_hydra_habits_work_or_get_one_line(cli):
    shown = cli("run", "traps.yaml", "seed=3", "--cfg", "job", "--resolve")
    assert "seed: 3\n" in shown.out and not Path("runs").exists()
    for word, advice in [("--multirun", "grid"), ("hydra.run.dir=x", "--out"), ("-cn", "YAML")]:
        refusal = cli("run", "traps.yaml", word)
        assert refusal.code == 2 and advice in refusal.err and refusal.err.count("\n") == 1
