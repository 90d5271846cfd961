"""``simstudy compile``."""

import argparse
import os
from typing import Any

from simstudy.core.errors import InputError

_MOST_WORKERS = 4  # more would only wait for each other


def add_commands(commands: Any) -> None:
    summary = "compile every kernel now, so that no later command or job has to"
    parser = commands.add_parser("compile", help=summary, description=f"{summary.capitalize()}.")
    parser.add_argument(
        "--workers",
        type=int,
        default=min(os.cpu_count() or 1, _MOST_WORKERS),
        metavar="K",
        help=f"processes that compile (default: one a core, up to {_MOST_WORKERS})",
    )
    parser.set_defaults(handler=_compile)


def _compile(args: argparse.Namespace) -> None:
    from simstudy.core.cache import cache_root
    from simstudy.study.compiling import compile_all

    if args.workers < 1:
        raise InputError(f"--workers {args.workers}: must be 1 or more")
    compile_all(args.workers)
    print(cache_root())
