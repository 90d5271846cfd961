"""The commands run, drop, plan, list, new, solve and compile."""

import argparse
import contextlib
import json
import logging
from typing import Any

from simstudy.api import studies as api
from simstudy.cli import start_up
from simstudy.cli.arguments import (
    add_command,
    add_folder_arguments,
    add_study_arguments,
    as_argument,
)
from simstudy.core.errors import InputError
from simstudy.core.wording import size_text

log = logging.getLogger(__name__)
_MOST_COMPILERS = 4  # more processes would only wait for each other


def show_config(args: argparse.Namespace) -> None:
    import yaml

    from simstudy.core.validation import validated
    from simstudy.study.compose import compose
    from simstudy.study.config import Config

    config = validated(Config, compose(args.study, args.overrides)[0]).model_dump(mode="json")
    print(yaml.safe_dump(config, sort_keys=False, default_flow_style=None), end="")


def add_commands(commands: Any) -> None:
    add = add_command(commands, "run", _run, "run or resume a study")
    add_study_arguments(add)
    add_folder_arguments(add)

    add = add_command(
        commands, "drop", _drop, "take cells out of a run, and set their records aside"
    )
    add("folder", metavar="DIR", help="the run folder")
    add("condition", metavar="CONDITION", help="as in `where`, such as \"method == 'old'\"")

    add = add_command(commands, "plan", _plan, "validate a study and estimate its cost")
    add_study_arguments(add)

    add = add_command(commands, "list", _list, "show the built-in studies, DGPs and methods")
    add("name", nargs="?", metavar="NAME", help="show only this one")

    add = add_command(commands, "new", _new, "write a working study to start from")
    add("name", metavar="NAME", help="writes NAME.yaml and NAME.py")

    add = add_command(commands, "solve", _solve, "find the n or the effect that reaches a target")
    add_study_arguments(add)
    add("--vary", required=True, metavar="NAME", help="an axis or an option, such as n")
    add("--between", required=True, nargs=2, type=number, metavar=("LOW", "HIGH"), help="its range")
    add("--target", required=True, type=float, metavar="VALUE", help="such as a power of 0.8")
    add("--measure", default="rejection_rate", metavar="NAME", help="default: %(default)s")
    meaning = "the most replications for each row of the result (default: %(default)s)"
    add("--budget", default=api.BUDGET, type=number, metavar="COUNT", help=meaning)
    add("--out", metavar="DIR", help="the run folder (default: runs/NAME_solve_VARY)")
    add("--redo", action="store_true", help="as for run: compute again what edited code changes")

    summary = "compile every kernel now, so that no later command or job has to"
    add = add_command(commands, "compile", _compile, summary)
    meaning = f"processes that compile (default: as for a run, but at most {_MOST_COMPILERS})"
    add("--workers", type=int, metavar="K", help=meaning)


def number(text: str) -> float:
    """Parse a number such that ``10`` is a whole one, and ``10.0`` a real one."""
    return int(text) if text.removeprefix("-").isdecimal() else float(text)


def _run(args: argparse.Namespace) -> None:
    from simstudy.api.runner import run_study
    from simstudy.engine.folder import run_folder
    from simstudy.study.study import load_study

    study = load_study(args.study, args.overrides)
    folder = run_folder(study, args.out)
    with contextlib.ExitStack() as stack:
        is_local = study.config.cluster.get("name") == "local"
        if study.code and is_local and not study.config.cluster.get("dask"):  # it needs no Dask
            stack.enter_context(start_up.without_dask())
            stack.enter_context(start_up.importing_meanwhile("xarray", "zarr"))
        run_study(study, folder, progress=True, redo=args.redo, recompute=args.recompute)
    log.info("Done. For tables and figures: simstudy report %s", as_argument(folder))
    print(folder)


def _drop(args: argparse.Namespace) -> None:
    print(api.drop(args.folder, args.condition))


def _plan(args: argparse.Namespace) -> None:
    plan = api.plan(args.study, args.overrides)
    print(f"cells         {plan.cells:,} ({plan.tests:,} distinct)")
    print(f"replications  {plan.replications:,}")
    print(f"chunks        {plan.chunks:,}")
    print(f"core-hours    {plan.core_hours:.3g} ({plan.core_hours * 60:,.1f} minutes on one core)")
    print(f"disk          {size_text(plan.gigabytes * 1e9)}")


def _list(args: argparse.Namespace) -> None:
    from simstudy.core.validation import unknown

    groups = api.available()
    names = [name for entries in groups.values() for name in entries]
    if args.name and args.name not in names:
        raise unknown("study, DGP or method", args.name, set(names))
    for group, entries in groups.items():
        chosen = {name: entry for name, entry in entries.items() if args.name in (None, name)}
        if chosen:
            print(group.upper())
        for name, entry in chosen.items():
            print(f"  {name}: {entry['summary']}")
            for option, (default, meaning) in entry["parameters"].items():
                value = default if isinstance(default, str) else json.dumps(default, default=str)
                print(f"      {f'{option}={value}':<28} {meaning}".rstrip())
            print()


def _new(args: argparse.Namespace) -> None:
    path = api.new_study(args.name)
    print(path, path.with_suffix(".py"), sep="\n")
    log.info("Next: simstudy run %s", as_argument(path))


def _solve(args: argparse.Namespace) -> None:
    names = "vary", "between", "target", "measure", "budget", "out", "redo"
    found = api.solve(args.study, args.overrides, **{name: getattr(args, name) for name in names})
    print(found.drop(columns="note").to_string(index=False, float_format="{:.6g}".format))


def _compile(args: argparse.Namespace) -> None:
    from simstudy.core.cache import cache_root
    from simstudy.core.capacity import default_workers
    from simstudy.study.compiling import compile_all

    if args.workers is not None and args.workers < 1:
        raise InputError(f"--workers {args.workers}: must be 1 or more")
    compile_all(args.workers or min(default_workers(), _MOST_COMPILERS))
    print(cache_root())
