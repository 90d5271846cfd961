"""An entry of ``report`` gives a table or figure for each value of the axes it does not use."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from simstudy.report.context import Context
from simstudy.report.frames import FAILED, FLOOR, VALUE, frame_of
from simstudy.report.names import written
from simstudy.report.text import Text, join
from simstudy.study.report_section import Exhibit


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
    """Those that have any results, or failures in their place."""
    cube, names = context.cube, context.names
    if exhibit.variable not in cube.data_vars:
        return
    frame = frame_of(context, exhibit.variable, "level" in [*exhibit.used, *exhibit.only])
    for axis, values in exhibit.only.items():
        frame = frame[frame[axis].map(written).isin([written(value) for value in values])]
    rest = [str(d) for d in cube[exhibit.variable].dims if d not in exhibit.used]
    varying = [axis for axis in rest if cube.sizes[axis] > 1]
    heading = names.read(exhibit.title) if exhibit.title else names.title(exhibit.variable)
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
        words = [noun, number or exhibit.variable, *(f"{a}={written(at[a])}" for a in unnamed)]
        stem = re.sub(r"[^\w.=-]+", "_", "_".join(words).lower(), flags=re.ASCII)[:150]
        yield Member(Caption(stem, join([heading, names.setting(at)], ": "), noun, number), group)


def _number(numbers: Mapping[str, Mapping[str, Any]], at: dict[str, Any]) -> str | None:
    for number, wanted in numbers.items():
        if all(axis in at and written(at[axis]) == written(v) for axis, v in wanted.items()):
            return number
    return None
