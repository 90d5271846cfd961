"""A cube's variable as a DataFrame with errors, bounds and flags, and the notes on its cells."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.analysis.cells import cells, resampling_risk
from simstudy.analysis.intervals import FAILURE_LIMIT, many_failed, wide_tie
from simstudy.core.measures import Measure
from simstudy.report.context import Context
from simstudy.report.text import Text, join
from simstudy.study.analysis_section import Analysis
from simstudy.study.expressions import condition

# The report's own columns. The dot keeps them apart from any axis.
VALUE, ERROR = ".value", ".error"
FLOOR, CEILING = ".floor", ".ceiling"  # what the failures allow; NaN unless many failed
FAILED = ".failed"  # every replication failed
TIE = ".tie"  # the cut-off of the size adjustment is a wide tie
NULL = ".null"  # `report.null_when` holds


def frame_of(context: Context, variable: str, along: Sequence[str] = ()) -> pd.DataFrame:
    """A row for each planned cell. The variable repeats ``along`` the dimensions that it lacks."""
    cube = context.cube
    if lacking := {d: cube[d].values for d in along if d not in cube[variable].dims}:
        cube = cube.assign({variable: cube[variable].expand_dims(lacking)})
    frame = cells(cube, variable)
    holds = condition("report.null_when", context.report.null_when or "False", context.axes)
    frame[NULL] = [bool(holds(point)) for point in frame[context.axes].to_dict("index").values()]
    frame[VALUE] = frame[variable]
    frame[FAILED] = (frame["failures"] == frame["replications"]) & (frame["failures"] > 0)
    frame[[ERROR, FLOOR, CEILING]], frame[TIE] = np.nan, False
    if (measure := context.measures.find(variable)) and measure.has_error:
        frame[ERROR] = _column(cube[measure.error], frame)
        for name, array in _qualifiers(context, measure).items():
            frame[name] = _column(array, frame)
    return frame


def _column(array: xr.DataArray, frame: pd.DataFrame) -> Any:
    return array.values[tuple(array.indexes[d].get_indexer(frame[d]) for d in array.dims)]


def _qualifiers(context: Context, measure: Measure) -> dict[str, xr.DataArray]:
    cube, found = context.cube, {}
    base = context.measures[measure.contrasts] if measure.contrasts else measure

    def of_rival(array: xr.DataArray) -> xr.DataArray:
        return array.rename({context.config["method_axis"]: "versus"})

    if base.tie in cube.data_vars:
        tie = wide_tie(cube)
        found[TIE] = tie | of_rival(tie) if measure.contrasts else tie
    may_be_wide = base.by_estimand or many_failed(cube).any()
    if base.bounds and set(base.bounds) <= set(cube.data_vars) and may_be_wide:
        floor, ceiling = (cube[name] for name in base.bounds)
        if measure.contrasts:
            floor, ceiling = floor - of_rival(ceiling), ceiling - of_rival(floor)
            floor = floor.where(cube[context.config["method_axis"]] != cube["versus"])
        wide = ceiling - floor > FAILURE_LIMIT + 1e-12
        found |= {FLOOR: floor.where(wide), CEILING: ceiling.where(wide)}
    return found


def usable(frame: pd.DataFrame) -> pd.Series:
    return frame["replications"] - frame["failures"]


def notes(frame: pd.DataFrame, context: Context) -> list[str]:
    """Notes on the number of replications in these cells, and on any approximation used."""
    least, most = frame["replications"].min(), frame["replications"].max()
    count = f"{most:,}" if least == most else f"{least:,} to {most:,}"
    found = [f"{count} replications a cell."]
    if context.source and frame["planned"].min() < (full := context.source.replications):
        found = [f"Reduced run: {count} replications a cell, where the paper has {full:,}."]
    if (frame["replications"] < frame["planned"]).any():
        found.append("The run is unfinished.")
    if "warp_speed" in frame and frame["warp_speed"].any():
        found.append("Warp-speed approximation: one bootstrap draw a replication.")
    if context.config["analysis"].get("rejection_rule") == "at_most":
        found.append("A test rejects if its p-value is at most the level.")
    if risk := resampling_risk(context.cube):
        found.append(f"Bootstraps stopped early, at a resampling risk of {risk:g}.")
    return found


def measure_notes(variables: Sequence[str], context: Context) -> list[Text]:
    if "relative_precision" not in variables or "relative_precision" not in context.cube.data_vars:
        return []
    axis = context.config["method_axis"]
    analysis = Analysis.model_validate(context.config["analysis"])
    reference = analysis.reference_among(context.cube[axis].values.tolist())
    return [join(["Precision is against that of ", context.names.value(axis, reference), "."])]


def most_failed(frame: pd.DataFrame) -> str:
    """Describe the worst failure count, such as ``up to 143 in a cell, or 47.7%``."""
    found = f"up to {frame['failures'].max():,} in a cell"
    share = (frame["failures"] / frame["replications"]).max()
    return f"{found}, or {share:.1%}" if many_failed(frame).any() else found
