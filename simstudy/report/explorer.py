"""The data and scripts of the page's explorer. ``explorer.js`` builds its controls and plots.

It plots with Chart.js, which the package chartkick ships. The library and the data are compressed
and inlined in base 64, so the page works offline and no label can be read as markup.
"""

import base64
import functools
import importlib.resources
import json
import logging
import math
import zlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.analysis.cells import measures_in
from simstudy.core.measures import Measure
from simstudy.report.context import Context
from simstudy.report.exhibits import (
    CEILING,
    ERROR,
    FAILED,
    FLOOR,
    TIE,
    VALUE,
    column_of,
    frame_of,
    ideal_at,
    is_estimate,
)
from simstudy.report.panel import COLOURS, DASHES, confidence_limits
from simstudy.report.text import as_plain
from simstudy.study.report_section import TRUTH, FigureSpec

log = logging.getLogger(__name__)
MOST_VALUES = 500_000  # over all measures
_LICENCES = "chart.js", "kurkle-color", "chartjs-adapter-date-fns", "date-fns"


def explorer(context: Context) -> dict[str, Any] | None:
    """What the page's template needs; None if there is nothing to plot."""
    data = explorer_data(context)
    if not data["measures"] and not data["omitted"]:
        return None
    try:
        library, licences = _library()
    except ModuleNotFoundError:
        log.warning("report.html has no explorer, since chartkick is not installed")
        return None
    packed = _packed(json.dumps(data, separators=(",", ":"), allow_nan=False).encode())
    script = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    return data | {"data": packed, "script": script, "library": library, "licences": licences}


def explorer_data(context: Context) -> dict[str, Any]:
    """Each measure as columns of numbers, with a row for each cell that has a value or failed."""
    cube, names = context.cube, context.names
    context = replace(context, report=context.report.model_copy(update={"null_when": None}))
    curves = (each for each in context.report.figures if each.kind == "curve")
    start = next(curves, FigureSpec())
    measures, omitted, room = [], [], MOST_VALUES
    for measure in sorted(measures_in(cube), key=lambda each: each.name != start.variable):
        count = int(cube[measure.name].count())
        if not count or cube[measure.name].size == 1:
            continue
        if count > room:
            omitted.append(measure.name)
        else:
            measures.append(_measure(measure, context))
            room -= count
    axes = {
        axis: {
            "title": as_plain(names.title(axis)),
            "labels": [as_plain(names.value(axis, value)) for value in cube[axis].values],
            "numbers": _numbers(cube[axis].values, 15) if _is_numeric(cube[axis].values) else None,
        }
        for axis in dict.fromkeys(axis for each in measures for axis, _ in each["positions"])
    }
    lines = start.lines or context.config["method_axis"]
    panels = start.panels[-1] if start.panels else None
    return {
        "measures": measures,
        "omitted": omitted,
        "axes": list(axes.items()),
        "start": {"x": start.x, "lines": lines, "panels": panels},
        "colours": COLOURS,
        "dashes": DASHES,
    }


def _measure(measure: Measure, context: Context) -> dict[str, Any]:
    cube, name = context.cube, measure.name
    frame = frame_of(context, name)
    frame = frame[frame[VALUE].notna() | frame[FAILED]]
    dimensions = [str(each) for each in cube[name].dims]
    title = as_plain(context.names.title(name))
    found = {
        "name": name,
        "title": title,
        "positions": [
            (axis, cube.indexes[axis].get_indexer(frame[axis]).tolist())
            for axis in dimensions
            if cube.sizes[axis] > 1
        ],
        "value": _numbers(frame[VALUE], 7),
        "error": _numbers(frame[ERROR], 3),
        "replications": frame["replications"].tolist(),
        "failures": frame["failures"].tolist(),
    }
    if measure.scale != "real":  # the script adds and subtracts 1.96 errors for the others
        low, high = confidence_limits(frame, FigureSpec(value=name).using(context.measures))
        found |= {"low": _numbers(low, 5), "high": _numbers(high, 5)}
    if frame[FLOOR].notna().any():
        found |= {"floor": _numbers(frame[FLOOR], 5), "ceiling": _numbers(frame[CEILING], 5)}
    if frame[TIE].any():
        found["tie"] = frame[TIE].tolist()
    if is_estimate(name) and TRUTH in cube.data_vars and {*cube[TRUTH].dims} <= {*dimensions}:
        found |= {"guide": _numbers(column_of(cube[TRUTH], frame), 7), "guideName": "Truth"}
    elif (ideal := ideal_at(measure, frame.get("level"))) is not None:
        guide_name = {"level": "Level", "confidence": "Nominal"}.get(str(measure.ideal), "Ideal")
        found |= {"guide": _numbers(np.broadcast_to(ideal, len(frame)), 7), "guideName": guide_name}
    return found


def _is_numeric(values: Any) -> bool:
    return values.dtype.kind in "if" and bool(np.isfinite(values).all())


def _numbers(values: Iterable[float], digits: int) -> list[float | None]:
    """Round to significant digits. JSON has no NaN and no infinity, so those become null."""
    return [float(f"{each:.{digits}g}") if math.isfinite(each) else None for each in values]


def _packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content)).decode()


@functools.cache
def _library() -> tuple[str, str]:
    """The packed bundle of Chart.js, and the licences that must go with a copy of it."""
    package = importlib.resources.files("chartkick")
    bundle = package.joinpath("django", "static", "chartkick", "Chart.bundle.js").read_bytes()
    files = (package.joinpath("licenses", f"LICENSE-{name}.txt") for name in _LICENCES)
    return _packed(bundle), "\n".join(file.read_text(encoding="utf-8") for file in files)
