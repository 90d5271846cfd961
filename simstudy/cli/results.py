"""The commands that start from a run folder: report, export, status and replay."""

import argparse
import json
import logging
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simstudy.api import results as api
from simstudy.api.records import records_csv
from simstudy.cli.arguments import (
    add_command,
    as_argument,
)
from simstudy.cli.jobs import print_outstanding
from simstudy.core.errors import InputError
from simstudy.core.files import replacing
from simstudy.core.paths import user_path
from simstudy.core.terminal import command_line

log = logging.getLogger(__name__)
_MOST_LINES = 15


def add_commands(commands: Any) -> None:
    meaning = "the run folder (default: the latest in runs/)"
    optional_folder = {"nargs": "?", "metavar": "DIR", "help": meaning}

    add = add_command(
        commands, "report", _report, "write the tables, figures and HTML page of a run"
    )
    add("folder", **optional_folder)
    add("--out", metavar="DIR", help="default: report/ in the run folder")
    add("--layout", metavar="STUDY", help="use the report section of this study or YAML file")

    add = add_command(commands, "export", _export, "print the results of a run as CSV")
    add("folder", **optional_folder)
    add("--records", action="store_true", help="print a row for every replication instead")
    add("--out", metavar="FILE", help="write it to this file, in UTF-8")

    add = add_command(commands, "status", _status, "show what is done, missing and failed")
    add("folder", **optional_folder)

    add = add_command(commands, "replay", _replay, "make one replication again")
    add("folder", metavar="DIR", help="the run folder")
    meaning = "the cell and the replication (from 0), such as phi=1 n=50 replication=17"
    add("overrides", nargs="*", default=[], metavar="axis=value", help=meaning)
    add("--json", action="store_true", help="print one JSON object")
    add("--run-code", action="store_true", help="allow a user's function stored in DIR to run")


def _folder(args: argparse.Namespace) -> Path:
    if args.folder:
        named = Path("runs", args.folder)
        if not user_path(args.folder).exists() and (named / "study.json").is_file():
            raise InputError(f"{args.folder} holds no run. Did you mean {as_argument(named)}?")
        return user_path(args.folder)
    runs = sorted(Path("runs").glob("*/study.json"), key=lambda path: path.stat().st_mtime)
    if not runs:
        raise InputError("there is no run in runs/: name the run folder")
    log.info("Using %s", runs[-1].parent)
    return runs[-1].parent


def _report(args: argparse.Namespace) -> None:
    print(api.write_report(_folder(args), out=args.out, layout=args.layout))


def _export(args: argparse.Namespace) -> None:
    folder = _folder(args)
    parts = records_csv(folder) if args.records else [api.export(folder)]
    if args.out is None:
        sys.stdout.writelines(parts)
        return
    path = user_path(args.out)
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"--out {args.out}: name a file in a folder that exists")
    with replacing(path) as file:
        file.writelines(part.encode() for part in parts)


def _as_arguments(at: Mapping[str, Any]) -> str:
    from simstudy.study.grid import label

    return command_line(f"{axis}={label(value)}" for axis, value in at.items())


def _last_command(folder: Path) -> str:
    """Which of ``run`` and ``solve`` last added to the folder."""
    from simstudy.store.manifest import FILE, Manifest

    commands = Manifest.read(folder).commands if (folder / FILE).exists() else []
    is_solve = commands and commands[-1].startswith(("simstudy solve", "simstudy.solve"))
    return "solve" if is_solve else "run"


def _status(args: argparse.Namespace) -> None:
    folder = _folder(args)
    state = api.run_status(folder)
    print(f"cells         {state.cells - len(state.unfinished):,} of {state.cells:,} complete")
    print(f"replications  {state.done:,} done, {state.planned - state.done:,} missing")
    print(f"failed        {sum(state.failures.values()):,}")
    for reason, count in (state.failures | state.exceptions).items():
        print(f"  {count:>9,}   {reason}")
    if state.examples:
        print("To look at a failure:")
    for example in state.examples:
        flag = " --run-code" if state.has_own_code else ""
        print(f"  simstudy replay {as_argument(folder)} {_as_arguments(example)}{flag}")
    if state.warned:
        print(f"warned        {sum(cell['warning_counts'] for cell in state.warned):,}")
    for message, count in state.warnings.items():
        print(f"  {count:>9,}   {message}")
    for cell in state.warned[:_MOST_LINES]:
        count, done = cell.pop("warning_counts"), cell.pop("replications")
        print(f"  {_as_arguments(cell)}: {count:,} of {done:,} warned")
    if len(state.warned) > _MOST_LINES:
        print(f"  and {len(state.warned) - _MOST_LINES:,} more cells")
    for caution in state.cautions:
        print(f"Caution: {caution}.")
    way = "merge`, then `simstudy jobs" if print_outstanding(folder) else _last_command(folder)
    if state.unfinished:
        print(f"Unfinished (repeat `simstudy {way}` to go on):")
    for cell in state.unfinished[:_MOST_LINES]:
        done, planned = cell.pop("replications"), cell.pop("planned")
        print(f"  {_as_arguments(cell)}: {done:,} of {planned:,}")
    if len(state.unfinished) > _MOST_LINES:
        print(f"  and {len(state.unfinished) - _MOST_LINES:,} more; `simstudy export` lists all")


def _replay(args: argparse.Namespace) -> None:
    cell = {}
    for word in args.overrides:
        axis, equals, text = word.partition("=")
        if not equals:
            raise InputError(f"'{word}': name the cell as axis=value, such as n=50")
        cell[axis] = text
    replication = cell.pop("replication", "")  # an axis of that name is `grid.replication`
    if not replication.removeprefix("-").isdecimal():
        raise InputError("say which replication, such as replication=0")
    cell = {axis.removeprefix("grid."): text for axis, text in cell.items()}
    found = api.replay(args.folder, cell, int(replication), run_code=args.run_code)
    result = found.result | {"matches_stored": found.matches_stored}
    from simstudy.cli import data_text

    if args.json:
        print(json.dumps(data_text.plain(result | {"series": found.series})))
        return
    numbers = result.pop("numbers", {})
    for name, value in [*result.items(), *numbers.items()]:
        print(f"# {name}: {value}".replace("\n", "\n# "))
    print(data_text.text(found.series))
