"""Curves with Monte Carlo bands, histograms of lags, and p-value discrepancy plots."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from simstudy.analysis.cells import ERRORS
from simstudy.report.approximation import approximate_power
from simstudy.report.frames import TITLES, Part, notes, shown, text
from simstudy.study.report_section import FigureSpec, Report

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_MARKERS = "oxs^Dv"
_Z95 = 1.96


@dataclass(frozen=True)
class Drawing:
    stem: str
    title: str
    figure: Figure


def framed(title: str, remarks: list[str], width: float, height: float) -> Figure:
    """An empty figure whose title and notes travel with it."""
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(textwrap.fill(title, int(width * 11)), fontsize=11)
    figure.supxlabel(textwrap.fill(" ".join(remarks), int(width * 16)), fontsize=8, color="0.3")
    return figure


def draw(
    part: Part, spec: FigureSpec, cube: xr.Dataset, report: Report, full_scale: int | None
) -> Drawing:
    frame = part.frame[part.frame["replications"] > 0]
    outer, inner = ([None, None, *spec.panels])[-2:]
    rows, columns = (max(len(list(_split(frame, axis))), 1) for axis in (outer, inner))
    if outer is None and columns > 4:
        rows, columns = -(-columns // 3), 3
    remark = {
        "curve": "Bands: 95% Monte Carlo intervals.",
        "discrepancy": "Grey: 95% band if exact.",
    }
    remarks = [*notes(frame, full_scale), remark.get(spec.kind, "")]
    figure = framed(part.title, remarks, max(3.3 * columns, 4.8) + 1.8, 2.7 * rows + 1.1)
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
    lines = [value for value, _ in _split(frame, spec.lines)]
    across = [value for value, _ in _split(frame, inner)]
    for row, (high, band) in enumerate(_split(frame, outer)):
        for low, panel in _split(band, inner):
            axes = grid.flat[row * columns + across.index(low)]
            names = [(outer, high), (inner, low)]
            axes.set_title(", ".join(f"{a} = {shown(v, report)}" for a, v in names if a))
            _fill(axes, panel, spec, lines, cube, report)
    for axes in grid.flat:
        axes.set_visible(axes.has_data())
        if not axes.get_subplotspec().is_first_col():
            axes.set_ylabel("")
    entries = {a.get_label(): a for axes in grid.flat for a in (*axes.containers, *axes.lines)}
    if named := {name[1:]: a for name, a in entries.items() if name.startswith(" ")}:
        figure.legend(
            list(named.values()), list(named), loc="outside right center", title=spec.lines
        )
    return Drawing(part.stem, part.title, figure)


def _split(frame: pd.DataFrame, axis: str | None) -> Iterator[tuple[Any, pd.DataFrame]]:
    yield from frame.groupby(axis, sort=False) if axis else [(None, frame)]


def _fill(
    axes: Axes,
    panel: pd.DataFrame,
    spec: FigureSpec,
    lines: list[Any],
    cube: xr.Dataset,
    report: Report,
) -> None:
    for value, line in _split(panel, spec.lines):
        i = lines.index(value)
        # The leading space marks a legend entry: matplotlib drops labels that start with "_".
        label = f" {shown(value, report)}" if spec.lines else "_"
        style: dict[str, Any] = {"label": label, "color": _COLOURS[i % len(_COLOURS)]}
        if spec.kind == "lags":
            _histogram(axes, line, i, len(lines), style)
        elif spec.kind == "discrepancy":
            axes.plot(line["nominal"], line["pvalue_cdf"] - line["nominal"], lw=1.2, **style)
        else:
            _curve(axes, line, spec, style | {"marker": _MARKERS[i % len(_MARKERS)]})
            if spec.approximation is not None and spec.approximation == text(value):
                power = approximate_power(line, cube)
                axes.plot(line[spec.x], power, "k--", lw=1, label=" approximation (6)")
    if spec.kind == "lags":
        last = panel.loc[panel["lag_counts"] > 0, "selected_lag"].max()
        axes.set(xlabel="lag", ylabel="Share of the series", xlim=(-0.7, np.nan_to_num(last) + 0.7))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    elif spec.kind == "discrepancy":
        nominal = np.linspace(0, 1, 201)
        half = _Z95 * np.sqrt(nominal * (1 - nominal) / panel["replications"].min())
        axes.fill_between(nominal, -half, half, color="0.88", lw=0, zorder=0)
        axes.set(xlabel="nominal level", ylabel="Actual less nominal")
    else:
        axes.set(xlabel=spec.x, ylabel=TITLES[spec.value])
        if spec.value != "quantile":
            for guide in {0.0} if "difference" in spec.value else set(panel["level"]):
                axes.axhline(guide, color="0.6", lw=0.8, ls=":", zorder=0)


def _curve(axes: Axes, line: pd.DataFrame, spec: FigureSpec, style: dict[str, Any]) -> None:
    if pd.api.types.is_numeric_dtype(line[spec.x]):
        line = line.sort_values(str(spec.x))
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    x, y, half = line[spec.x], line[spec.value], _Z95 * line[ERRORS[spec.value]]
    axes.plot(x, y, ms=4.5, mfc="none", lw=1.2, **style)  # hollow: equal curves both show
    axes.fill_between(x, y - half, y + half, color=style["color"], alpha=0.18, lw=0)
    if len(line) == 1:
        axes.vlines(x, y - half, y + half, color=style["color"], alpha=0.5)


def _histogram(axes: Axes, line: pd.DataFrame, i: int, count: int, style: dict[str, Any]) -> None:
    width = 0.84 / count
    share = line["lag_counts"] / max(line["lag_counts"].sum(), 1)
    mean = (share * line["selected_lag"]).sum()
    if style["label"] != "_" and len(axes.figure.axes) == 1:
        style = style | {"label": f"{style['label']} (mean {mean:.1f})"}
    axes.bar(line["selected_lag"] + (i - (count - 1) / 2) * width, share, width, **style)
