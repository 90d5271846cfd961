"""``simstudy compile``."""

import argparse
from typing import Any

from simstudy.core.errors import InputError

_MOST_WORKERS = 4  # more would only wait for each other


def add_commands(commands: Any) -> None:
    summary = "compile every kernel now, so that no later command or job has to"
    parser = commands.add_parser("compile", help=summary, description=f"{summary.capitalize()}.")
    parser.add_argument(
        "--workers",
        type=int,
        metavar="K",
        help=f"processes that compile (default: as for a run, but at most {_MOST_WORKERS})",
    )
    parser.set_defaults(handler=_compile)


def _compile(args: argparse.Namespace) -> None:
    from simstudy.core.cache import cache_root
    from simstudy.core.capacity import default_workers
    from simstudy.study.compiling import compile_all

    if args.workers is not None and args.workers < 1:
        raise InputError(f"--workers {args.workers}: must be 1 or more")
    compile_all(args.workers or min(default_workers(), _MOST_WORKERS))
    print(cache_root())
