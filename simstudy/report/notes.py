"""The notes that stand under both tables and figures."""

import pandas as pd

from simstudy.analysis.cells import many_failed, resampling_risk
from simstudy.report.context import Context
from simstudy.report.exhibits import PARTIAL, PARTIAL_NOTE, usable
from simstudy.report.text import Text, join
from simstudy.report.vectors import LONG, returned_axes
from simstudy.study.analysis_section import Analysis
from simstudy.study.report_section import Exhibit


def notes(frame: pd.DataFrame, context: Context) -> list[str]:
    """Notes on the number of replications in these cells, and on any approximation used."""
    least, most = frame["replications"].min(), frame["replications"].max()
    count = f"{most:,}" if least == most else f"{least:,} to {most:,}"
    found = [f"{count} replications a cell."]
    if context.source and frame["planned"].min() < (full := context.source.replications):
        found = [f"Reduced run: {count} replications a cell, where the paper has {full:,}."]
    if "common_replications" in frame and (usable(frame) < frame["replications"]).any():
        fewest = usable(frame).min()
        found.append(f"Only those in which no method failed are used: at least {fewest:,}.")
    if (frame["replications"] < frame["planned"]).any():
        found.append("The run is unfinished.")
    if "warp_speed" in frame and frame["warp_speed"].any():
        found.append("Warp-speed approximation: one bootstrap draw a replication.")
    if context.config["analysis"].get("rejection_rule") == "at_most":
        found.append("A test rejects if its p-value is at most the level.")
    if context.config["analysis"].get("common_replications") and context.cube["failures"].any():
        found.append("A replication in which one method failed is left out for all.")
    if PARTIAL in frame:
        found.append(PARTIAL_NOTE)
    if risk := resampling_risk(context.cube):
        found.append(f"Bootstraps stopped early, at a resampling risk of {risk:g}.")
    return found


def entry_notes(frame: pd.DataFrame, exhibit: Exhibit, context: Context) -> list[Text]:
    """Name the method that precision is against, and any long vector of which part is shown."""
    cube, names, found = context.cube, context.names, []
    if "relative_precision" in exhibit.variables and "relative_precision" in cube.data_vars:
        axis = context.config["method_axis"]
        analysis = Analysis.model_validate(context.config["analysis"])
        reference = names.value(axis, analysis.reference_among(cube[axis].values.tolist()))
        found.append(join(["Precision is against that of ", reference, "."]))
    for axis in returned_axes(cube, exhibit.variables):
        shown, size = frame[axis].nunique(), cube.sizes[axis]
        if axis in exhibit.only and axis in exhibit.used and size > max(LONG, shown):
            count = f"Shown: {shown:,} of the {size:,} values of "
            found.append(join([count, names.title(axis), "."]))
    return found


def most_failed(frame: pd.DataFrame) -> str:
    """Describe the worst failure count, such as ``up to 143 in a cell, or 47.7%``."""
    found = f"up to {frame['failures'].max():,} in a cell"
    share = (frame["failures"] / frame["replications"]).max()
    return f"{found}, or {share:.1%}" if many_failed(frame).any() else found
