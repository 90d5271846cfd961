"""What a report calls axes, their values and quantities."""

import logging
import re
from typing import Any

import numpy as np
import xarray as xr

from simstudy.report.escaping import GREEK
from simstudy.report.text import Math, Text, join, with_math
from simstudy.study.grid import label
from simstudy.study.quantities import KINDS, QUANTITIES
from simstudy.study.report_section import Report
from simstudy.study.variables import VARIABLES

log = logging.getLogger(__name__)
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_TITLES = {
    **{name: quantity.title for name, quantity in QUANTITIES.items()},
    **{kind.variable: kind.title for kind in KINDS.values() if kind.variable and kind.title},
    "selected_lag": "lag",
    "nominal": "nominal level",
}


def written(value: Any) -> str:
    """A coordinate as the config wrote it: 1, not 1.0."""
    return str(label(value.item() if isinstance(value, np.generic) else value))


def signed(number: str) -> str:
    return re.sub(r"^-", "−", number)


class Names:
    def __init__(self, report: Report, cube: xr.Dataset) -> None:
        self._math, self._labels = report.math, report.labels
        values = {written(value) for axis in cube.dims for value in cube[axis].values}
        # A label may name an axis, unless some axis has that word as a value.
        self._titles = {k: v for k, v in report.labels.items() if k not in values} | report.titles
        known = {*map(str, cube.dims), *VARIABLES, *_TITLES}
        for name in report.titles.keys() - known:
            log.warning("report.titles: %r is no axis and no quantity of this run", name)
        for given in [*report.labels.values(), *report.titles.values()]:
            self.read(given)  # a faulty formula stops the report before anything is written

    def read(self, given: str) -> Text:
        """Words from the ``report`` section. No other text is ever taken for mathematics."""
        return with_math(given) if self._math else given

    def title(self, name: str) -> Text:
        """Of an axis or a quantity."""
        if name in self._titles:
            return self.read(self._titles[name])
        match = re.fullmatch(r"([a-zA-Z]+)(?:_?([0-9]+))?", name)
        if not match or match[1] not in GREEK:
            return _TITLES.get(name, name)
        letter, index = match[1], match[2] or ""
        source = f"\\{letter}_{{{index}}}" if index else f"\\{letter}"
        return (Math(source, GREEK[letter] + index.translate(_SUBSCRIPTS)),)

    def is_titled(self, name: str) -> bool:
        return name in self._titles

    def label(self, axis: str, value: Any) -> str:
        """Of a value of an axis, as the config wrote it."""
        own = written(value)
        return self._labels.get(f"{axis}={own}", self._labels.get(own, own))

    def value(self, axis: str, value: Any) -> Text:
        own = written(value)
        if f"{axis}={own}" in self._labels or own in self._labels:
            return self.read(self.label(axis, value))
        return own if isinstance(value, str) else signed(own)

    def setting(self, at: dict[str, Any]) -> Text:
        """Such as ``φ = 1, n = 50``."""
        pairs = (join([self.title(a), self.value(a, value)], " = ") for a, value in at.items())
        return join(pairs, ", ")
