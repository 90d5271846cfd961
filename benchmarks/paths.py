"""What further commands cost: a study with many cells, compiling, writing jobs and merging."""

import contextlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import runs
from benchmarks.timing import ROOT, SIMSTUDY, command

COUNTING = """
def walk(rng, n):
    print("made a series", flush=True)
    return rng.standard_normal(n).cumsum()
"""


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


def quick_paper() -> Iterator[tuple[str, str]]:
    settings = f"RUNS={Path('runs').resolve()}", f"VENV={sys.prefix}", "READY="
    cache = str(Path("empty_cache").resolve())
    used = command("make", "-C", str(ROOT), "quick", *settings, SIMSTUDY_CACHE_DIR=cache)
    yield "`make quick`, empty cache, installation aside", f"{used.seconds:.0f} s"


def main() -> None:
    print("| Path | Measured |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for section in (shared_series, many_cells, commands, quick_paper):
            for path, measured in section():
                print(f"| {path} | {measured} |", flush=True)
