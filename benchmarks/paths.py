"""Each path that a user meets, against a yardstick measured in the same run."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks import runs
from benchmarks.draws import best
from simstudy.engine.compute import compute, compute_together, groups
from simstudy.study.study import load_study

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


def seconds(*words: str, **environment: str) -> float:
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, *words], env=os.environ | environment, capture_output=True, check=True
    )
    return time.perf_counter() - began


def first_answers() -> Iterator[tuple[str, str]]:
    walk = np.random.default_rng(0).standard_normal(200).cumsum()
    Path("x.csv").write_text("\n".join(["x", *map(str, walk)]))
    theirs = min(seconds("-c", STATSMODELS, "x.csv") for _ in range(3))
    for number, flags in enumerate((["--method", "adf"], [])):
        ours = seconds("-m", "simstudy", "test", "x.csv", *flags, SIMSTUDY_CACHE_DIR=f"c{number}")
        path = f"First `{' '.join(['simstudy test FILE', *flags])}`, empty cache"
        yield path, f"{ours:.1f} s, {ours / theirs:.1f} times a statsmodels script"


def replication(method: str, count: int, n: int = 100, *more: str) -> float:
    """Seconds for one replication under the null, its series included."""
    Path("one.yaml").write_text(f"dgp: arma11\nmethod: {{{method}}}\ngrid: {{n: [{n}]}}")
    [unit] = load_study("one.yaml", more).units.values()
    return best(lambda: compute(unit, range(count)), 3) / count


def statistics() -> Iterator[tuple[str, str]]:
    tau = replication("name: prepivoted, lags: 4, trend: c", 10_000)
    yield "Prepivoted tau at 4 lags under the null, n = 100", f"{tau * 1e6:.0f} µs a replication"
    for title, method in [
        ("Bootstrap DF-GLS", "dfgls, inference: prepivoted"),
        ("Bootstrap PP", "pp, inference: prepivoted"),
        ("Bootstrap MZt", "ngperron, inference: prepivoted"),
        ("Simulated ADF", "adf, inference: simulated"),
    ]:
        yield (
            f"{title}, the same",
            f"{replication(f'name: {method}, lags: 4', 5000) / tau:.1f} times that",
        )
    rng = np.random.Generator(np.random.Philox(0))
    normals = best(lambda: rng.standard_normal((2000, 102))) / 2000
    adf = replication("name: adf", 50_000)
    yield (
        "Asymptotic ADF on `arma11`, n = 100",
        f"{adf * 1e6:.1f} µs, {adf / normals:.1f} times NumPy's Philox normals",
    )
    for n in (100, 400):
        iid, wild, rescaled = (
            replication(f"name: prepivoted, trend: c, {options}", 100, n, "exact_pvalues=true")
            * 1e3
            for options in (
                "lags: maic",
                "lags: maic, resampling: wild",
                "lags: maic_rescaled, resampling: wild",
            )
        )
        yield (
            f"A wild draw that chooses its lag again by MAIC, n = {n}",
            f"{wild:.2f} µs, {wild / iid:.1f} times an iid one; {rescaled:.1f} µs with rescaling",
        )


def shared_series() -> Iterator[tuple[str, str]]:
    Path("own.py").write_text(COUNTING)
    methods = "{adf: {}, pp: {}, kpss: {}, dfgls: {}, ers: {}}"
    Path("own.yaml").write_text(f"dgp: own.py:walk\nmethods: {methods}\ngrid: {{n: [50]}}")
    words = [sys.executable, "-m", "simstudy", "run", "own.yaml", "replications=1000"]
    made = subprocess.run(words, capture_output=True, text=True, check=True).stderr.count("made a")
    yield "Five methods on one user's DGP", f"{made:,} calls for 1,000 replications"


def many_cells() -> Iterator[tuple[str, str]]:
    Path("grid.yaml").write_text("dgp: arma11\nmethod: adf\nreplications: 50\ngrid: {n: [100]}")
    one = min(runs.run("grid.yaml").seconds for _ in range(2))
    for thetas in (50, 500):
        cost = runs.run("grid.yaml", "grid.phi=range(0,1,0.01)", f"grid.theta=range(0,{thetas})")
        yield (
            f"{100 * thetas:,} cells of 50 replications",
            f"{cost.seconds:.0f} s, {cost.seconds / one:.1f} times a run of one cell; "
            f"{cost.files} files; {cost.driver_megabytes:.0f} MB in the driver",
        )


def core_minutes(name: str, count: int, *overrides: str) -> float:
    """Of the study at its own replications, from the first ``count`` of every cell."""
    study = load_study(name, overrides)
    missing = {unit: [range(count)] for unit in study.units}
    together = [[study.units[unit] for unit in group] for group in groups(missing, study.units)]
    compute_together(together[0], range(2), np.inf, None)
    began = time.process_time()
    for units in together:
        compute_together(units, range(count), np.inf, None)
    return (time.process_time() - began) / count * study.config.replications / 60


def paper() -> Iterator[tuple[str, str]]:
    others = "grid.selector=[aic,bic,maic,random_candidate]"
    for title, name, count, words in [
        ("Tables 1-6", "lag_sweep", 340, []),
        ("Tables 7-12 but BALC", "lag_selectors", 340, [others]),
        ("BALC's rows", "lag_selectors", 85, ["grid.selector=[balc]"]),
    ]:
        sure = core_minutes(name, count, *words)
        risky = core_minutes(name, count, *words, "resampling_risk=0.001")
        yield title, f"{sure:.1f} core-minutes; {risky:.1f} with `resampling_risk=0.001`"


def tests() -> None:
    began = time.perf_counter()
    done = subprocess.run(["make", "test"], cwd=Path(__file__).parents[1], capture_output=True)
    outcome = "FAILED" if done.returncode else "passed"
    print(f"`make test` {outcome} in {(time.perf_counter() - began) / 60:.1f} minutes")


def main() -> None:
    print("| Path | Measured |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for section in (first_answers, statistics, shared_series, many_cells, paper):
            for path, measured in section():
                print(f"| {path} | {measured} |", flush=True)
