"""What a call of an R method costs in a study, against the same call in a loop in R.

Both figures are the CPU time of all processes. Each is the difference between a long and a short
run, so that starting up does not count.
"""

import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.timing import SIMSTUDY, command
from simstudy.core.errors import InputError
from simstudy.usercode.r.installation import rscript

METHOD = "average <- function(data) list(estimate = mean(data), se = sd(data) / sqrt(length(data)))"
STUDY = "dgp: arma11\nmethod: average.R:average\ngrid: {phi: [0]}\ntruth: 0\nworkers: 1"
FEW, MANY, ROUNDS = 1_000, 21_000, 3


def in_r(count: int, n: int) -> float:
    """The data are drawn once, so this is the cost of the calls alone."""
    loop = f"{METHOD}; x <- rnorm({n}); for (i in seq_len({count})) average(x)"
    return command(*rscript(), "-e", loop).cpu_seconds


def in_a_study(count: int, n: int) -> float:
    """This includes drawing the data, and storing and summarising the records."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "average.R").write_text(METHOD)
        Path(folder, "study.yaml").write_text(STUDY)
        settings = f"replications={count}", f"grid.n=[{n}]", "--out", f"{folder}/run"
        return command(*SIMSTUDY, "run", f"{folder}/study.yaml", *settings).cpu_seconds


def milliseconds(seconds: Callable[[int, int], float], n: int) -> float:
    rounds = [seconds(MANY, n) - seconds(FEW, n) for _ in range(ROUNDS)]
    return 1000 * statistics.median(rounds) / (MANY - FEW)


def main() -> None:
    try:
        rscript()
    except InputError:
        print("R is not installed, so its calls are not timed")
        return
    print("| n | In R's own loop (ms) | In a study (ms) | More (ms) |\n|--:|--:|--:|--:|")
    for n in (100, 1_000):
        alone, study = milliseconds(in_r, n), milliseconds(in_a_study, n)
        print(f"| {n:,} | {alone:.3f} | {study:.3f} | {study - alone:.3f} |", flush=True)
