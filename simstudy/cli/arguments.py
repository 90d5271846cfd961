"""The arguments that several commands share."""

import argparse
from collections.abc import Callable
from typing import Any

from simstudy.core.terminal import quoted


def add_command(
    commands: Any, name: str, handler: Callable[[argparse.Namespace], None], summary: str
) -> Callable[..., Any]:
    """Add a command, and return the function that adds an argument to it."""
    description = f"{summary[0].upper()}{summary[1:]}."
    parser = commands.add_parser(name, help=summary, description=description)
    parser.set_defaults(handler=handler)
    return parser.add_argument


def add_study_arguments(add: Callable[..., Any]) -> None:
    add("study", metavar="STUDY", help="a built-in study's name or the path of a YAML file")
    example = "such as replications=500 'grid.n=[50,100]' workers=2"
    add("overrides", nargs="*", default=[], metavar="key=value", help=example)


def add_folder_arguments(add: Callable[..., Any]) -> None:
    """Add the options that choose the run folder, and say what to compute again in it."""
    add("--out", metavar="DIR", help="the run folder (default: runs/NAME)")
    add(
        "--redo",
        action="store_true",
        help="compute again the cells whose code or files have changed, and set the old aside",
    )
    add(
        "--recompute",
        metavar="CONDITION",
        help="compute again the cells that meet a condition as in `where`, such as 'n == 50', or "
        "True for all, and set their old records aside",
    )


def as_argument(path: object) -> str:
    """Quote a path for a command that is printed for the user to run."""
    return quoted(f"./{path}" if str(path).startswith("-") else str(path))
