"""Expanding an entry of ``report`` into one table or figure per value of its unused axes."""

import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from simstudy.core.measures import ESTIMAND
from simstudy.report.context import Context
from simstudy.report.frames import FAILED, FLOOR, VALUE, frame_of
from simstudy.report.names import written
from simstudy.report.text import Text, join
from simstudy.study.report_section import MEASURE, Exhibit, FigureSpec

log = logging.getLogger(__name__)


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
    asked = [*exhibit.used, *exhibit.only]
    if ESTIMAND in asked and ESTIMAND not in cube.dims:
        log.warning("report: an entry uses '%s', but the methods name none", ESTIMAND)
        return
    dimensions = list(dict.fromkeys(str(d) for name in variables for d in cube[name].dims))
    dimensions = dimensions or ["level"]  # a study may have no axis
    along = [*dimensions, *(d for d in ("level", ESTIMAND) if d in asked)]
    frames = [frame_of(context, name, along) for name in variables]
    if exhibit.by_measure:
        frames = [f.assign(**{MEASURE: name}) for f, name in zip(frames, variables, strict=True)]
    frame = pd.concat(frames, ignore_index=True)
    for axis, values in exhibit.only.items():
        frame = frame[frame[axis].map(written).isin([written(value) for value in values])]
    rest = [d for d in dimensions if d not in exhibit.used]
    varying = [axis for axis in rest if cube.sizes[axis] > 1]
    heading = "Performance" if exhibit.by_measure else names.title(exhibit.variable)
    heading = names.read(exhibit.title) if exhibit.title else heading
    heading = join([heading, "(%)" if exhibit.percent else ""], " ")
    groups: Any = frame.groupby(rest, sort=False) if rest else [((), frame)]
    for values, group in groups:
        has_something = group[VALUE].notna() | group[FAILED] | group[FLOOR].notna()
        if not group["replications"].any() or not has_something.any():
            continue
        at = dict(zip(rest, values, strict=True))
        number = _number(exhibit.numbers, at)
        if number is None and exhibit.numbers and noun == "Figure":
            continue  # numbered figures are a choice among many
        unnamed = [a for a in varying if number is None or a not in exhibit.numbers[number]]
        words = [noun, number or _subject(exhibit), *(f"{a}={written(at[a])}" for a in unnamed)]
        stem = re.sub(r"[^\w.=-]+", "_", "_".join(words).lower(), flags=re.ASCII)[:150]
        title = join([heading, _setting(at, variables, context)], ": ")
        yield Member(Caption(stem, title, noun, number), group)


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
    if kind == "zip":
        return kind
    subject = exhibit.variable + ("_etc" if len(exhibit.variables) > 1 else "")
    return f"{kind}_{subject}" if kind in ("lollipop", "nested_loop") else subject


def _number(numbers: Mapping[str, Mapping[str, Any]], at: dict[str, Any]) -> str | None:
    for number, wanted in numbers.items():
        if all(axis in at and written(at[axis]) == written(v) for axis, v in wanted.items()):
            return number
    return None
