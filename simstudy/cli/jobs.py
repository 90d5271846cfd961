"""``simstudy jobs`` and ``simstudy merge``."""

import argparse
import itertools
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simstudy.api import jobs as api
from simstudy.cli.studies import add_redo_arguments, add_study_arguments, as_argument
from simstudy.core.errors import InputError
from simstudy.core.paths import user_path
from simstudy.core.wording import counted, duration_text

if TYPE_CHECKING:
    from simstudy.clusters.job_status import Outstanding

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
    jobs = commands.add_parser("jobs", help=summary, description=f"{summary.capitalize()}.")
    add_study_arguments(jobs)
    jobs.add_argument("--scheduler", required=True, choices=["ospool", "htcondor", "slurm"])
    jobs.add_argument("--out", metavar="DIR", help="the run's folder (default: runs/NAME)")
    for name, (metavar, text) in _OPTIONS.items():
        jobs.add_argument(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
    jobs.add_argument(
        "--test",
        action="store_true",
        help="write only a few short jobs that touch every kind of cell, and measure them",
    )
    add_redo_arguments(jobs)
    jobs.set_defaults(handler=_jobs)

    summary = "take in the outputs of finished jobs, and list what is missing"
    merge = commands.add_parser("merge", help=summary, description=f"{summary.capitalize()}.")
    merge.add_argument("folder", metavar="DIR", help="the run's folder")
    merge.set_defaults(handler=_merge)


def _jobs(args: argparse.Namespace) -> None:
    names = ("scheduler", "out", "redo", "recompute", "test", *_OPTIONS)
    options = {name: getattr(args, name) for name in names}
    bundle = api.write_jobs(args.study, args.overrides, **options)
    print(bundle.instructions.rstrip() if bundle else "Nothing is missing: no jobs are needed.")


def print_outstanding(folder: Path) -> bool:
    """The part of ``simstudy status`` about jobs. Says whether there was any."""
    groups = api.outstanding(folder)
    if groups:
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
    _print_time_left([group for group in groups if group.bundle == groups[-1].bundle])
    return bool(groups)


def _print_time_left(groups: "list[Outstanding]") -> None:
    """The latest bundle tells it, since it has all the work that was missing before."""
    if not (left := sum(group.seconds_left for group in groups)):
        return
    text = f"Time left: about {duration_text(left)} on one core"
    if running := sum(len(g.numbers) for g in groups if g.state.endswith(("running", "RUNNING"))):
        wait = max(left / running, *(group.longest for group in groups))
        text += f", or up to {duration_text(wait)} with the {counted(running, 'job')} now running"
    print(text)


def _merge(args: argparse.Namespace) -> None:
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
        count = sum(len(gap) for gaps in merged.missing.values() for gap in gaps)
        print(f"Missing: {count:,} replications.")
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
