"""The cube, layout and labels that the tables and figures share."""

import json
import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import xarray as xr

from simstudy.analysis.cells import measure_table
from simstudy.core import registry
from simstudy.core.errors import InputError
from simstudy.core.measures import Measure, MeasureTable
from simstudy.core.protocols import Settings
from simstudy.core.validation import validated
from simstudy.report.defaults import with_defaults
from simstudy.report.names import Names
from simstudy.report.sources import Source
from simstudy.report.vectors import with_long_vectors
from simstudy.study.report_section import MEASURE, QUANTILES, Exhibit, Report

log = logging.getLogger(__name__)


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
    axes = {axis: cube[axis].values.tolist() for axis in cube.attrs["axes"]}
    results = {str(name): list(map(str, each.dims)) for name, each in cube.data_vars.items()}
    report.using(measures).check(axes, results)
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
                if name in (QUANTILES, "zip_lower") and "mean_estimate" in cube.data_vars:
                    hint += ". A cube of long vectors, or of an earlier release, may not keep it"
                log.warning("report: this run has no %s to show. %s", name, hint)
        if exhibit.by_measure:
            found.append(exhibit)
        else:
            found += [exhibit.of(value) for value in exhibit.values[: len(exhibit.variables)]]
    return [with_long_vectors(exhibit, cube) for exhibit in found]


def _layout_of(study: str | Path) -> dict[str, Any]:
    from simstudy.study.compose import compose

    values = compose(study, [])[0]
    if "report" not in values:
        raise InputError(f"{study} has no 'report' section to take the layout from")
    return {key: values[key] for key in _Layout.model_fields if key in values}


def _wording(report: Report) -> list[str]:
    titles = [exhibit.title or "" for exhibit in [*report.tables, *report.figures]]
    return [*report.titles.values(), *report.labels.values(), *titles]
