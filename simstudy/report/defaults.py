"""The tables and figures of a study whose config asks for none."""

import math

import xarray as xr

from simstudy.analysis.cells import measures_in
from simstudy.core.measures import ESTIMAND, Measure
from simstudy.study.report_section import MEASURE, FigureSpec, Report, TableSpec

_MOST_LOOPED, _MOST_ZIPPED = 500, 24


def with_defaults(report: Report, cube: xr.Dataset, method_axis: str) -> Report:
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
        figures += _figures_of([each.name for each in measures], cube, curve, method_axis)
    return report.model_copy(update={"tables": tables, "figures": figures})


def _tables_of(measures: list[Measure], cube: xr.Dataset, rows: list[str]) -> list[TableSpec]:
    """A table for each group of measures, and one for every four that have no group."""
    if MEASURE in cube.dims:
        return [TableSpec(value=measure.name, rows=rows) for measure in measures]
    groups: dict[str, list[str]] = {}
    for measure in measures:
        groups.setdefault(measure.group, []).append(measure.name)
    rest, tables = groups.pop("", []), []
    for names in [*groups.values(), *(rest[i : i + 4] for i in range(0, len(rest), 4))]:
        own = rows
        if (
            any(ESTIMAND in cube[name].dims for name in names)
            and ESTIMAND not in cube.attrs["axes"]
        ):
            own = [ESTIMAND, *(axis for axis in rows if cube.sizes[axis] > 1)]
        tables.append(TableSpec(value=names, rows=own, columns=[MEASURE]))
    return tables


def _figures_of(
    measures: list[str], cube: xr.Dataset, curve: FigureSpec, method_axis: str
) -> list[FigureSpec]:
    """Lollipop plots or curves, and nested-loop and zip plots if the grid is small enough."""
    known = "bias" in measures
    main = ["bias", "rmse", "coverage"] if known else ["mean_estimate", "empirical_se", "coverage"]
    main = [name for name in main if name in measures] or measures[:3]
    varying = [axis for axis in cube.attrs["axes"] if cube.sizes[axis] > 1]
    design = [axis for axis in varying if axis != method_axis]
    method = method_axis if method_axis in varying else None
    scenarios = math.prod(cube.sizes[axis] for axis in design)
    stems = method or (ESTIMAND if ESTIMAND in cube[main[0]].dims and not design else None)
    if stems and len(design) <= 1 and scenarios <= 3 and MEASURE not in cube.dims:
        found = [FigureSpec(kind="lollipop", value=main, x=stems, panels=[MEASURE, *design])]
    else:
        found = [curve.of(name) for name in main]
    if len(design) > 1 and scenarios <= _MOST_LOOPED:
        found.append(FigureSpec(kind="nested_loop", value=main[0], loops=design, lines=method))
    cells = math.prod(cube.sizes[axis] for axis in varying)
    if "zip_lower" in cube.data_vars and cells <= _MOST_ZIPPED:
        panels = [*design, *filter(None, [method])][-2:]
        found.append(FigureSpec(kind="zip", panels=panels))
    return found
