"""What the paper's tables cost: scaled up from a part of each cell, or run in full.

``python -m benchmarks.paper [--exact]`` runs them in full, and checks their rates against results/.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import xarray as xr

import simstudy
from benchmarks.timing import ROOT, SIMSTUDY, command
from simstudy.engine.compute import compute_together, groups
from simstudy.study.study import load_study

RISK, DECISIONS = "resampling_risk=0.001", "decisions_only=true"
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
    study = load_study(name, [DECISIONS, *overrides])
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


def in_full(exact: bool, folder: Path) -> bool:
    """Run or resume both studies, and compare them with the exact cubes in results/.

    Returns whether every cell was run in full, and without the risk whether every count is equal.
    The times are of this call alone.
    """
    print("| Study | Minutes | Core-minutes | Cells with another rate | Largest change |")
    print("|---|--:|--:|--:|--:|")
    passed = True
    for name in ("lag_sweep", "lag_selectors"):
        out = folder / ("exact" if exact else "risk") / name
        used = command(*SIMSTUDY, "run", name, DECISIONS, *[RISK] * (not exact), "--out", str(out))
        ours, kept = xr.align(
            simstudy.load(out), simstudy.load(ROOT / "results" / name),
            join="exact", exclude=["selected_lag", "reason"],
        )  # fmt: skip
        change = abs(ours["rejection_rate"] - kept["rejection_rate"]).to_numpy()
        print(
            f"| `{name}` | {used.seconds / 60:.1f} | {used.cpu_seconds / 60:.1f} "
            f"| {(change != 0).sum()} of {change.size} | {change.max():.4f} |",
            flush=True,
        )
        counts = ["replications", "failures", "rejections"] if exact else ["replications"]
        passed &= all(bool((ours[count] == kept[count]).all()) for count in counts)
    return passed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Run the whole paper. Repeat it to resume.")
    parser.add_argument("--exact", action="store_true", help=f"without {RISK}")
    parser.add_argument("--out", type=Path, default=ROOT / "runs" / "whole_paper")
    arguments = parser.parse_args()
    if not in_full(arguments.exact, arguments.out):
        raise SystemExit("The counts differ from those in results/")
