"""The command ``simstudy solve``."""

import argparse
import logging
from typing import Any

from simstudy.api.solve import BUDGET
from simstudy.cli.studies import add_study_arguments

log = logging.getLogger(__name__)


def add_commands(commands: Any) -> None:
    parser = commands.add_parser("solve", help="find the n or the effect that reaches a target")
    add_study_arguments(parser)
    add = parser.add_argument
    add("--vary", required=True, metavar="NAME", help="an axis or an option, such as n")
    add("--between", required=True, nargs=2, type=number, metavar=("LOW", "HIGH"), help="its range")
    add("--target", required=True, type=float, metavar="VALUE", help="such as a power of 0.8")
    add("--measure", default="rejection_rate", metavar="NAME", help="default: %(default)s")
    add(
        "--budget",
        default=BUDGET,
        type=number,
        metavar="COUNT",
        help="the most replications for each row of the result (default: %(default)s)",
    )
    add("--out", metavar="DIR", help="the run folder (default: runs/NAME_solve_VARY)")
    add("--redo", action="store_true", help="as for run: compute again what edited code changes")
    parser.set_defaults(handler=_solve)


def number(text: str) -> float:
    """``10`` stays a whole number, and ``10.0`` a real one."""
    return int(text) if text.removeprefix("-").isdecimal() else float(text)


def _solve(args: argparse.Namespace) -> None:
    from simstudy.api.solve_request import solve_request
    from simstudy.api.solver import solve_study

    question = args.vary, args.between, args.target, args.measure, args.budget
    request = solve_request(args.study, args.overrides, *question, args.out)
    found = solve_study(request, progress=True, redo=args.redo)
    print(found.drop(columns="note").to_string(index=False, float_format="{:.6g}".format))
    log.info("Wrote solution.csv, solution.png and solution.pdf to %s", request.folder)
