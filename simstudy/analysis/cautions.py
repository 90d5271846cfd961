"""The warnings about a cube's numbers that commands and reports show."""

import json

import xarray as xr

from simstudy.analysis.intervals import FAILURE_LIMIT, many_failed, wide_tie


def cautions(cube: xr.Dataset) -> list[str]:
    """One message for each reason to distrust some cells, including what `Checks` stored."""
    found = (check(cube) for check in (_failures, _ties, _far_quantiles))
    return [*filter(None, found), *json.loads(cube.attrs.get("cautions", "[]"))]


def _failures(cube: xr.Dataset) -> str | None:
    if not (count := int(many_failed(cube).any("level").sum())):
        return None
    worst = cube.isel((cube["failures"] / cube["replications"]).argmax(...))  # type: ignore
    failed, total = int(worst["failures"]), int(worst["replications"])
    place = ", ".join(f"{axis}={worst[axis].item()}" for axis in cube.attrs["axes"])
    if "rejection_rate" not in cube or (failed < total and worst["rejection_rate"].isnull()):
        return (
            f"More than {FAILURE_LIMIT:.0%} of the replications failed in {_cells(count)}. The "
            f"measures leave them out, which can bias them. At worst ({place}) "
            f"{failed / total:.1%} failed"
        )
    rejected = int(worst["rejections"])
    return (
        f"More than {FAILURE_LIMIT:.0%} of the replications failed in {_cells(count)}. A rate "
        f"leaves them out, which can bias it. At worst ({place}) {failed / total:.1%} failed, "
        f"which allows any rate from {rejected / total:.3f} to {(rejected + failed) / total:.3f}"
    )


def _ties(cube: xr.Dataset) -> str | None:
    if "cutoff_tie" not in cube.data_vars or not (count := int(wide_tie(cube).any("level").sum())):
        return None
    return (
        f"The cut-off of the size adjustment is a tie in {_cells(count)}: up to "
        f"{float(cube['cutoff_tie'].max()):.1%} of the null p-values equal it. Tied replications "
        "reject by lot, which can understate the power. If the test makes draws, give it more"
    )


def _far_quantiles(cube: xr.Dataset) -> str | None:
    if "quantile" not in cube:
        return None
    if not (count := int((cube["quantile"].notnull() & cube["quantile_se"].isnull()).sum())):
        return None
    return (
        f"Too few replications lie beyond {count:,} of the quantiles to give a standard error, "
        "and those may be far off. Raise replications"
    )


def _cells(count: int) -> str:
    return "1 cell" if count == 1 else f"{count:,} cells"
