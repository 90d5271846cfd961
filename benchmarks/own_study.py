"""A user's own functions, beside the plain loop and the joblib script that they replace."""

import contextlib
import io
import itertools
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import ROOT, SIMSTUDY, command, rounds_of
from simstudy.core.records import Floats

RELEASE = "f04c8e2"  # 0.2.0
MANY, FEW = 400_000, 1_000
PLAIN = """
def sample(rng, n):
    return rng.standard_normal(n)

def mean(rng, x):
    return {"estimate": x.mean(), "se": x.std(ddof=1) / len(x) ** 0.5}
"""
BATCHED = """
import simstudy

@simstudy.batched
def sample(rng, n, size):
    return rng.standard_normal((size, n))

@simstudy.batched
def mean(rng, x):
    return {"estimate": x.mean(axis=1), "se": x.std(axis=1, ddof=1) / x.shape[1] ** 0.5}
"""
WALKS = """
import numba

def walk(rng, n):
    return rng.standard_normal(n).cumsum()

compiled = numba.njit(walk)
"""
# With 0 workers it is the plain loop. Each of joblib's tasks is a twentieth of the work.
SCRIPT = """
import sys, numpy, pandas
from plain import mean, sample

def part(seed, count):
    rng = numpy.random.default_rng(seed)
    return [mean(rng, sample(rng, 100)) for _ in range(count)]

count, workers = map(int, sys.argv[1:])
if workers:
    from joblib import Parallel, delayed
    parts = Parallel(workers)(delayed(part)(seed, count // 20) for seed in range(20))
else:
    parts = [part(0, count)]
results = pandas.DataFrame([row for rows in parts for row in rows])
results.to_pickle("results.pickle")
print(results["estimate"].mean(), (results["estimate"].abs() < 1.96 * results["se"]).mean())
"""
STATSMODELS = """
import sys, pandas
from statsmodels.tsa.stattools import adfuller
print(adfuller(pandas.read_csv(sys.argv[1])["x"]))
"""
Row = tuple[str, str, Floats, Floats]  # the work, its yardstick, and their seconds in each round
_folders = (f"runs/{number}" for number in itertools.count())


def _script(count: int, workers: int) -> Callable[[], object]:
    return lambda: command(sys.executable, "script.py", str(count), str(workers))


def _study(module: str, count: int, workers: int) -> str:
    name = f"{module}_{count}_{workers}.yaml"
    Path(name).write_text(
        f"dgp: {module}.py:sample\nmethod: {module}.py:mean\ngrid: {{n: [100]}}\ntruth: 0\n"
        f"replications: {count}\nworkers: {workers}\n"
    )
    return name


def _run(module: str, count: int, workers: int) -> Callable[[], object]:
    return lambda: command(
        *SIMSTUDY, "run", _study(module, count, workers), "--out", next(_folders)
    )


def whole_commands() -> Iterator[Row]:
    one = [_script(MANY, 0), _script(FEW, 0), _run("plain", MANY, 1), _run("plain", FEW, 1)]
    loop, short_loop, ours, short = rounds_of(one, 7).T / (MANY - FEW)
    yield "A further replication, one worker", "a plain loop", ours - short, loop - short_loop
    two = [_script(MANY, 2), _run("plain", MANY, 2), _run("batched", MANY, 2)]
    joblib, plain, batched = rounds_of(two, 5).T
    yield f"{MANY:,} replications, two workers, the whole command", "joblib", plain, joblib
    yield "The same, `batched`", "joblib, not batched", batched, joblib
    joblib, plain = rounds_of([_script(FEW, 2), _run("plain", FEW, 2)], 5).T
    yield f"{FEW:,} replications, two workers, the whole command", "joblib", plain, joblib


def finished_run() -> Iterator[Row]:
    """Against release 0.2.0, which is taken from the repository's history."""
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True)
    if archive.returncode:
        print(f"(not a clone with commit {RELEASE}, so the rows against 0.2.0 are left out)")
        return
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall("release", filter="data")
    command(sys.executable, "-m", "compileall", "-q", "release/simstudy")
    run = ["run", _study("plain", FEW, 2), "--out"]
    for work, words in [
        ("The same command when nothing is missing", run),
        ("`simstudy status`", ["status"]),
        ("`simstudy export`", ["export"]),
    ]:
        both = [
            lambda words=words: command(*SIMSTUDY, *words, "new"),
            lambda words=words: command(*SIMSTUDY, *words, "old", PYTHONPATH="release"),
        ]
        ours, before = rounds_of(both, 5).T
        yield work, "release 0.2.0", ours, before


def walks_with_adf(fewer: int = 100_000, more: int = 1_100_000) -> Iterator[Row]:
    """What a further replication adds to the whole command, with one worker."""
    Path("adf.yaml").write_text("method: {name: adf, lags: 4}\ngrid: {n: [100]}\nworkers: 1\n")

    def run(dgp: str, count: int) -> Callable[[], object]:
        words = [*SIMSTUDY, "run", "adf.yaml", f"dgp={dgp}", f"replications={count}", "--out"]
        return lambda: command(*words, next(_folders))

    dgps = "arma11", "walks.py:walk", "walks.py:compiled"
    seconds = rounds_of([run(dgp, count) for dgp in dgps for count in (fewer, more)], 5).T
    shipped, plain, compiled = (seconds[1::2] - seconds[::2]) / (more - fewer)
    yield "A user's random walk with the shipped ADF test", "the shipped DGP", plain, shipped
    yield "The same with an `njit` DGP", "the shipped DGP", compiled, shipped


def first_answers() -> Iterator[Row]:
    """In CPU time, and each with an empty cache, as just after installing."""
    np.savetxt(
        "x.csv", np.random.default_rng(0).standard_normal(200).cumsum(), header="x", comments=""
    )
    ours = [*SIMSTUDY, "test", "x.csv"]
    each = [[sys.executable, "-c", STATSMODELS, "x.csv"], [*ours, "--method", "adf"], ours]
    command(*each[0])  # so that its files are in memory
    script, adf, overview = np.transpose(
        [
            [command(*w, SIMSTUDY_CACHE_DIR=next(_folders)).cpu_seconds for w in each]
            for _ in range(5)
        ]
    )
    yield "The first `simstudy test FILE`, in CPU time", "a statsmodels script", overview, script
    yield "The same with `--method adf`", "a statsmodels script", adf, script


def _shown(seconds: Floats) -> str:
    median = np.median(seconds)
    return f"{median:.2f} s" if median > 0.01 else f"{median * 1e6:.1f} µs"


def main() -> None:
    print("| Work | simstudy | Yardstick | Ratio | Its range |\n|---|--:|---|--:|--:|")
    scripts = {"plain": PLAIN, "batched": BATCHED, "walks": WALKS, "script": SCRIPT}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in scripts.items():
            Path(f"{name}.py").write_text(text)
        for section in (whole_commands, finished_run, walks_with_adf, first_answers):
            for work, yardstick, ours, theirs in section():
                least, median, most = np.quantile(ours / theirs, [0, 0.5, 1])
                row = f"| {work} | {_shown(ours)} | {yardstick}: {_shown(theirs)} |"
                print(f"{row} {median:.2f} | {least:.2f}-{most:.2f} |", flush=True)
