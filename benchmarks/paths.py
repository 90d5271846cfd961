"""Each path that a user meets, against a yardstick measured in the same run."""

import contextlib
import itertools
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import runs
from benchmarks.timing import ROOT, SIMSTUDY, command

STATSMODELS = """
import sys, pandas
from statsmodels.tsa.stattools import adfuller
print(adfuller(pandas.read_csv(sys.argv[1])["x"]))
"""
COUNTING = """
def walk(rng, n):
    print("made a series", flush=True)
    return rng.standard_normal(n).cumsum()
"""


def first_answers() -> Iterator[tuple[str, str]]:
    walk = np.random.default_rng(0).standard_normal(200).cumsum()
    Path("x.csv").write_text("\n".join(["x", *map(str, walk)]))
    ours, caches = [*SIMSTUDY, "test", "x.csv"], (f"cache{i}" for i in itertools.count())
    each = [[sys.executable, "-c", STATSMODELS, "x.csv"], [*ours, "--method", "adf"], ours]
    command(*each[0])  # so that its files are in memory
    times = np.array(
        [[command(*w, SIMSTUDY_CACHE_DIR=next(caches)).cpu_seconds for w in each] for _ in range(3)]
    )
    seconds, ratios = np.median(times, axis=0), np.median(times / times[:, :1], axis=0)
    for i, flags in enumerate([" --method adf", ""], 1):
        path = f"First `simstudy test FILE{flags}`, empty cache"
        yield path, f"{seconds[i]:.1f} CPU-seconds, {ratios[i]:.1f} times a statsmodels script"


def shared_series() -> Iterator[tuple[str, str]]:
    Path("own.py").write_text(COUNTING)
    methods = "{adf: {}, pp: {}, kpss: {}, dfgls: {}, ers: {}}"
    Path("own.yaml").write_text(f"dgp: own.py:walk\nmethods: {methods}\ngrid: {{n: [50]}}")
    words = [*SIMSTUDY, "run", "own.yaml", "replications=1000"]
    made = subprocess.run(words, capture_output=True, text=True, check=True).stderr.count("made a")
    yield "Five methods on one user's DGP", f"{made:,} calls for 1,000 replications"


def many_cells() -> Iterator[tuple[str, str]]:
    Path("grid.yaml").write_text("dgp: arma11\nmethod: adf\nreplications: 50\ngrid: {n: [100]}")
    one = sorted(runs.run("grid.yaml") for _ in range(3))[1]
    yield "One cell of 50 replications", f"{one.seconds:.1f} s; {one.driver_megabytes:.0f} MB"
    for cells in (5000, 50_000):
        cost = runs.run(
            "grid.yaml", "grid.phi=range(0,1,0.01)", f"grid.theta=range({cells // 100})"
        )
        milliseconds = (cost.seconds - one.seconds) / cells * 1e3
        kilobytes = (cost.driver_megabytes - one.driver_megabytes) / cells * 1e3
        yield (
            f"{cells:,} such cells",
            f"{cost.seconds:.1f} s, {cost.seconds / one.seconds:.1f} times that; "
            f"{cost.driver_megabytes:.0f} MB; {cost.files} files. "
            f"A further cell takes {milliseconds:.2f} ms and {kilobytes:.1f} kB",
        )


def commands() -> Iterator[tuple[str, str]]:
    used = command(*SIMSTUDY, "compile", SIMSTUDY_CACHE_DIR="compiled")
    yield "`simstudy compile`", f"{used.seconds:.0f} s"
    jobs = [*SIMSTUDY, "jobs", "--scheduler", "htcondor", "--out"]
    used = command(*jobs, "large", "lag_sweep", "replications=1000000")
    yield "`simstudy jobs` for 100 times Tables 1-6", f"{used.cpu_seconds:.1f} CPU-seconds"
    command(*jobs, "merged", "grid.yaml", "grid.theta=range(40)", "replications=100000")
    with contextlib.chdir("merged/jobs/1"):
        for job in range(len(json.loads(Path("manifest.json").read_text())["jobs"])):
            command("sh", "job.sh", str(job), f"outputs/job-{job}.zip")
    used = command(*SIMSTUDY, "merge", "merged")
    yield "`simstudy merge` of 4 million records", f"{used.cpu_seconds:.1f} CPU-seconds"


def make_targets() -> Iterator[tuple[str, str]]:
    for target in ("quick", "test"):
        settings = f"RUNS={Path('runs').resolve()}", f"VENV={sys.prefix}", "READY="
        cache = str(Path(f"{target}_cache").resolve())
        used = command("make", "-C", str(ROOT), target, *settings, SIMSTUDY_CACHE_DIR=cache)
        yield f"`make {target}`, empty cache, installation aside", f"{used.seconds:.0f} s"


def main() -> None:
    print("| Path | Measured |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for section in (first_answers, shared_series, many_cells, commands, make_targets):
            for path, measured in section():
                print(f"| {path} | {measured} |", flush=True)
