"""Writing a whole report: each table and figure, and a page and a LaTeX file that hold them all."""

import base64
import dataclasses
import json
import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import jinja2
import matplotlib
import xarray as xr
import yaml

from simstudy.analysis.cautions import cautions
from simstudy.analysis.cells import cells
from simstudy.core.wording import counted
from simstudy.report import comparison, text
from simstudy.report.context import Context, context_of
from simstudy.report.exhibits import Caption, Member, members
from simstudy.report.explorer import explorer
from simstudy.report.figures import Drawing, draw, image_files, style
from simstudy.report.folder import replace_report
from simstudy.report.notes import notes
from simstudy.report.table_formats import FORMATS, as_markdown, captioned, is_long, numbering
from simstudy.report.tables import Table, count_tables, lay_out

log = logging.getLogger(__name__)
Captioned = TypeVar("Captioned", Member, Drawing)


@dataclass(frozen=True)
class Picture:
    """A figure that has been rendered, as the templates need it."""

    caption: Caption
    notes: text.Text
    inches: float
    png: str  # in base 64


def write_all(
    cube: xr.Dataset, out: Path, layout: str | Path | None = None, is_shared: bool = False
) -> Path:
    """Write the report, and return its page. If ``is_shared``, other studies may use ``out``."""
    context = context_of(cube, layout)
    settings = style(context.report)
    tables, beside = _tables(context)
    failures, warnings = (count_tables(context, n) for n in ("failure_counts", "warning_counts"))
    files: dict[str, bytes] = {}
    compared: tuple[Table, ...] = ()
    with matplotlib.rc_context(settings):
        figures = [_rendered(each, files) for each in _distinct(_drawings(context), Counter())]
        heat_maps, source = [], context.source
        if source and "rejection_rate" in cube and len(both := comparison.compare(cube, source)):
            compared = comparison.tables(both, context, source)
            heat_maps.append(_rendered(comparison.heat_map(both, context, source), files))
            log.info("%s", as_markdown(compared[0]))
    for table in [*tables, *compared, *beside, *failures, *warnings]:
        for suffix, formatted in FORMATS.items():
            files[f"{table.caption.stem}.{suffix}"] = formatted(table).encode()

    content = _about(context) | {"layout": layout, "tables": tables, "figures": figures}
    content |= {"compared": compared, "beside": beside, "heat_maps": heat_maps}
    content |= {"failures": failures, "warnings": warnings, "explorer": explorer(context)}
    files["report.html"] = _filled("page.html.j2", content)
    files["report.tex"] = _filled("report.tex.j2", content)
    replace_report(out, files, context.config["name"] if is_shared else None)
    written = counted(len(tables), "table"), counted(len(figures), "figure")
    log.info("Wrote %s and %s to %s", *written, out)
    return out / "report.html"


def _tables(context: Context) -> tuple[list[Table], list[Table]]:
    """The requested tables, and their versions with published values alongside."""
    tables, beside = [], []
    seen: Counter[str] = Counter()
    for spec in context.report.tables:
        for member in _distinct(members(context, spec, "Table"), seen):
            tables.append(lay_out(member, spec, context))
            if context.source:
                beside.append(comparison.beside_published(member, spec, context, context.source))
    return tables, [table for table in beside if table]


def _drawings(context: Context) -> Iterator[Drawing]:
    for spec in context.report.figures:
        for member in members(context, spec, "Figure"):
            yield draw(member, spec, context)


def _distinct(items: Iterable[Captioned], seen: Counter[str]) -> Iterator[Captioned]:
    """Add ``~2``, ``~3``, ... to repeated file names, so that no file overwrites another."""
    for item in items:
        stem = item.caption.stem
        seen[stem] += 1
        caption = dataclasses.replace(item.caption, stem=f"{stem}~{seen[stem]}")
        yield item if seen[stem] == 1 else dataclasses.replace(item, caption=caption)


def _rendered(drawing: Drawing, files: dict[str, bytes]) -> Picture:
    """Add the figure's PNG and PDF to ``files``."""
    files |= image_files(drawing.figure, drawing.caption.stem)
    png = base64.b64encode(files[f"{drawing.caption.stem}.png"]).decode()
    return Picture(drawing.caption, drawing.notes, drawing.figure.get_figwidth(), png)


def _about(context: Context) -> dict[str, Any]:
    """What the page and the LaTeX file say of the run itself."""
    cube, names = context.cube, context.names
    design = {key: value for key, value in context.config.items() if key != "report"}
    return {
        "config": context.config,
        "report": context.report,
        "notes": notes(cells(cube, "planned"), context),
        "cautions": cautions(cube),
        "axes": [
            (names.title(axis), text.join((names.value(axis, v) for v in cube[axis].values), ", "))
            for axis in [*context.axes, "level"]
        ],
        "design": yaml.safe_dump(
            design, sort_keys=False, default_flow_style=None, allow_unicode=True
        ),
        "settings": json.loads(cube.attrs["settings"]),
        "commands": cube.attrs["commands"],
        "versions": json.loads(cube.attrs["versions"]),
        "functions": json.loads(cube.attrs.get("functions", "[]")),
        "exceptions": json.loads(cube.attrs["exceptions"]),
        "warning_messages": json.loads(cube.attrs.get("warnings", "{}")),
        "bad_draws": int(cube["bad_draws"].max("level").sum()) if "bad_draws" in cube else 0,
    }


def _filled(template: str, content: dict[str, Any]) -> bytes:
    """Fill in a template. The LaTeX one marks its code with angle brackets, not braces."""
    is_html, loader = template.endswith(".html.j2"), jinja2.FileSystemLoader(Path(__file__).parent)
    marks: Any = () if is_html else ("<%", "%>", "<<", ">>", "<#", "#>")
    options: Any = {"loader": loader, "autoescape": is_html, "trim_blocks": True}
    environment = jinja2.Environment(*marks, **options)
    environment.filters |= {"html": text.as_html, "plain": text.as_plain, "joined": text.join}
    environment.filters |= {"latex": text.as_latex, "is_long": is_long}
    environment.globals |= {"captioned": captioned, "numbering": numbering}
    return environment.get_template(template).render(content).encode()
