"""Filling in the templates under ``jobs/``."""

import functools
import shlex
from pathlib import Path
from typing import Any

import jinja2

from simstudy.core import resources


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(resources.folder("jobs")),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["shell"] = lambda value: shlex.quote(str(value))
    return environment


def render(name: str, values: dict[str, Any]) -> str:
    return _environment().get_template(f"{name}.j2").render(values)


def write(path: Path, values: dict[str, Any], mode: int = 0o666) -> None:
    """Make a new file from the template of the same name. It has its ``mode`` from the start."""
    text = render(path.name, values)
    path.unlink(missing_ok=True)
    path.touch(mode, exist_ok=False)
    path.write_text(text, encoding="utf-8", errors="surrogateescape", newline="\n")
