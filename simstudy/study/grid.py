"""The points of a grid: axes crossed, zipped and filtered."""

import contextlib
import itertools
import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.keys import canonical
from simstudy.core.units import Label
from simstudy.core.validation import unknown
from simstudy.study.expressions import condition

MAX_CELLS = 100_000
Point = dict[str, Any]


def label(value: Any) -> Label:
    """A grid value as a coordinate: a number or text.

    >>> label(1.0), label(True), label([0.5, 0.2])
    (1, 'true', '[0.5, 0.2]')
    """
    value = canonical(value)
    return value if type(value) in (int, float, str) else json.dumps(value)


def unlabelled(label: Label) -> Any:
    """The grid value behind a label such as ``true`` or ``[0.5, 0.2]``."""
    if isinstance(label, str) and (label in ("true", "false") or label.startswith(("[", "{"))):
        with contextlib.suppress(ValueError):
            return json.loads(label)
    return label


def labels(values: Iterable[Any]) -> list[Label]:
    return list(dict.fromkeys(map(label, values)))


def check_size(lengths: Iterable[int]) -> None:
    if (size := math.prod(lengths)) > MAX_CELLS:
        raise InputError(
            f"the grid spans {size:,} cells (every axis by every level); the limit is {MAX_CELLS:,}"
        )


def points(
    grid: Mapping[str, list[Any]], zipped: list[list[str]], where: str | None
) -> list[Point]:
    for axis, values in grid.items():
        if not values:
            raise InputError(f"grid.{axis} is empty: an axis needs at least one value")
        if any(isinstance(value, float) and not math.isfinite(value) for value in values):
            raise InputError(f"grid.{axis} must hold finite numbers")
    together = [axis for group in zipped for axis in group]
    for axis in together:
        if axis not in grid:
            raise unknown("axis in zip", axis, grid)
        if together.count(axis) > 1:
            raise InputError(f"zip names '{axis}' twice")
    groups = [*filter(None, zipped), *([axis] for axis in grid if axis not in together)]
    keep = condition("where", where or "True", grid)
    found = []
    for parts in itertools.product(*(_steps(grid, group) for group in groups)):
        point = {axis: value for part in parts for axis, value in part.items()}
        if keep(point):
            found.append({axis: point[axis] for axis in grid})
    if not found:
        raise InputError(f"where = {where!r} leaves no cell")
    return found


def _steps(grid: Mapping[str, list[Any]], axes: list[str]) -> list[Point]:
    if len({len(grid[axis]) for axis in axes}) > 1:
        lengths = ", ".join(f"grid.{axis} has {len(grid[axis])}" for axis in axes)
        raise InputError(f"zipped axes need equally many values: {lengths}")
    steps: dict[tuple[Label, ...], Point] = {}
    for values in zip(*(grid[axis] for axis in axes), strict=True):
        key = tuple(map(label, values))
        if key in steps:
            raise InputError(
                f"grid.{' with grid.'.join(axes)} lists {', '.join(map(str, key))} twice"
            )
        steps[key] = dict(zip(axes, values, strict=True))
    return list(steps.values())
