"""What all figures share: the font, the caption, the grid of panels and the legend."""

import io
import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy.analysis.cells import many_failed
from simstudy.core.measures import ESTIMAND
from simstudy.core.style import STYLE
from simstudy.core.validation import unknown
from simstudy.report.context import Context
from simstudy.report.exhibits import (
    NULL,
    Caption,
    Member,
)
from simstudy.report.heat_map import MOST_NUMBERED, add_colour_bar, label_rows_once
from simstudy.report.log_axes import for_log_axes, set_log_axes
from simstudy.report.notes import entry_notes, most_failed, notes
from simstudy.report.panel import Line, Panel
from simstudy.report.plots import PLOTS
from simstudy.report.text import Text, for_figure, join, length
from simstudy.study.report_section import MEASURE, FigureSpec, Report

log = logging.getLogger(__name__)
_FAMILIES = {"sans-serif": "dejavusans", "serif": "dejavuserif", "monospace": "dejavusans"}
_CHARACTERS = 125  # that fit in an inch, at a font size of one point


@dataclass(frozen=True)
class Drawing:
    caption: Caption
    notes: Text
    figure: Figure


class _Scale(NamedTuple):
    """Panels with equal values of these fields share their axis limits."""

    variable: str
    estimand: str | None
    is_size: bool


def style(report: Report) -> Any:
    """The matplotlib settings of a report. They parse $...$, so `for_figure` escapes others."""
    font = report.font
    settings = STYLE | {
        "text.parse_math": True,
        "text.usetex": False,
        "font.family": font,
        "font.size": report.font_size,
        "axes.titlesize": "medium",
        "hatch.linewidth": 0.5,
    }
    if font in _FAMILIES:
        return settings | {"mathtext.fontset": _FAMILIES[font]}
    installed = font_manager.get_font_names()
    if font not in installed:
        raise unknown("report.font", font, [*_FAMILIES, *installed])
    faces = {"rm": "", "it": ":italic", "bf": ":bold", "cal": ":italic"}
    pattern = re.sub(r"[\\\-:,]", r"\\\g<0>", font)  # in the syntax of fontconfig
    settings |= {f"mathtext.{face}": pattern + suffix for face, suffix in faces.items()}
    fallback = {"font.family": [font, "DejaVu Sans"], "mathtext.fallback": "stix"}
    return settings | fallback | {"mathtext.fontset": "custom"}


def captioned(figure: Figure, caption: Caption, remarks: Sequence[Text], report: Report) -> Drawing:
    """Unless the report says otherwise, draw the title and the notes inside the figure."""
    drawing = Drawing(caption, join(remarks, " "), figure)
    if report.captions_in_figures:
        size, room = report.font_size, figure.get_figwidth() * _CHARACTERS / report.font_size
        figure.suptitle(for_figure(caption.full, room / 1.15), fontsize=1.1 * size)
        figure.supxlabel(for_figure(drawing.notes, room / 0.85), fontsize=0.85 * size, color="0.3")
    return drawing


def image_files(figure: Figure, stem: str) -> dict[str, bytes]:
    """The figure as a PNG and a PDF, by file name. Neither has a date, so they can be compared."""
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=150)
    figure.set_layout_engine("none")
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {f"{stem}.png": png.getvalue(), f"{stem}.pdf": pdf.getvalue()}


def draw(member: Member, spec: FigureSpec, context: Context) -> Drawing:
    context = context.showing(spec)
    frame, names = member.frame[member.frame["replications"] > 0], context.names
    frame, spec, left_out = for_log_axes(frame, spec)
    for remark in left_out:
        log.warning("report: %s: %s", member.caption.stem, remark.removesuffix("."))
    outer, inner = ([None, None, *spec.panels])[-2:]
    down, across, lines = (_values(frame, axis, context) for axis in (outer, inner, spec.lines))
    rows, columns = len(down), len(across)
    if outer is None and columns > 4:
        rows, columns = -(-columns // 3), 3
    labels = [names.value(spec.lines, value) if spec.lines else "" for value in lines]
    size = spec.size or _size(rows, columns, labels, frame, spec, context.report)
    figure = Figure(figsize=(size[0], size[1]), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False)

    x_values = _values(frame, spec.x if spec.along == spec.x else None, context)
    legend: dict[str, Any] = {}
    remarks = [*notes(frame, context), *entry_notes(frame, spec, context), *left_out]
    scales: dict[Axes, _Scale] = {}
    contents: dict[Axes, tuple[pd.DataFrame, FigureSpec]] = {}
    for high, band in _split(frame, outer):
        for low, cells in _split(band, inner):
            axes = grid.flat[down.index(high) * columns + across.index(low)]
            at = {axis: value for axis, value in [(outer, high), (inner, low)] if axis}
            one = spec.of(at.pop(MEASURE)) if spec.by_measure else spec
            room = 0.8 * size[0] / columns * _CHARACTERS / context.report.font_size
            axes.set_title(for_figure(names.setting(at, brief=spec.kind == "zip"), room))
            contents[axes] = cells, one
            scales[axes] = _Scale(one.variable, at.get(ESTIMAND), _shows_sizes(cells, one))
    for scale in dict.fromkeys(scales.values()):
        group = [axes for axes in scales if scales[axes] == scale]
        peers = pd.concat(contents[axes][0] for axes in group)
        for axes in group:
            cells, one = contents[axes]
            own = dict(_split(cells, spec.lines))
            drawn = [
                Line(value, own[value], labels[i], i, len(lines))
                for i, value in enumerate(lines)
                if value in own
            ]
            panel = Panel(axes, cells, drawn, one, context, legend, grid.size == 1, x_values, peers)
            remarks += PLOTS[spec.kind](panel)
        if spec.kind == "heat_map":
            add_colour_bar(group, spec.percent)
    for axes in grid.flat:
        axes.set_visible(axes in scales)
    if spec.kind == "heat_map":
        label_rows_once(grid)
    else:
        _share_scales(grid, scales, spec, context)
    set_log_axes(list(scales), frame, spec)
    if legend:
        title = for_figure(names.title(spec.lines), 24) if spec.lines else None
        order = {for_figure(label, 24): i for i, label in enumerate(labels)}
        words = sorted(legend, key=lambda each: order.get(each, len(order)))
        # The space is there because matplotlib drops a label that begins with an underscore.
        entries = [legend[each] for each in words], [f" {each}" for each in words]
        figure.legend(*entries, loc="outside right center", title=title, handlelength=2.8)
    if many_failed(frame).any():
        remarks.append(f"Failed replications ({most_failed(frame)}) are left out.")
    return captioned(figure, member.caption, list(dict.fromkeys(remarks)), context.report)


def _split(frame: pd.DataFrame, axis: str | None) -> Iterator[tuple[Any, pd.DataFrame]]:
    yield from frame.groupby(axis, sort=False) if axis else [(None, frame)]


def _values(frame: pd.DataFrame, axis: str | None, context: Context) -> list[Any]:
    """The values of an axis that occur in the frame, in the order of the grid."""
    if axis is None:
        return [None]
    present = set(frame[axis])
    return [value for value in context.cube[axis].values.tolist() if value in present]


def _height(frame: pd.DataFrame, spec: FigureSpec) -> float:
    """The height of a row of panels, in inches."""
    if spec.kind == "lollipop":
        stems = frame[spec.x].nunique() * (frame[spec.lines].nunique() if spec.lines else 1)
        return min(0.7 + 0.18 * stems, 8)
    if spec.kind == "heat_map":
        return max(0.7 + 0.22 * min(frame[spec.y].nunique(), 2 * MOST_NUMBERED), 1.9)
    return 2.4 + 0.4 * len(spec.loops) if spec.loops else 1.9


def _size(
    rows: int,
    columns: int,
    labels: list[Text],
    frame: pd.DataFrame,
    spec: FigureSpec,
    report: Report,
) -> list[float]:
    """The figure's width and height in inches, such that three panels fit across a page."""
    longest = min(max(map(length, labels)), 24)
    legend = 0.7 + longest * 9 / _CHARACTERS if longest else 0
    row, width = _height(frame, spec), 2.1
    if spec.kind == "heat_map":  # the colour bar stands where the legend would
        legend, width = 0.8, max(0.7 + 0.38 * min(frame[spec.x].nunique(), MOST_NUMBERED), width)
    legend_lines = sum(1 + length(label) // 22 for label in labels)
    height = max(row * rows + 0.2, 2.7, 0.2 * legend_lines + 0.6)
    inches = [max(width * columns + 0.3, 4.6) + legend, height + 0.6 * report.captions_in_figures]
    return [each * max(report.font_size / 9, 1) for each in inches]


def _shows_sizes(cells: pd.DataFrame, spec: FigureSpec) -> bool:
    is_rate = spec.variables == spec.values and spec.measure.ideal == "level"
    return bool(is_rate and cells[NULL].all())


def _share_scales(
    grid: Any, scales: dict[Axes, _Scale], spec: FigureSpec, context: Context
) -> None:
    """Give sizes one scale and powers another, since sizes look flat on the scale of powers."""
    mixed = len({scale.is_size for scale in scales.values()}) > 1
    rate, sideways = "rejection_rate", spec.sideways
    renamed = mixed and spec.value == rate and not context.names.is_titled(rate) and not sideways
    first: dict[_Scale, Axes] = {}
    for row in grid:
        left = None
        for axes in filter(scales.__contains__, row):
            scale = scales[axes]
            if first.setdefault(scale, axes) is not axes:
                (axes.sharex if sideways else axes.sharey)(first[scale])
            if scale == left or (sideways and left):  # its vertical axis repeats its neighbour's
                axes.set_ylabel("")
                axes.tick_params(labelleft=False)
            elif renamed:
                axes.set_ylabel(("Size" if scale.is_size else "Power") + " (%)" * spec.percent)
            left = scale
    for axes in first.values():
        axes.autoscale(axis="x" if sideways else "y")
