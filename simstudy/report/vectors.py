"""The axes of vector results, such as ``horizon``, and how a report copes with long ones."""

import logging
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from simstudy.analysis.cells import lacks_axis, vector_axes
from simstudy.core.measures import RESERVED_NAMES
from simstudy.study.report_section import CENTILE, Exhibit, TableSpec

log = logging.getLogger(__name__)
LONG = 24  # a vector with more elements does not get a table or a figure for each
_DRAWN = 3  # elements of a long vector that get a figure each


def returned_axes(cube: xr.Dataset, variables: Iterable[str]) -> list[str]:
    """The dimensions of these variables that come from what a method returns, like ``estimand``."""
    found = (str(d) for name in variables if name in cube.data_vars for d in cube[name].dims)
    others = {*cube.attrs["axes"], *RESERVED_NAMES, CENTILE}
    return [axis for axis in dict.fromkeys(found) if axis not in others]


def alike_estimands(
    cube: xr.Dataset, variables: Iterable[str]
) -> list[tuple[list[str], dict[str, list[Any]]]]:
    """Group the estimands by the vector axes that they have, such as none or ``horizon``.

    Each group comes as its `returned_axes`, and the ``only`` of an entry that selects it.
    """
    axes = returned_axes(cube, variables)
    if len(axes) < 2 or (estimand := axes[0]) in vector_axes(cube):
        return [(axes, {})]
    frame = pd.DataFrame({estimand: cube[estimand].values})
    groups: dict[tuple[str, ...], list[Any]] = {}
    lacks = pd.DataFrame({axis: lacks_axis(cube, frame, axis) for axis in axes[1:]})
    for name, row in zip(frame[estimand], lacks.to_dict("records"), strict=True):
        groups.setdefault(tuple(axis for axis in axes[1:] if not row[axis]), []).append(name)
    found = []
    for own, names in groups.items():
        only = {axis: evenly_spaced(cube, axis, 1) for axis in axes[1:] if axis not in own}
        found.append(([estimand, *own], only | {estimand: names}))
    return found


def evenly_spaced(cube: xr.Dataset, axis: str, count: int) -> list[Any]:
    """``count`` values of an axis, from its first to its last."""
    return cube[axis].values[np.linspace(0, cube.sizes[axis] - 1, count, dtype=int)].tolist()


def with_long_vectors(exhibit: Exhibit, cube: xr.Dataset) -> Exhibit:
    """Adapt an entry that does not mention the axis of a long vector.

    A table takes the axis into its rows. A figure is drawn for only a few of its values.
    """
    mentioned = {*exhibit.used, *exhibit.only, *(a for at in exhibit.numbers.values() for a in at)}
    for axis in returned_axes(cube, exhibit.variables):
        if axis in mentioned or cube.sizes[axis] <= LONG:
            continue
        if isinstance(exhibit, TableSpec):
            exhibit = exhibit.model_copy(update={"rows": [axis, *exhibit.rows]})
        else:
            only = exhibit.only | {axis: evenly_spaced(cube, axis, _DRAWN)}
            exhibit = exhibit.model_copy(update={"only": only})
            log.warning(
                f"report: a figure of {exhibit.variable} is drawn for only {_DRAWN} of the "
                f"{cube.sizes[axis]:,} values of {axis}. Set 'x: {axis}', or choose with 'only'"
            )
    return exhibit
