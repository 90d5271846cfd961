"""A user's module and the processes that it starts, in real host processes."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import simstudy
from tests.clusters.tools import started, until
from tests.stores import stored

pytestmark = pytest.mark.slow

WITH_JOBLIB = """
def with_joblib(rng, x):
    import joblib
    return {"estimate": np.mean(joblib.Parallel(2)(joblib.delayed(square)(v) for v in x))}

def mean_square(rng, x):
    return {"estimate": np.mean([square(v) for v in x])}
"""

LEAKING = """
import os, signal
LEAKED = []

def leaks(rng, x, room=20, k=0):
    LEAKED.append(x)
    if len(LEAKED) > room:
        os.kill(os.getpid(), signal.SIGKILL)
    return mean(rng, x)
"""

SLEEPING = """
def starts_and_waits(rng, x):
    if x[0] > 1.5:
        program = subprocess.Popen(["sleep", "600"])
        with open("programs.txt", "a") as file:
            print(program.pid, file=file)
        program.wait()
    return mean(rng, x)
"""


def estimates(*words, out):
    simstudy.run("traps.yaml", words, out=out, progress=False)
    return simstudy.load_records(out)["estimate"].tolist()


@pytest.mark.parametrize(
    ("file", "function"),
    [("traps.py", "spawns"), ("traps.py", "with_joblib"), ("random.py", "spawns")],
)
def test_child_processes_can_import_the_users_module(cases, inline, file, function):
    cases(WITH_JOBLIB)
    Path("code").mkdir()
    Path("code", file).write_text(Path("traps.py").read_text().replace("import numba", "numba = 0"))
    Path("code", file).write_text(Path("code", file).read_text().replace("@numba.njit", "#"))
    words = ["replications=2", "timeout=60", f"dgp.name=code/{file}:noise"]
    found = estimates(*words, f"methods.m.name=code/{file}:{function}", out="r")
    assert found == estimates(*words, f"methods.m.name=code/{file}:mean_square", out="plain")


def test_numbas_cache_serves_the_users_own_programs_too(cases, inline, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    estimates("dgp.name=traps.py:cached", "replications=2", out="r")
    assert list(Path("__pycache__").glob("traps.cached*.nbi"))
    own = "import numpy, traps; traps.cached(numpy.random.Generator(numpy.random.Philox(1)), 3)"
    subprocess.run([sys.executable, "-c", own], check=True)


def test_calls_that_die_of_leaked_memory_are_no_crashes(cases, inline, caplog):
    cases(LEAKING)
    words = ["methods.m.name=traps.py:leaks", "replications=50"]
    assert estimates(*words, out="r") == estimates("replications=50", out="plain")
    assert "may be leaking memory" in caplog.text


def test_methods_that_cannot_share_a_process_each_get_their_own(cases, inline):
    cases(LEAKING.replace("room=20", "room=1"))
    words = ["methods.m.name=traps.py:leaks", "replications=2", "grid.k=[1,2]"]
    assert estimates(*words, out="r") == 2 * estimates("replications=2", out="plain")
    assert len(stored("r")) == 4


def programs_have_ended():
    def is_alive(pid):
        try:
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(is_alive, Path("programs.txt").read_text().split()))


def test_a_program_ends_with_the_call_that_timed_out(cases, inline):
    cases(SLEEPING)
    words = ["methods.m.name=traps.py:starts_and_waits", "timeout=1", "replications=60"]
    assert simstudy.run("traps.yaml", words)["failures"].sum() > 0
    until(programs_have_ended, 20)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_program_ends_with_the_run(cases, how):
    cases(SLEEPING)
    words = ["run", "traps.yaml", "methods.m.name=traps.py:starts_and_waits", "workers=1"]
    with started(sys.executable, "-m", "simstudy", *words) as process:
        until(lambda: Path("programs.txt").exists() and Path("programs.txt").read_text())
        os.kill(process.pid, how)
        process.wait(60)
        until(programs_have_ended, 60)
