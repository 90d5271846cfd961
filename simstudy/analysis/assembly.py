"""Arranging the values of the measures as the arrays of a cube."""

import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from simstudy.analysis import rates
from simstudy.analysis.cells import description
from simstudy.analysis.results import RunResults
from simstudy.core import failure
from simstudy.core.estimands import UNNAMED, Estimand
from simstudy.core.measures import ESTIMAND, RESERVED_NAMES, Measure, MeasureTable, Variable
from simstudy.core.units import Label

# A variable's values, by their indices along the axes and the levels, and by estimand.
Placed = dict[tuple[tuple[int, ...], Estimand | None], Any]
Found = dict[str, Placed]  # a measure's variables


class Layout:
    """The dimensions of a cube: the axes, ``level``, ``estimand``, the vectors' axes, and others.

    A variable has the axis of each vector that it has values for. An estimand that lacks one of
    those axes has the same value all along it.
    """

    def __init__(
        self, measures: list[tuple[Measure, Found]], order: Iterable[Estimand], run: RunResults
    ) -> None:
        self._measures, self._axes, self._clashes = measures, run.manifest.axes, set[str]()
        self._runs_by_level = any(len(set(c.units.values())) > 1 for c in run.manifest.cells)
        used = dict.fromkeys(e for _, f in measures for placed in f.values() for _, e in placed)
        self._estimands = [e for e in dict.fromkeys([*order, *used]) if e and e in used]
        lags = next(found for measure, found in measures if measure.name == "lag_counts")
        self._labels: dict[str, list[Any]] = {
            "level": run.manifest.levels,
            "selected_lag": list(range(max(map(len, lags["lag_counts"].values())))),
            "reason": list(failure.REASONS.values()),
            "probability": run.manifest.config["quantiles"],
            "nominal": rates.NOMINAL,
            "versus": run.methods,
            "zip_centile": [100 * (i + 0.5) / run.zip_count for i in range(run.zip_count)],
        }
        taken = {*self._axes, *self._labels, *RESERVED_NAMES, "measure"}
        taken |= {name for measure, _ in measures for name in measure.variables}
        self._dimensions: dict[str, str] = {}  # of `estimand` and the vectors' axes, by their names
        for axis in dict.fromkeys([ESTIMAND, *(e.axis for e in self._estimands if e.axis)]):
            name = re.sub(r"[^\w -]", "_", axis)[:100]
            while name in taken:
                name += "_"
            self._dimensions[axis] = name
            taken.add(name)

    @property
    def vector_axes(self) -> list[str]:
        """The dimensions that vectors gave, other than ``estimand``."""
        return list(self._dimensions.values())[1:]

    def cube(self, table: MeasureTable) -> xr.Dataset:
        variables = []
        for measure, found in self._measures:
            for name, variable in measure.variables.items():
                if not found.get(name):
                    continue
                if clash := self._axes.keys() & {name, *variable.dimensions} - {ESTIMAND}:
                    self._clashes |= clash
                else:
                    variables.append((measure, name, variable, found[name]))
        self._label_estimands([(measure, placed) for measure, *_, placed in variables])
        arrays = {}
        for measure, name, variable, placed in variables:
            arrays[name] = self._array(variable, placed)
            if name in table.plugins:
                arrays[name].attrs["measure"] = description(measure)
        cube, labels = xr.Dataset(arrays), self._labels | self._axes
        cube = cube.assign_coords({name: _coordinate(labels[str(name)]) for name in cube.dims})
        for axis, dimension in list(self._dimensions.items())[1:]:
            having = {str(e.coordinate): e.name for e in self._estimands if e.axis == axis}
            if dimension in cube.dims and all(having.values()):
                cube[dimension].attrs["estimands"] = json.dumps(list(having))
        return cube

    def cautions(self) -> list[str]:
        found = [
            f"The vectors' axis {axis!r} is called {name} in the results, where its own name is "
            "taken or cannot be stored. To choose the name, rename the index of the Series"
            for axis, name in list(self._dimensions.items())[1:]
            if name != axis
        ]
        if lost := ", ".join(sorted(self._clashes - {"truth"})):
            found.append(f"The results lack {lost}, because an axis has that name. Rename the axis")
        return found

    def _label_estimands(self, variables: list[tuple[Measure, Placed]]) -> None:
        """The unnamed estimand gets a label only where a default measure has it beside others.

        So neither a count of steps adds a row to the results, nor the median of a test's p-value.
        """
        listed: set[Label] = set()
        for measure, placed in variables:
            own = {e.coordinate for _, e in placed if e}
            is_beside = measure.by_default and len(own) > 1
            listed |= own if is_beside else own - {UNNAMED.coordinate}
        for axis, dimension in self._dimensions.items():
            if axis == ESTIMAND:
                labels = [e.coordinate for e in self._estimands if e.coordinate in listed]
            else:
                labels = [e.label for e in self._estimands if e.axis == axis]
            self._labels[dimension] = _merged(labels)

    def _array(self, variable: Variable, placed: Placed) -> xr.Variable:
        estimands, along = {e for _, e in placed if e}, set[str]()
        if any(e.coordinate != UNNAMED.coordinate for e in estimands):
            along.add(ESTIMAND)
            if UNNAMED.coordinate not in self._labels[self._dimensions[ESTIMAND]]:
                estimands = {e for e in estimands if e.coordinate != UNNAMED.coordinate}
        along |= {e.axis for e in estimands}
        own = {axis: name for axis, name in self._dimensions.items() if axis in along}
        dimensions = ["level", *own.values(), *(d for d in variable.dimensions if d != ESTIMAND)]
        shape = [*map(len, self._axes.values()), *(len(self._labels[d]) for d in dimensions)]
        numbers = np.zeros(shape, np.int64) if variable.is_count else np.full(shape, np.nan)

        indices: dict[Estimand | None, list[Any]] = {e: [] for e in [None, *estimands]}
        for axis, name in own.items():
            position = {str(label): index for index, label in enumerate(self._labels[name])}
            for e in estimands:
                label = e.coordinate if axis == ESTIMAND else e.label if axis == e.axis else None
                indices[e].append(slice(None) if label is None else position[str(label)])
        for (place, estimand), value in placed.items():
            if estimand not in indices:
                continue
            index = (*place, *indices[estimand])
            numbers[(*index, slice(len(value))) if len(index) < len(shape) else index] = value

        array = xr.Variable([*self._axes, *dimensions], numbers, {"long_name": variable.meaning})
        if variable.level_if_needed and not self._runs_by_level:
            return array.reduce(np.fmax.reduce, "level", keep_attrs=True)  # equal or NaN
        return array


def _merged(labels: list[Label]) -> list[Label]:
    """Each label once, in order of appearance. Numbers are sorted, unless they all descend.

    >>> _merged([1, 2, 0]), _merged([0.1, 0.05, 0.01]), _merged(["b", "a", "b"])
    ([0, 1, 2], [0.1, 0.05, 0.01], ['b', 'a'])
    """
    distinct = list({str(label): label for label in labels}.values())
    if any(isinstance(label, str) for label in distinct):
        return distinct
    return distinct if distinct == sorted(distinct, reverse=True) else sorted(distinct)


def _coordinate(labels: list[Any]) -> Any:
    """The labels as numbers, or all as text if any is text."""
    is_text = any(isinstance(label, str) for label in labels)
    return np.array([str(label) for label in labels] if is_text else labels)
