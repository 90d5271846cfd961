"""The parts of a cube that make one table or figure each."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.analysis.cells import cells
from simstudy.study.grid import condition, label
from simstudy.study.report_section import Exhibit, Report

TITLES = {
    "rejection_rate": "Rejection rate",
    "adjusted_rate": "Size-adjusted rejection rate",
    "difference": "Paired difference in rejection rate",
    "adjusted_difference": "Paired difference in size-adjusted rate",
    "quantile": "Quantile of the statistic",
    "lag_counts": "Selected lags",
    "pvalue_cdf": "P-value discrepancy",
}


def text(value: Any) -> str:
    """A coordinate as the config wrote it: 1, not 1.0."""
    return str(label(value.item() if isinstance(value, np.generic) else value))


def report_of(cube: xr.Dataset) -> Report:
    return Report.model_validate(json.loads(cube.attrs["config"])["report"])


def under_null(frame: pd.DataFrame, cube: xr.Dataset, report: Report) -> list[bool]:
    holds = condition("report.null_when", report.null_when or "False", cube.attrs["axes"])
    return [holds(point) for point in frame[cube.attrs["axes"]].to_dict("records")]


@dataclass(frozen=True)
class Part:
    stem: str  # safe as a file's name
    title: str
    frame: pd.DataFrame


def parts(cube: xr.Dataset, report: Report, exhibit: Exhibit, noun: str) -> Iterator[Part]:
    """The members of a family that have any results. A family without its variable has none."""
    if exhibit.variable not in cube:
        return
    frame = cells(cube, exhibit.variable)
    for axis, values in exhibit.only.items():
        frame = frame[frame[axis].map(text).isin([text(value) for value in values])]
    rest = [str(d) for d in cube[exhibit.variable].dims if d not in exhibit.used]
    varying = [axis for axis in rest if cube.sizes[axis] > 1]
    groups: Any = frame.groupby(rest, sort=False) if rest else [((), frame)]
    for values, group in groups:
        if not group["replications"].any() or group[exhibit.variable].isna().all():
            continue
        at = {axis: text(value) for axis, value in zip(rest, values, strict=True)}
        number = _number(exhibit.numbers, at)
        if number is None and exhibit.numbers and noun == "Figure":
            continue  # numbered figures are a choice among many
        unnamed = [a for a in varying if number is None or a not in exhibit.numbers[number]]
        words = [noun, number or exhibit.variable, *(f"{a}={at[a]}" for a in unnamed)]
        setting = ", ".join(f"{a} = {shown(value, report)}" for a, value in at.items())
        title = f"{noun} {number}. " * bool(number) + TITLES[exhibit.variable]
        stem = re.sub(r"[^\w.=-]+", "_", "_".join(words).lower(), flags=re.ASCII)[:150]
        yield Part(stem, f"{title}: {setting}" if setting else title, group)


def _number(numbers: Mapping[str, Mapping[str, Any]], at: dict[str, str]) -> str | None:
    for number, wanted in numbers.items():
        if all(at.get(axis) == text(value) for axis, value in wanted.items()):
            return number
    return None


def shown(value: Any, report: Report) -> str:
    return report.labels.get(text(value), text(value))


def notes(frame: pd.DataFrame, full_scale: int | None) -> list[str]:
    """How many replications stand behind these cells, and anything that qualifies them."""
    least, most = frame["replications"].min(), frame["replications"].max()
    count = f"{most:,}" if least == most else f"{least:,} to {most:,}"
    found = [f"{count} replications a cell."]
    if full_scale and frame["planned"].min() < full_scale:
        found = [f"Reduced run: {count} replications a cell, where the paper has {full_scale:,}."]
    if (frame["replications"] < frame["planned"]).any():
        found.append("The run is unfinished.")
    if frame["warp_speed"].any():
        found.append("Warp-speed approximation: one bootstrap draw a replication.")
    return found
