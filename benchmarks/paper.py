"""What the paper's tables cost: scaled up from a part of each cell, or run in full."""

import tempfile
import time

import numpy as np

import simstudy
from benchmarks.timing import ROOT, SIMSTUDY, command
from simstudy.engine.compute import compute_together, groups
from simstudy.study.study import load_study

RISK = "resampling_risk=0.001"
PARTS = {  # the study, the replications that are timed, and overrides
    "Tables 1-6": ("lag_sweep", 340, []),
    "Tables 7-12 but BALC": (
        "lag_selectors",
        340,
        ["grid.selector=[aic,bic,maic,random_candidate]"],
    ),
    "BALC, n up to 400": (
        "lag_selectors",
        170,
        ["grid.selector=[balc]", "grid.n=[50,100,200,400]"],
    ),
    "BALC, n = 800 and 1600": ("lag_selectors", 170, ["grid.selector=[balc]", "grid.n=[800,1600]"]),
}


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


def scaled() -> None:
    print(f"| Core-minutes | Exactly | With `{RISK}` |\n|---|--:|--:|")
    totals = np.zeros(2)
    for title, (name, count, words) in PARTS.items():
        sure, risky = (core_minutes(name, count, *words, *more) for more in ([], [RISK]))
        totals += sure, risky
        print(f"| {title} | {sure:.1f} | {risky:.1f} |", flush=True)
    print(f"| All | {totals[0]:.1f} | {totals[1]:.1f} |")


def in_full() -> None:
    """Both studies through `simstudy run` with the risk, against the exact cubes in results/."""
    print("| Study | Minutes | Core-minutes | Cells with another rate | Largest change |")
    print("|---|--:|--:|--:|--:|")
    for name in ("lag_sweep", "lag_selectors"):
        with tempfile.TemporaryDirectory() as folder:
            used = command(*SIMSTUDY, "run", name, RISK, "--out", folder)
            ours, kept = simstudy.load(folder), simstudy.load(ROOT / "results" / name)
            change = abs(ours["rejection_rate"] - kept["rejection_rate"]).to_numpy()
        print(
            f"| `{name}` | {used.seconds / 60:.1f} | {used.cpu_seconds / 60:.1f} "
            f"| {(change != 0).sum()} of {change.size} | {change.max():.4f} |",
            flush=True,
        )
