"""The commands that start from a study: run, plan, list and new; and drop."""

import argparse
import contextlib
import json
import logging
from typing import Any

from simstudy.api import studies as api
from simstudy.cli import start_up
from simstudy.core.terminal import quoted
from simstudy.core.wording import size_text

log = logging.getLogger(__name__)


def add_study_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", help="a shipped name or the path of a YAML file")
    parser.add_argument(
        "overrides",
        nargs="*",
        default=[],
        metavar="key=value",
        help="such as replications=500 'grid.n=[50,100]' workers=2",
    )


def add_redo_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--redo",
        action="store_true",
        help="compute again the cells whose code or files have changed, and set the old aside",
    )
    parser.add_argument(
        "--recompute",
        metavar="CONDITION",
        help="compute again the cells that meet a condition as in `where`, such as 'n == 50', or "
        "True for all, and set their old records aside",
    )


def show_config(args: argparse.Namespace) -> None:
    import yaml

    from simstudy.core.validation import validated
    from simstudy.study.compose import compose
    from simstudy.study.config import Config

    config = validated(Config, compose(args.study, args.overrides)[0]).model_dump(mode="json")
    print(yaml.safe_dump(config, sort_keys=False, default_flow_style=None), end="")


def as_argument(path: object) -> str:
    """A path for a command that we print."""
    return quoted(f"./{path}" if str(path).startswith("-") else str(path))


def add_commands(commands: Any) -> None:
    run = commands.add_parser("run", help="run or resume a study")
    add_study_arguments(run)
    run.add_argument("--out", metavar="DIR", help="the run folder (default: runs/NAME)")
    add_redo_arguments(run)
    run.set_defaults(handler=_run)

    drop = commands.add_parser("drop", help="take cells out of a run, and set their records aside")
    drop.add_argument("folder", metavar="DIR", help="the run folder")
    drop.add_argument(
        "condition", metavar="CONDITION", help="as in `where`, such as \"method == 'old'\""
    )
    drop.set_defaults(handler=_drop)

    plan = commands.add_parser("plan", help="validate a study and estimate its cost")
    add_study_arguments(plan)
    plan.set_defaults(handler=_plan)

    listing = commands.add_parser("list", help="show the shipped studies, DGPs and methods")
    listing.add_argument("name", nargs="?", metavar="NAME", help="show only this one")
    listing.set_defaults(handler=_list)

    new = commands.add_parser("new", help="write a working study to start from")
    new.add_argument("name", metavar="NAME", help="writes NAME.yaml and NAME.py")
    new.set_defaults(handler=_new)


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
