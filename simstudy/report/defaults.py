"""The tables and figures of a study whose config asks for none."""

import xarray as xr

from simstudy.study.report_section import FigureSpec, Report, TableSpec, Value

_VALUES: tuple[Value, ...] = ("rejection_rate", "adjusted_rate", "difference", "quantile")


def with_defaults(report: Report, cube: xr.Dataset, method_axis: str) -> Report:
    if report.tables or report.figures:
        return report
    axes = list(cube.attrs["axes"])
    varying = [axis for axis in axes if cube.sizes[axis] > 1] or ["n"]
    values = [value for value in _VALUES if value in cube]
    last = method_axis if method_axis in varying else varying[-1]
    others = [axis for axis in varying if axis != last]

    tables = []
    for value in values:
        own = {"quantile": "probability", "difference": "versus"}.get(value)
        rows, columns = (others, [last]) if others and not own else (varying, [own] if own else [])
        tables.append(TableSpec(value=value, rows=rows, columns=columns))

    numeric = [axis for axis in varying if cube[axis].dtype.kind in "if"]
    x = max(numeric or varying, key=lambda axis: cube.sizes[axis])
    rest = sorted((axis for axis in varying if axis != x), key=lambda axis: axis != method_axis)
    lines, panels = rest[0] if rest else None, rest[1:3]
    figures = [FigureSpec(value=v, x=x, lines=lines, panels=panels) for v in values if "rate" in v]
    if "pvalue_cdf" in cube:
        figures.append(FigureSpec(kind="discrepancy", lines=last, panels=others[:2]))
    return report.model_copy(update={"tables": tables, "figures": figures})
