"""The tables and figures of a study whose config asks for none."""

import xarray as xr

from simstudy.study.quantities import QUANTITIES
from simstudy.study.report_section import FigureSpec, Report, TableSpec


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
    for value, quantity in QUANTITIES.items():
        if value not in cube.data_vars or not quantity.by_default:
            continue
        if own := [str(d) for d in cube[value].dims if d not in (*axes, "level")]:
            tables.append(TableSpec(value=value, rows=varying, columns=own))
        else:
            rows, columns = (others, [last]) if others else (varying, [])
            tables.append(TableSpec(value=value, rows=rows, columns=columns))
            figures.append(FigureSpec(value=value, x=x, lines=lines, panels=panels))
    if "pvalue_cdf" in cube:
        figures.append(FigureSpec(kind="discrepancy", lines=last, panels=others[:2]))
    return report.model_copy(update={"tables": tables, "figures": figures})
