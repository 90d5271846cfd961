"""``simstudy jobs`` and ``simstudy merge``."""

import argparse
import itertools
from pathlib import Path
from typing import Any

from simstudy.api import jobs as api
from simstudy.cli.arguments import (
    add_command,
    add_folder_arguments,
    add_study_arguments,
    as_argument,
)
from simstudy.core.errors import InputError
from simstudy.core.paths import user_path
from simstudy.core.wording import counted, duration_text

_MOST_LISTED = 20
_OPTIONS = {
    "duration": ("TIME", "estimated work in one job, such as 2h (default: 30m; 3h on OSPool)"),
    "memory": ("SIZE", "memory for one job (default: 2GB, or what a --test measured)"),
    "python": ("PATH", "the Python that jobs run (default: this one, or the container's)"),
    "container": (
        "IMAGE",
        "an Apptainer image, as a file or a URL; 'build' writes the files to build one from "
        "(the default on OSPool, unless --python is given); osdf:///FOLDER/ builds it there",
    ),
    "account": ("NAME", "the OSPool project, HTCondor accounting group or Slurm account"),
    "partition": ("NAME", "the Slurm partition"),
    "max_jobs": ("N", "the most jobs in this bundle (default: 20000; 5000 on Slurm)"),
    "array_size": ("N", "the most jobs in one Slurm array (default: 1000)"),
    "throttle": ("N", "the most jobs that run at a time (default: no limit)"),
    "rounds": ("N", "the most rounds of jobs that `submit.sh --all` sends (default: 3)"),
}


def add_commands(commands: Any) -> None:
    summary = "write a bundle of independent jobs for all that a run lacks"
    add = add_command(commands, "jobs", _jobs, summary)
    add_study_arguments(add)
    add("--scheduler", required=True, choices=["ospool", "htcondor", "slurm"])
    add_folder_arguments(add)
    for name, (metavar, text) in _OPTIONS.items():
        add(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
    meaning = "write only a few short jobs that touch every kind of cell, and measure them"
    add("--test", action="store_true", help=meaning)

    summary = "take in the outputs of finished jobs, and list what is missing"
    add = add_command(commands, "merge", _merge, summary)
    add("folder", metavar="DIR", help="the run folder")


def _jobs(args: argparse.Namespace) -> None:
    names = ("scheduler", "out", "redo", "recompute", "test", *_OPTIONS)
    options = {name: getattr(args, name) for name in names}
    bundle = api.write_jobs(args.study, args.overrides, **options)
    print(bundle.instructions.rstrip() if bundle else "Nothing is missing: no jobs are needed.")


def print_outstanding(folder: Path) -> bool:
    """Print the part of ``simstudy status`` about jobs, and return whether there are any."""
    from simstudy.clusters.job_status import outstanding_jobs

    if not (groups := outstanding_jobs(folder)):
        return False
    print("Jobs whose work is not in the records:")
    # The latest bundles matter most.
    for group in groups[-_MOST_LISTED:]:
        count = len(group.numbers)
        numbers = ", ".join(map(str, group.numbers[:5]))
        more = f" and {count - 5:,} more" if count > 5 else ""
        print(f"  jobs/{group.bundle.name}, job{'s' * (count > 1)} {numbers}{more}: {group.state}")
    if others := sum(len(group.numbers) for group in groups[:-_MOST_LISTED]):
        print(f"  and {others:,} earlier jobs; see their logs/")
    if unmerged := sum(group.unmerged for group in groups):
        print(f"Done but not merged: {counted(unmerged, 'replication')}")
    # The latest bundle has all the work that was missing before it.
    latest = [group for group in groups if group.bundle == groups[-1].bundle]
    if left := sum(group.seconds_left for group in latest):
        text = f"Time left: about {duration_text(left)} on one core"
        active = (group for group in latest if group.state.endswith(("running", "RUNNING")))
        if running := sum(len(group.numbers) for group in active):
            wait = duration_text(max(left / running, *(group.longest for group in latest)))
            text += f", or up to {wait} with the {counted(running, 'job')} now running"
        print(text)
    return True


def _merge(args: argparse.Namespace) -> None:
    from simstudy.store.store import replications_in

    folder = user_path(args.folder)
    merged = api.merge(folder)
    print(f"Merged {merged.added:,} new replications; ignored {merged.duplicates:,} duplicates.")
    if merged.failed:
        print(f"Of the new replications, {sum(merged.failed.values()):,} failed:")
        for reason, count in itertools.islice(merged.failed.items(), _MOST_LISTED):
            print(f"  {count:>9,}   {reason}")
    if merged.warned:
        print(f"{merged.warned:,} gave warnings: simstudy status {as_argument(folder)}")
    if merged.missing:
        print(f"Missing: {replications_in(merged.missing):,} replications.")
        for test, gaps in itertools.islice(merged.missing.items(), _MOST_LISTED):
            spans = ", ".join(f"{gap[0]}-{gap[-1]}" for gap in gaps[:5])
            print(f"  {test}: {spans}{', ...' if gaps[5:] else ''}")
        if (others := len(merged.missing) - _MOST_LISTED) > 0:
            print(f"  and replications of {others:,} more tests")
        print(f"To see what became of their jobs: simstudy status {as_argument(folder)}")
        print("Once the queue is empty, repeat your `simstudy jobs` command for just these.")
    elif merged.may_need_more:
        print("Repeat your `simstudy jobs` command: target_mcse may call for more replications.")
    else:
        print(f"Nothing is missing. Next: simstudy report {as_argument(folder)}")
    if merged.refused:
        listed = "".join(f"\n  {path}" for path in merged.refused[:_MOST_LISTED])
        raise InputError(
            f"refused {len(merged.refused)} output(s) of another study, whose seed, DGP or method "
            f"is not this run's. Move them away:{listed}"
        )
