"""One replication of each kind of test, its series included, against a yardstick."""

import functools
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.timing import in_turns
from simstudy.engine.compute import compute
from simstudy.study.study import load_study
from simstudy.unitroot.kernels.integer_intrinsics import HAS_WIDE_REGISTERS

COUNT = 2000
STATISTICS = {"ADF": "adf", "DF-GLS": "dfgls", "PP": "pp", "MZt": "ngperron"}
ONLY_AVX2 = {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""}


def under_the_null(method: str, count: int, n: int = 100, *more: str) -> Callable[[], object]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "one.yaml")
        path.write_text(f"dgp: arma11\nmethod: {{name: {method}}}\ngrid: {{n: [{n}]}}")
        [unit] = load_study(path, more).units.values()
    return functools.partial(compute, unit, range(count))


def compare(unit: str, count: int, work: dict[str, Callable[[], object]]) -> None:
    print(f"| {unit} | Microseconds | Times the first |\n|---|--:|--:|")
    for title, seconds, ratio in zip(work, *in_turns([*work.values()]), strict=True):
        print(f"| {title} | {seconds / count * 1e6:.3g} | {ratio:.1f} |")
    print(flush=True)


def statistics() -> None:
    methods = {"Prepivoted tau": "prepivoted"}
    for title, inference in [("Bootstrap", "prepivoted"), ("Simulated", "simulated")]:
        for statistic, name in STATISTICS.items():
            if (name, inference) != ("adf", "prepivoted"):
                methods[f"{title} {statistic}"] = f"{name}, inference: {inference}"
    work = {k: under_the_null(f"{v}, lags: 4, trend: c", COUNT) for k, v in methods.items()}
    compare("A replication at 4 lags, n = 100", COUNT, work)
    rng = np.random.Generator(np.random.Philox(0))
    work = {
        "NumPy's Philox normals": lambda: [rng.standard_normal((COUNT, 102)) for _ in range(10)],
        "Asymptotic ADF on `arma11`": under_the_null("adf", 10 * COUNT),
    }
    compare("A series, n = 100", 10 * COUNT, work)


def wild() -> None:
    schemes = {
        "iid": "lags: maic",
        "Wild": "lags: maic, resampling: wild",
        "Wild, rescaled": "lags: maic_rescaled, resampling: wild",
    }
    for n in (100, 400):
        work = {
            title: under_the_null(f"prepivoted, trend: c, {options}", 40, n, "exact_pvalues=true")
            for title, options in schemes.items()
        }
        compare(f"A draw that chooses its lag again by MAIC, n = {n}", 40 * 1000, work)


def main() -> None:
    statistics()
    if HAS_WIDE_REGISTERS:
        print("The same, compiled for AVX2 without AVX-512:\n", flush=True)
        subprocess.run([sys.executable, "-m", __name__], env=os.environ | ONLY_AVX2, check=True)
    wild()


if __name__ == "__main__":
    statistics()
