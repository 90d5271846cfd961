"""The titles and labels that a report prints for axes, their values and measures."""

import logging
import re
from typing import Any

import numpy as np
import xarray as xr

from simstudy.core.measures import MeasureTable
from simstudy.report.text import GREEK, Math, Text, join, with_math
from simstudy.study.grid import label
from simstudy.study.report_section import KINDS, MEASURE, Report

log = logging.getLogger(__name__)
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_TITLES = {
    **{kind.variable: kind.title for kind in KINDS.values() if kind.variable and kind.title},
    "truth": "Truth",
    "reference": "Reference",
    "selected_lag": "lag",
    "nominal": "nominal level",
}


def written(value: Any) -> str:
    """A coordinate as the config wrote it: 1, not 1.0."""
    return str(label(value.item() if isinstance(value, np.generic) else value))


def signed(number: str) -> str:
    return re.sub(r"^-", "−", number)


class Names:
    def __init__(self, report: Report, cube: xr.Dataset, measures: MeasureTable) -> None:
        self._math, self._labels, self._measures = report.math, report.labels, measures
        self._axes = set(cube.attrs["axes"])
        values = {written(value) for axis in cube.dims for value in cube[axis].values}
        # A label may name an axis, unless some axis has that word as a value.
        self._titles = {k: v for k, v in report.labels.items() if k not in values} | report.titles
        self._has_measures = MEASURE not in cube.dims  # and not an axis of that name
        known = {*map(str, cube.variables), *measures, *_TITLES, MEASURE}
        for name in report.titles.keys() - known:
            log.warning("report.titles: %r is no axis and no quantity of this run", name)
        for given in [*report.labels.values(), *report.titles.values()]:
            self.read(given)  # a faulty formula stops the report before anything is written

    def read(self, given: str) -> Text:
        """Parse text from the ``report`` section, the only text that may hold mathematics."""
        return with_math(given) if self._math else given

    def title(self, name: str) -> Text:
        """The title of an axis or a measure."""
        if name in self._titles:
            return self.read(self._titles[name])
        match = re.fullmatch(r"([a-zA-Z]+)(?:_?([0-9]+))?", name)
        if not match or match[1] not in GREEK:
            measure = self._measures.find(name)
            title = (measure and measure.title) or _TITLES.get(name, name)
            return name if name in self._axes else title
        letter, index = match[1], match[2] or ""
        source = f"\\{letter}_{{{index}}}" if index else f"\\{letter}"
        return (Math(source, GREEK[letter] + index.translate(_SUBSCRIPTS)),)

    def is_titled(self, name: str) -> bool:
        return name in self._titles

    def label(self, axis: str, value: Any) -> str:
        """The label of an axis's value as plain text, with any mathematics unparsed."""
        own = written(value)
        return self._labels.get(f"{axis}={own}", self._labels.get(own, own))

    def value(self, axis: str, value: Any) -> Text:
        if axis == MEASURE and self._has_measures:
            return self.title(str(value))
        own = written(value)
        if f"{axis}={own}" in self._labels or own in self._labels:
            return self.read(self.label(axis, value))
        return own if isinstance(value, str) else signed(own)

    def setting(self, at: dict[str, Any], brief: bool = False) -> Text:
        """Axis values such as ``φ = 1, n = 50``. ``brief`` omits the axis of a text value."""
        pairs = (
            join(["" if brief and isinstance(v, str) else self.title(a), self.value(a, v)], " = ")
            for a, v in at.items()
        )
        return join(pairs, ", ")
