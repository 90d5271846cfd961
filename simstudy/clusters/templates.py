"""Filling in the templates under ``jobs/``, and naming the programs that they run."""

import functools
import os
import shlex
from pathlib import Path
from typing import Any

import jinja2

from simstudy.core import resources
from simstudy.core.paths import user_path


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
    """Create a file from the template of the same name, with ``mode`` from the very start."""
    text = render(path.name, values)
    path.unlink(missing_ok=True)
    path.touch(mode, exist_ok=False)
    path.write_text(text, encoding="utf-8", errors="surrogateescape", newline="\n")


def absolute(program: str) -> str:
    """A program's path that is valid in any folder. It keeps links, as a venv's Python is one."""
    return str(user_path(program).absolute()) if os.sep in program else program


def needs_same_files(program: str) -> bool:
    """Whether a node must share this machine's file system to run a program.

    >>> [needs_same_files(p) for p in ("/home/me/env/bin/python", "/cvmfs/a/python", "python3")]
    [True, False, False]
    """
    return os.sep in program and not program.startswith("/cvmfs/")
