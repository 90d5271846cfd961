"""The whole paper, run in full, with the committed rates as its check.

``python -m benchmarks.paper [--exact]`` runs it in a folder that stays, so that it can be resumed.
"""

import argparse
import tempfile
from pathlib import Path

import xarray as xr

import simstudy
from benchmarks.timing import ROOT, SIMSTUDY, command

RISK, DECISIONS = "resampling_risk=0.001", "decisions_only=true"
LARGEST_CHANGE = 0.001  # of a rate under that risk, which bounds the chance of another decision


def in_full(exact: bool, folder: Path) -> None:
    """Run or resume both studies, and compare them with the exact cubes in results/.

    Without the risk every count must be equal. With it, the rates may differ by about as much.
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
        passed &= change.max() <= LARGEST_CHANGE
    if not passed:
        raise SystemExit("The results differ from those in results/")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        in_full(exact=False, folder=Path(folder))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Run the whole paper. Repeat it to resume.")
    parser.add_argument("--exact", action="store_true", help=f"without {RISK}")
    parser.add_argument("--out", type=Path, default=ROOT / "runs" / "whole_paper")
    arguments = parser.parse_args()
    in_full(arguments.exact, arguments.out)
