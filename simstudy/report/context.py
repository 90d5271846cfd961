"""The cube, layout and labels that the tables and figures share, and the default layout."""

import json
import logging
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import xarray as xr

from simstudy.analysis.cells import measure_table, measures_in
from simstudy.core import registry
from simstudy.core.errors import InputError
from simstudy.core.measures import ESTIMAND, Measure, MeasureTable
from simstudy.core.protocols import Settings
from simstudy.core.validation import validated
from simstudy.report.names import Names
from simstudy.report.sources import Source
from simstudy.study.report_section import MEASURE, Exhibit, FigureSpec, Report, TableSpec

log = logging.getLogger(__name__)
_MOST_LOOPED, _MOST_ZIPPED = 500, 24


@dataclass(frozen=True)
class Context:
    cube: xr.Dataset
    config: dict[str, Any]  # that of the run, with the layout's keys
    report: Report
    names: Names
    measures: MeasureTable
    source: Source | None  # the published tables to compare with

    @property
    def axes(self) -> list[str]:
        return list(self.cube.attrs["axes"])

    def showing(self, exhibit: Exhibit) -> "Context":
        """Add the coordinate ``measure`` to the cube, if the entry uses it as an axis."""
        if not exhibit.by_measure:
            return self
        return replace(self, cube=self.cube.assign_coords({MEASURE: exhibit.values}))


class _Layout(Settings):
    title: str = ""
    description: str = ""
    report: Report


def context_of(cube: xr.Dataset, layout: str | Path | None = None) -> Context:
    """Take the layout from the study ``layout``, or else from the config stored in the cube."""
    config = json.loads(cube.attrs["config"])
    given = {"report": config["report"]} if layout is None else _layout_of(layout)
    report = validated(_Layout, given).report
    config |= given
    measures = measure_table(cube)
    if layout is None:  # the stored layout may name the measure of a plug-in that is gone
        named = (value for entry in [*report.tables, *report.figures] for value in entry.values)
        gone = (name for name in named if not measures.find(name))
        stand_in = Measure("", lambda: None, scale="proportion", best="most")  # suits any layout
        measures = measures.with_plugins([replace(stand_in, name=name) for name in gone])
    report.using(measures).check({axis: cube[axis].values.tolist() for axis in cube.attrs["axes"]})
    report = with_defaults(report, cube, config["method_axis"]).using(measures)
    entries = {"tables": _shown(report.tables, cube), "figures": _shown(report.figures, cube)}
    report = report.model_copy(update=entries)
    if not report.math and re.search(r"\$[^$]*[\\_^][^$]*\$", " ".join(_wording(report))):
        log.warning("report: $...$ is printed as it stands. For mathematics, add 'math: true'")
    names = Names(report, cube, measures)
    source = registry.PUBLISHED[report.published] if report.published else None
    return Context(cube, config, report, names, measures, source)


def _shown(exhibits: Sequence[Exhibit], cube: xr.Dataset) -> list[Exhibit]:
    """Split an entry with several values into one for each, unless it uses ``measure``."""
    found: list[Exhibit] = []
    for exhibit in exhibits:
        for name in exhibit.variables:
            is_rate = name == "rejection_rate"
            if name not in cube.data_vars and (is_rate or exhibit.measures[name].by_estimand):
                hint = (
                    "Set the entry's 'value'" if is_rate else "Check 'truth' and what is returned"
                )
                log.warning("report: this run has no %s to show. %s", name, hint)
        if exhibit.by_measure:
            found.append(exhibit)
        else:
            found += [exhibit.of(value) for value in exhibit.values[: len(exhibit.variables)]]
    return found


def _layout_of(study: str | Path) -> dict[str, Any]:
    from simstudy.study.compose import compose

    values = compose(study, [])[0]
    if "report" not in values:
        raise InputError(f"{study} has no 'report' section to take the layout from")
    return {key: values[key] for key in _Layout.model_fields if key in values}


def _wording(report: Report) -> list[str]:
    titles = [exhibit.title or "" for exhibit in [*report.tables, *report.figures]]
    return [*report.titles.values(), *report.labels.values(), *titles]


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
