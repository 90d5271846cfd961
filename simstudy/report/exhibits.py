"""The cells behind each table and figure, with their errors, bounds and caption.

An entry of ``report`` is a family of tables or figures. It has one `Member` for each combination
of the axes that it does not use.
"""

import logging
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.analysis.cells import (
    cells,
    lacks_axis,
    many_failed,
    vector_axes,
    wide_bounds,
    wide_tie,
)
from simstudy.core.measures import ESTIMAND, Measure
from simstudy.report.context import Context
from simstudy.report.names import written
from simstudy.report.text import Text, join
from simstudy.report.vectors import returned_axes
from simstudy.study.decisions import needs_whole_records
from simstudy.study.expressions import Expression, condition
from simstudy.study.grid import unlabelled
from simstudy.study.report_section import MEASURE, QUANTILES, TRUTH, Exhibit, FigureSpec

log = logging.getLogger(__name__)
# The report's own columns. The dot keeps them apart from any axis.
VALUE, ERROR = ".value", ".error"
FLOOR, CEILING = ".floor", ".ceiling"  # what the failures allow; NaN unless many failed
FAILED = ".failed"  # every replication failed
TIE = ".tie"  # the cut-off of the size adjustment is a wide tie
NULL = ".null"  # `report.null_when` holds
PARTIAL = ".partial"  # present if cells were left out because they hold only decisions
PARTIAL_NOTE = "Cells run with decisions_only have no lags or statistics, and are left out."
REFERENCE = ".reference"  # the height of a figure's reference line; NaN without one


@dataclass(frozen=True)
class Caption:
    stem: str  # safe as a file's name
    title: Text
    noun: str = ""
    number: str | None = None

    @property
    def full(self) -> Text:
        return join([f"{self.noun} {self.number}." if self.number else "", self.title], " ")


@dataclass(frozen=True)
class Member:
    caption: Caption
    frame: pd.DataFrame


def members(context: Context, exhibit: Exhibit, noun: str) -> Iterator[Member]:
    """The entry's tables or figures, leaving out those with neither results nor failures."""
    cube, names = context.cube, context.names
    if not (variables := [name for name in exhibit.variables if name in cube.data_vars]):
        return
    if ESTIMAND in [*exhibit.used, *exhibit.only] and ESTIMAND not in cube.dims:
        log.warning("report: an entry uses '%s', but the methods name none", ESTIMAND)
        return
    frame, dimensions = _frame_of_entry(context, exhibit, variables)
    rest = [d for d in dimensions if d not in exhibit.used]
    heading = "Performance" if exhibit.by_measure else names.title(exhibit.variable)
    heading = with_unit(names.read(exhibit.title) if exhibit.title else heading, exhibit)
    groups: Any = frame.groupby(rest, sort=False) if rest else [((), frame)]
    seen = set()
    for values, group in groups:
        at = dict(zip(rest, values, strict=True))
        for axis in (a for a in vector_axes(cube) if a in at and lacks_axis(cube, group, a).all()):
            del at[axis]  # these estimands are the same all along it
        if (key := tuple(at.items())) in seen:
            continue
        seen.add(key)
        number = _number(exhibit.numbers, at)
        if number is None and exhibit.numbers and noun == "Figure":
            continue  # numbered figures are a choice among many
        if "decisions_only" in cube.data_vars:
            name = f"{noun} {number or _subject(exhibit)}"
            group = _without_partial(group, exhibit, context, name)
        has_something = group[VALUE].notna() | group[FAILED] | group[FLOOR].notna()
        if not group["replications"].any() or not has_something.any():
            continue
        named = {} if number is None else exhibit.numbers[number]
        unnamed = [axis for axis in at if cube.sizes[axis] > 1 and axis not in named]
        words = [noun, number or _subject(exhibit), *(f"{a}={written(at[a])}" for a in unnamed)]
        stem = re.sub(r"[^\w.=-]+", "_", "_".join(words).lower(), flags=re.ASCII)[:150]
        title = join([heading, _setting(at, variables, context)], ": ")
        yield Member(Caption(stem, title, noun, number), group)


def _frame_of_entry(
    context: Context, exhibit: Exhibit, variables: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The cells of all the entry's tables or figures, and the dimensions that they vary along."""
    cube, asked = context.cube, [*exhibit.used, *exhibit.only]
    references = [reference_of(exhibit, name, cube) for name in variables]
    sources = [*variables, *(n for each in references if each for n in each.names if n in cube)]
    dimensions = list(dict.fromkeys(str(d) for name in sources for d in cube[name].dims))
    dimensions = dimensions or ["level"]  # a study may have no axis
    along = [*dimensions, *(d for d in asked if d in cube.dims)]
    chosen = {  # taken before the frame is built, since a vector can be long
        axis: np.isin(list(map(written, cube[axis].values)), list(map(written, exhibit.only[axis])))
        for axis in returned_axes(cube, variables)
        if axis in exhibit.only
    }
    narrowed = replace(context, cube=cube.isel(chosen))
    frames = [frame_of(narrowed, name, along) for name in variables]
    for frame, reference in zip(frames, references, strict=True):
        frame[REFERENCE] = _evaluated(reference, frame, cube) if reference else np.nan
    if exhibit.by_measure:
        frames = [f.assign(**{MEASURE: name}) for f, name in zip(frames, variables, strict=True)]
    frame = pd.concat(frames, ignore_index=True)
    for axis, values in exhibit.only.items():
        frame = frame[frame[axis].map(written).isin([written(value) for value in values])]
    return frame, dimensions


def _without_partial(frame: pd.DataFrame, exhibit: Exhibit, context: Context, name: str) -> Any:
    """Leave out the cells that kept only their decisions, if the entry needs more from them."""
    flags = context.cube["decisions_only"]
    flags = flags if "level" in frame else flags.max("level")
    needed = [needs_whole_records(exhibit, at) for at in frame.to_dict("records")]
    if not (lacking := (column_of(flags, frame) > 0) & needed).any():
        return frame
    log.warning("%s: %s Run the study with this layout in a new folder", name, PARTIAL_NOTE)
    return frame[~lacking].assign(**{PARTIAL: True})


def is_estimate(variable: str) -> bool:
    """Whether the variable is on the scale of the truth, and so is drawn with it."""
    return variable in ("mean_estimate", "median_estimate", QUANTILES)


def reference_of(exhibit: Exhibit, variable: str, cube: xr.Dataset) -> Expression | None:
    """What a figure's reference line shows. For the estimates, that is by default the truth."""
    if not isinstance(exhibit, FigureSpec):
        return None
    if exhibit.reference is None and is_estimate(variable) and TRUTH in cube.data_vars:
        return None if exhibit.kind == "heat_map" else Expression("reference", TRUTH)
    return exhibit.reference_expression


def _evaluated(expression: Expression, frame: pd.DataFrame, cube: xr.Dataset) -> Any:
    """The value of a reference in each row of the frame."""
    if TRUTH in expression.names and TRUTH not in cube:
        log.warning(
            "%s is left out: a run has a truth only if the config gives one and a method returns "
            "an 'estimate'. The reference can also be an expression in the axes",
            expression.shown,
        )
        return np.nan
    names = [name for name in expression.names if name in cube]
    values = []
    columns = (np.broadcast_to(column_of(cube[n], frame), len(frame)).tolist() for n in names)
    for _, *row in zip(frame.index, *columns, strict=True):
        point = dict(zip(names, map(unlabelled, row), strict=True))
        value = math.nan if any(map(pd.isna, row)) else expression(point)
        if not isinstance(value, int | float):
            raise expression.failure(point, f"it gives {value!r}, which is not a number")
        values.append(float(value))
    return np.array(values)


def _setting(at: dict[str, Any], variables: list[str], context: Context) -> Text:
    """The axis values for a caption. For interval measures, level 0.05 reads "95% intervals"."""
    table = context.measures
    if "level" not in at or any(
        name in table.plugins or table[name].ideal == "level" or not table[name].by_estimand
        for name in variables
    ):
        return context.names.setting(at)
    others = context.names.setting({axis: value for axis, value in at.items() if axis != "level"})
    return join([others, f"{100 * (1 - at['level']):g}% intervals"], ", ")


def _subject(exhibit: Exhibit) -> str:
    """The part of a file's name that says what it shows, such as ``lollipop_bias``."""
    kind = exhibit.kind if isinstance(exhibit, FigureSpec) else None
    if kind in ("zip", "distribution"):
        return kind
    subject = exhibit.variable + ("_etc" if len(exhibit.variables) > 1 else "")
    return f"{kind}_{subject}" if kind in ("lollipop", "nested_loop", "heat_map") else subject


def _number(numbers: Mapping[str, Mapping[str, Any]], at: dict[str, Any]) -> str | None:
    for number, wanted in numbers.items():
        if all(axis in at and written(at[axis]) == written(v) for axis, v in wanted.items()):
            return number
    return None


def frame_of(context: Context, variable: str, along: Sequence[str] = ()) -> pd.DataFrame:
    """A row for each planned cell. The variable repeats ``along`` the dimensions that it lacks."""
    cube = context.cube
    if lacking := {d: cube[d].values for d in along if d not in cube[variable].dims}:
        cube = cube.assign({variable: cube[variable].expand_dims(lacking)})
    frame = cells(cube, variable)
    frame[NULL] = False
    if context.report.null_when:
        holds = condition("report.null_when", context.report.null_when, context.axes)
        frame[NULL] = [holds(point) for point in frame[context.axes].to_dict("index").values()]
    frame[VALUE] = frame[variable]
    frame[FAILED] = (frame["failures"] == frame["replications"]) & (frame["failures"] > 0)
    frame[[ERROR, FLOOR, CEILING]], frame[TIE] = np.nan, False
    if (measure := context.measures.find(variable)) and measure.has_error:
        frame[ERROR] = column_of(cube[measure.error], frame)
        for name, array in _qualifiers(context, measure).items():
            frame[name] = column_of(array, frame)
    return frame


def column_of(array: xr.DataArray, frame: pd.DataFrame) -> Any:
    """The value of a variable of the cube in each row of a frame."""
    return array.values[tuple(array.indexes[d].get_indexer(frame[d]) for d in array.dims)]


def _qualifiers(context: Context, measure: Measure) -> dict[str, xr.DataArray]:
    """The arrays that mark a measure's tied cut-offs, and bound it where many failed."""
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
        wide = wide_bounds(floor, ceiling)
        found |= {FLOOR: floor.where(wide), CEILING: ceiling.where(wide)}
    return found


def usable(frame: pd.DataFrame) -> pd.Series:
    """How many replications each value rests on."""
    return frame.get("common_replications", frame["replications"] - frame["failures"])


def is_bounded(frame: pd.DataFrame) -> pd.Series:
    """Which cells show the bounds that their failures allow."""
    return frame[FLOOR].notna() & ~frame[FAILED]


def ideal_at(measure: Measure, level: Any) -> Any:
    """A measure's ideal value at a level, or at each of a Series. None if it has none.

    ``level`` is None for results that are the same at every level.
    """
    if not isinstance(measure.ideal, str):
        return measure.ideal
    return level if level is None or measure.ideal == "level" else 1 - level


def with_unit(title: Text, exhibit: Exhibit) -> Text:
    return join([title, "(%)"], " ") if exhibit.percent else title
