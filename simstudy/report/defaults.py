"""The tables and figures of a report whose config lists none."""

import math

import xarray as xr

from simstudy.analysis.cells import measures_in
from simstudy.core.measures import Measure
from simstudy.report.vectors import LONG, alike_estimands, evenly_spaced, returned_axes
from simstudy.study.report_section import MEASURE, QUANTILES, FigureSpec, Report, TableSpec

_MOST_LOOPED, _MOST_ZIPPED = 500, 24
_TABLED = 11  # elements of a long vector


def with_defaults(report: Report, cube: xr.Dataset, method_axis: str) -> Report:
    """Add the default tables and figures, unless the report lists any of its own."""
    if report.tables or report.figures:
        return report
    axes = list(cube.attrs["axes"])
    varying = [axis for axis in axes if cube.sizes[axis] > 1]
    varying = varying or (["n"] if "n" in axes else axes[-1:]) or ["level"]
    last = method_axis if method_axis in varying else varying[-1]
    others = [axis for axis in varying if axis != last]
    numeric = [axis for axis in varying if cube[axis].dtype.kind in "if"]
    x = max(numeric or varying, key=lambda axis: cube.sizes[axis])
    rest = sorted((axis for axis in varying if axis != x), key=lambda axis: axis != method_axis)
    lines, panels = rest[0] if rest else None, rest[1:3]

    tables, figures = [], []
    shown = [measure for measure in measures_in(cube) if measure.by_default]
    for value in (measure.name for measure in shown if not measure.by_estimand):
        if own := [str(d) for d in cube[value].dims if d not in (*axes, "level")]:
            tables.append(TableSpec(value=value, rows=varying, columns=own))
        else:
            rows, columns = (others, [last]) if others else (varying, [])
            tables.append(TableSpec(value=value, rows=rows, columns=columns))
            figures.append(FigureSpec(value=value, x=x, lines=lines, panels=panels))
    if "pvalue_cdf" in cube:
        figures.append(FigureSpec(kind="discrepancy", lines=last, panels=others[:2]))
    if measures := [measure for measure in shown if measure.by_estimand]:
        tables += _tables_of(measures, cube, varying)
        curve = FigureSpec(x=x, lines=lines, panels=panels)
        figures += _figures_of(measures, cube, curve, method_axis)
    return report.model_copy(update={"tables": tables, "figures": figures})


def _tables_of(measures: list[Measure], cube: xr.Dataset, rows: list[str]) -> list[TableSpec]:
    """A table for each group of measures, and one for every four that have no group."""
    groups: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for measure in measures:
        key = measure.group, () if measure.group else tuple(returned_axes(cube, [measure.name]))
        groups.setdefault(key, []).append(measure.name)
    tables = []
    for (group, _), names in sorted(groups.items(), key=lambda item: not item[0][0]):
        width = 1 if MEASURE in cube.dims else len(names) if group else 4
        for axes, only in alike_estimands(cube, names):
            own = [*axes, *(axis for axis in rows if cube.sizes[axis] > 1)] if axes else rows
            long = (axis for axis in axes if axis not in only and cube.sizes[axis] > LONG)
            only |= {axis: evenly_spaced(cube, axis, _TABLED) for axis in long}
            table = TableSpec(rows=own, only=only)
            for value in (names[start : start + width] for start in range(0, len(names), width)):
                side_by_side = table.model_copy(update={"value": value, "columns": [MEASURE]})
                tables.append(table.of(value[0]) if MEASURE in cube.dims else side_by_side)
    return tables


def _figures_of(
    measures: list[Measure], cube: xr.Dataset, curve: FigureSpec, method_axis: str
) -> list[FigureSpec]:
    """Curves along a vector's axis if it is numeric or long, and otherwise plots along the grid."""
    names = [each.name for each in measures]
    known = "bias" in names
    main = ["bias", "rmse", "coverage"] if known else ["mean_estimate", "empirical_se", "coverage"]
    main = [name for name in main if name in names] or names[:3]
    varying = [axis for axis in cube.attrs["axes"] if cube.sizes[axis] > 1]
    design = [axis for axis in varying if axis != method_axis]
    method = method_axis if method_axis in varying else None
    lines, *panels = [*filter(None, [method]), *design] or [None]

    found = []
    further = (each.name for each in measures if not each.group)
    for name in dict.fromkeys(["mean_estimate", QUANTILES, *main, "power", *further]):
        for axes, only in alike_estimands(cube, [name]):
            if along := [a for a in axes if cube[a].dtype.kind in "if" or cube.sizes[a] > LONG]:
                shown = {"kind": "distribution"} if name == QUANTILES else {"value": name}
                along_vector = FigureSpec(x=along[-1], lines=lines, panels=panels[:2], only=only)
                found.append(along_vector.model_copy(update=shown))
            elif name == main[0]:
                along_grid = _along_grid(main, cube, curve, design, method, axes)
                found += [each.model_copy(update={"only": only}) for each in along_grid]
    return found


def _along_grid(
    main: list[str],
    cube: xr.Dataset,
    curve: FigureSpec,
    design: list[str],
    method: str | None,
    returned: list[str],
) -> list[FigureSpec]:
    """Lollipop plots or curves, and the plots that suit only a small grid."""
    scenarios = math.prod(cube.sizes[axis] for axis in design)
    stems = method or (returned[-1] if returned and not design else None)
    if stems and len(design) <= 1 and scenarios <= 3 and MEASURE not in cube.dims:
        found = [FigureSpec(kind="lollipop", value=main, x=stems, panels=[MEASURE, *design])]
    else:
        found = [curve.of(name) for name in main]
    if len(design) > 1 and scenarios <= _MOST_LOOPED:
        found.append(FigureSpec(kind="nested_loop", value=main[0], loops=design, lines=method))
    if scenarios * (cube.sizes[method] if method else 1) <= _MOST_ZIPPED:
        if "zip_lower" in cube.data_vars:
            found.append(FigureSpec(kind="zip", panels=[*design, *filter(None, [method])][-2:]))
        if QUANTILES in cube.data_vars:
            found.append(FigureSpec(kind="distribution", lines=method, panels=design[-2:]))
    return found
