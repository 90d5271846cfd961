"""Writing a whole report: each table, each figure, and one page that holds them all."""

import base64
import dataclasses
import io
import json
import logging
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import jinja2
import matplotlib
import xarray as xr
import yaml

from simstudy.analysis.cells import cells
from simstudy.core.style import STYLE
from simstudy.report import comparison
from simstudy.report.defaults import with_defaults
from simstudy.report.figures import Drawing, draw
from simstudy.report.formats import FORMATS, as_markdown
from simstudy.report.frames import notes, parts, report_of, text
from simstudy.report.tables import Table, lay_out, plain_table
from simstudy.study.report_section import Report

log = logging.getLogger(__name__)
Named = TypeVar("Named", Table, Drawing)


def write_all(cube: xr.Dataset, out: Path) -> Path:
    config = json.loads(cube.attrs["config"])
    report = with_defaults(report_of(cube), cube, config["method_axis"])
    source = comparison.SOURCES.get(report.published or "")
    full_scale = source.replications if source else None
    out.mkdir(parents=True, exist_ok=True)

    tables = [
        lay_out(part, spec, cube, report, full_scale)
        for spec in report.tables
        for part in parts(cube, report, spec, "Table")
    ]
    tables = list(_distinct(iter(tables)))
    failures = _failures(cube)
    compared: tuple[Table, ...] = ()
    with matplotlib.rc_context(STYLE):
        figures = [_saved(each, out) for each in _distinct(_drawings(cube, report, full_scale))]
        heat_maps = []
        if source and len(both := comparison.compare(cube, str(report.published))):
            compared = comparison.tables(both, cube, source)
            heat_maps.append(_saved(comparison.heat_map(both, cube, source), out))
            log.info("%s", as_markdown(compared[0]))
    for table in [*tables, *compared, *failures]:
        for suffix, formatted in FORMATS.items():
            (out / f"{table.stem}.{suffix}").write_text(formatted(table), encoding="utf-8")

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True
    )
    design = {key: value for key, value in config.items() if key != "report"}
    page = environment.get_template("page.html.j2").render(
        config=config,
        notes=notes(cells(cube, "rejection_rate"), full_scale),
        axes={axis: map(text, cube[axis].values) for axis in [*cube.attrs["axes"], "level"]},
        design=yaml.safe_dump(design, sort_keys=False, default_flow_style=None, allow_unicode=True),
        settings=json.loads(cube.attrs["settings"]),
        commands=cube.attrs["commands"],
        versions=json.loads(cube.attrs["versions"]),
        exceptions=json.loads(cube.attrs["exceptions"]),
        bad_draws=int(cube["bad_draws"].max("level").sum()),
        tables=tables,
        figures=figures,
        compared=compared,
        heat_maps=heat_maps,
        failures=failures,
    )
    (out / "report.html").write_text(page, encoding="utf-8")
    log.info("Wrote %d tables and %d figures to %s", len(tables), len(figures), out)
    return out / "report.html"


def _drawings(cube: xr.Dataset, report: Report, full_scale: int | None) -> Iterator[Drawing]:
    for spec in report.figures:
        for part in parts(cube, report, spec, "Figure"):
            yield draw(part, spec, cube, report, full_scale)


def _distinct(items: Iterator[Named]) -> Iterator[Named]:
    """No file overwrites another of the same report."""
    seen: Counter[str] = Counter()
    for item in items:
        seen[item.stem] += 1
        count = seen[item.stem]
        yield item if count == 1 else dataclasses.replace(item, stem=f"{item.stem}~{count}")


def _saved(drawing: Drawing, out: Path) -> dict[str, str]:
    """Write PNG and PDF, without a date, so that an unchanged figure is an unchanged file."""
    png = io.BytesIO()
    drawing.figure.savefig(png, format="png", dpi=130)
    (out / f"{drawing.stem}.png").write_bytes(png.getvalue())
    drawing.figure.set_layout_engine("none")
    drawing.figure.savefig(out / f"{drawing.stem}.pdf", metadata={"CreationDate": None})
    return {"title": drawing.title, "png": base64.b64encode(png.getvalue()).decode()}


def _failures(cube: xr.Dataset) -> list[Table]:
    frame = cells(cube, "failure_counts")
    axes = [*cube.attrs["axes"], "level", "reason"]
    frame = frame.loc[frame["failure_counts"] > 0, [*axes, "failure_counts", "replications"]]
    frame = frame.rename(columns={"failure_counts": "failures"})
    remark = "A failed replication is never drawn again. It is left out of its cell's rate."
    table = plain_table("failures", "Failed replications", frame, len(axes), [remark])
    return [table] if len(frame) else []
