"""The scripts, submit files and instructions of a bundle."""

import math
import sys
from pathlib import Path
from typing import Any

from simstudy.clusters import image, slurm, templates
from simstudy.clusters.packing import Job
from simstudy.clusters.templates import absolute, needs_same_files
from simstudy.core.wording import duration_text, size_text
from simstudy.study.cluster_section import JobOptions

_MOST_IDLE = 2_000
_ARRAY_SIZE = 1_000
_SPARE_MINUTES = 10
_CHECKPOINT_SECONDS = (300, 3600)
_LEAST_MEGABYTES_TO_MERGE = 4096


def write(
    folder: Path,
    scheduler: str,
    options: JobOptions,
    jobs: list[Job],
    container: image.Image | None,
    more: dict[str, Any],
) -> None:
    """Write the files into ``folder``. ``more`` has further values for their templates."""
    values = _values(scheduler, options, jobs, container) | more
    for name in ("job.sh", "submit.sh"):
        templates.write(folder / name, values, 0o777)
    own = ["jobs.sbatch", "next.sbatch"] if scheduler == "slurm" else ["jobs.sub", "node.sub"]
    if scheduler != "slurm" and values["round"] == 1:
        own += ["rounds.dag", "next.sh"]
    for name in (*own, "README.txt"):
        templates.write(folder / name, values)


def write_round(path: Path, bundle: str, jobs: int, throttle: int | None) -> None:
    """Write the DAG of a round. Each job is a node, as a failed node loses all its jobs."""
    values = {"bundle": bundle, "jobs": jobs, "throttle": throttle}
    path.write_text(templates.render("round.dag", values), newline="\n")


def _values(
    scheduler: str, options: JobOptions, jobs: list[Job], container: image.Image | None
) -> dict[str, Any]:
    if container:
        python = options.python or "python3"
    else:
        python = absolute(options.python or sys.executable)
    longest, largest = max(job.seconds for job in jobs), max(job.size for job in jobs)
    numbers, size = range(len(jobs)), options.array_size or _ARRAY_SIZE
    return {
        "scheduler": scheduler,
        "slurm": scheduler == "slurm",
        "ospool": scheduler == "ospool",
        "jobs": len(jobs),
        "arrays": [numbers[start : start + size] for start in numbers[::size]],
        "max_idle": _MOST_IDLE if len(jobs) > _MOST_IDLE else None,
        "throttle": options.throttle,
        "rounds": options.rounds,
        "longest": duration_text(longest),
        "total": duration_text(sum(job.seconds for job in jobs)),
        "largest": size_text(largest),
        # A checkpoint is written beside the one before it.
        "kilobytes": (4 if container else 1) * 2**20 + 2**20 * int(2.5 * largest / 2**30 + 0.9),
        "minutes": math.ceil(2 * max(longest, options.duration) / 60) + _SPARE_MINUTES,
        "megabytes": options.memory,
        "megabytes_to_merge": max(options.memory, _LEAST_MEGABYTES_TO_MERGE),
        "account": options.account,
        "partition": options.partition,
        "rival_variables": slurm.rival_variables(options.partition, options.account),
        "checkpoint_seconds": _checkpoint_seconds(longest),
        "python": python,
        "own_python": sys.executable,
        "same_files": scheduler == "htcondor" and not container and needs_same_files(python),
        "image": container,
    }


def _checkpoint_seconds(longest: float) -> int:
    """The time between checkpoints: an hour, or a third of a job of up to 90 minutes.

    >>> [_checkpoint_seconds(60 * minutes) for minutes in (2, 30, 89, 91, 600)]
    [300, 600, 1780, 3600, 3600]
    """
    least, hour = _CHECKPOINT_SECONDS
    return hour if longest > 1.5 * hour else max(math.ceil(longest / 3), least)
