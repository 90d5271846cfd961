"""What every table and figure of one report is made from."""

import json
import logging
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from simstudy.core.errors import InputError
from simstudy.core.protocols import Settings
from simstudy.core.validation import validated
from simstudy.report.defaults import with_defaults
from simstudy.report.names import Names
from simstudy.report.sources import SOURCES, Source
from simstudy.study.report_section import Report

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Context:
    cube: xr.Dataset
    config: dict[str, Any]  # that of the run
    report: Report
    names: Names
    source: Source | None  # the published tables to compare with

    @property
    def axes(self) -> list[str]:
        return list(self.cube.attrs["axes"])


class _Layout(Settings):
    report: Report


def context_of(cube: xr.Dataset, layout: str | Path | None = None) -> Context:
    """With the ``report`` section of the study ``layout``, or else the one stored in the cube."""
    config = json.loads(cube.attrs["config"])
    section = config["report"] if layout is None else _section_of(layout)
    report = validated(_Layout, {"report": section}).report
    report.check({axis: cube[axis].values.tolist() for axis in cube.attrs["axes"]})
    report = with_defaults(report, cube, config["method_axis"])
    if not report.math and re.search(r"\$[^$]*[\\_^][^$]*\$", " ".join(_wording(report))):
        log.warning("report: $...$ is printed as it stands. For mathematics, add 'math: true'")
    return Context(cube, config, report, Names(report, cube), SOURCES.get(report.published or ""))


def _section_of(study: str | Path) -> Any:
    from simstudy.study.compose import compose

    values = compose(study, [])[0]
    if "report" not in values:
        raise InputError(f"{study} has no 'report' section to take the layout from")
    return values["report"]


def _wording(report: Report) -> list[str]:
    titles = [exhibit.title or "" for exhibit in [*report.tables, *report.figures]]
    return [*report.titles.values(), *report.labels.values(), *titles]
