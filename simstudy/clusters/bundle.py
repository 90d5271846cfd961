"""Writing a bundle: independent jobs for the work that a run still lacks."""

import itertools
import json
import logging
import math
import shlex
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from simstudy._version import __version__
from simstudy.analysis.own_measures import evaluate_measures
from simstudy.analysis.precision import missing_work
from simstudy.clusters import image, slurm, templates
from simstudy.clusters.merge import BUNDLES, take_outputs, update_cube
from simstudy.clusters.packing import Job, estimated_costs, pack
from simstudy.core.errors import InputError, SimstudyError
from simstudy.core.units import units_to_json
from simstudy.core.validation import unknown, validated
from simstudy.engine.compute import groups
from simstudy.engine.folder import OpenRun, opened, run_folder
from simstudy.engine.provenance import record_provenance
from simstudy.study.cluster_section import JobOptions, absolute, check_folder, needs_same_files
from simstudy.study.request import Overrides, Source
from simstudy.study.study import load_study

log = logging.getLogger(__name__)

# By default HTCondor takes 20,000 jobs in one submission, and Slurm 10,000 from all users together.
MOST_JOBS = {"ospool": 20_000, "htcondor": 20_000, "slurm": 5_000}
_MOST_IDLE = 2_000
_ARRAY_SIZE = 1_000
_OSPOOL_SECONDS = 10 * 3600
_SPARE_MINUTES = 10
# OSPool advises a checkpoint every 1 to 5 hours, so its jobs must be long enough to reach one.
_OSPOOL_DURATION = "3h"
_CHECKPOINT_SECONDS = (300, 3600)


@dataclass(frozen=True)
class Bundle:
    """A bundle on disk.

    Attributes
    ----------
    folder : Path
    jobs : int
        How many jobs it has.
    instructions : str
        The commands to run next, as in its ``README.txt``.
    """

    folder: Path
    jobs: int
    instructions: str


def write_bundle(
    study: Source,
    overrides: Overrides,
    scheduler: str,
    out: str | Path | None,
    given: dict[str, Any],
    redo: bool = False,
    recompute: str | None = None,
) -> Bundle | None:
    """See `simstudy.write_jobs`. Options that are None in ``given`` take their defaults."""
    if scheduler not in MOST_JOBS:
        raise unknown("scheduler", scheduler, MOST_JOBS)
    design = load_study(study, overrides)
    flags = {key: str(value) for key, value in given.items() if value is not None}
    options = _options(scheduler, design.config.cluster, flags)
    folder = run_folder(design, out)
    check_folder(scheduler, folder)
    named = {"scheduler": scheduler, "out": str(folder), **flags}
    if design.request.is_python:
        command = design.request.call("write_jobs", **named)
    else:
        command = _command([str(study), *overrides], named)
    try:
        with opened(design, folder, redo, recompute) as run:
            merged = take_outputs(run.manifest, run.store)
            for path in merged.refused:
                log.warning("%s is from another study, and was left out", path)
            if merged.added:
                log.info("Merged %s replications from earlier jobs", f"{merged.added:,}")
                if merged.failed:
                    log.warning("%s of them failed", f"{sum(merged.failed.values()):,}")
            missing = missing_work(run.study, run.store)
            record_provenance(run, missing)
            evaluate_measures(run)
            has_summaries = run.manifest.summaries and any(map(run.store.done, run.manifest.units))
            cautions = run.manifest.cautions()
            if merged.added or redo or recompute or has_summaries:
                cautions = update_cube(run.manifest, run.store)
            for caution in cautions:
                log.warning("%s", caution)
            return _write(run, missing, scheduler, options, command) if missing else None
    except OSError as error:
        raise SimstudyError(f"cannot write the bundle: {error}") from error


def _command(words: list[str], options: dict[str, str]) -> str:
    for key, value in options.items():
        flag = f"--{key.replace('_', '-')}"
        words = [*words, *([f"{flag}={value}"] if value.startswith("-") else [flag, value])]
    return shlex.join(["simstudy", "jobs", *words])


def _options(scheduler: str, cluster: dict[str, Any], flags: dict[str, str]) -> JobOptions:
    """A study's ``cluster`` section for the same scheduler gives the defaults."""
    inherited = cluster if cluster.get("name") == scheduler else {}
    values = {k: v for k, v in inherited.items() if k in JobOptions.model_fields and v is not None}
    values |= flags
    if scheduler == "ospool":
        values.setdefault("duration", _OSPOOL_DURATION)
        if "python" not in values:
            values.setdefault("container", image.BUILD)
    try:
        options = validated(JobOptions, values, "--")
    except InputError as error:
        text = str(error).replace("max_jobs", "max-jobs").replace("array_size", "array-size")
        raise InputError(text) from None
    for_slurm = {"--partition": options.partition, "--array-size": options.array_size}
    for flag, value in for_slurm.items():
        if value and scheduler != "slurm":
            raise InputError(f"{flag} is for Slurm only")
    if scheduler == "ospool" and options.duration > _OSPOOL_SECONDS:
        raise InputError("--duration: OSPool asks for jobs of at most 10h")
    if options.container:
        image.check(options.container, scheduler)
    return options


def _write(
    run: OpenRun, missing: dict[str, list[range]], scheduler: str, options: JobOptions, command: str
) -> Bundle:
    together = groups(missing, run.study.units)
    costs = estimated_costs(together, run.study.units, run.study.config.timeout)
    most = options.max_jobs or MOST_JOBS[scheduler]
    jobs = list(itertools.islice(pack(together, costs, options.duration), most))
    packed = sum(stop - start for job in jobs for _, start, stop in job.work)
    left_out = sum(len(gap) for gaps in missing.values() for gap in gaps) - packed

    home = run.store.folder / BUNDLES
    taken = [int(path.name) for path in home.glob("*") if path.name.isdecimal()]
    final, draft = home / str(max(taken, default=0) + 1), home / ".draft"
    shutil.rmtree(draft, ignore_errors=True)
    for name in ("outputs", "logs"):
        (draft / name).mkdir(parents=True)
    _write_data(draft, run, jobs)
    projects = [run.study.project] if run.study.project else []
    container = None
    if options.container:
        container = image.attach(options.container, scheduler, draft, projects)
    values = _script_values(scheduler, options, jobs, container) | {
        "bundle": _as_argument(final),
        "run": _as_argument(run.store.folder),
        "again": command,
        "replications": packed,
        "left_out": left_out,
        "is_first": not taken,
        "is_coarse": len(jobs) < 10 and jobs[0].seconds > 1800 and not left_out,
        "is_built": container and (draft / container.file).exists(),
    }
    for name in ("job.sh", "submit.sh"):
        templates.write(draft / name, values, 0o777)
    for name in ("jobs.sbatch" if scheduler == "slurm" else "jobs.sub", "README.txt"):
        templates.write(draft / name, values)
    draft.rename(final)
    instructions = (final / "README.txt").read_text(encoding="utf-8", errors="replace")
    return Bundle(final, len(jobs), instructions)


def _write_data(folder: Path, run: OpenRun, jobs: list[Job]) -> None:
    units = {unit: run.study.units[unit] for job in jobs for unit, _, _ in job.work}
    manifest = {
        "simstudy": __version__,
        **units_to_json(units),
        "timeout": run.study.config.timeout,
        "generation": run.manifest.generation,
        "jobs": [{"seconds": round(job.seconds, 3), "work": job.work} for job in jobs],
    }
    (folder / "manifest.json").write_text(json.dumps(manifest))
    config = yaml.safe_dump(run.manifest.config, sort_keys=False, default_flow_style=None)
    (folder / "config.yaml").write_text(config)


def _script_values(
    scheduler: str, options: JobOptions, jobs: list[Job], container: image.Image | None
) -> dict[str, Any]:
    if container:
        python = options.python or "python3"
    else:
        python = absolute(options.python or sys.executable)
    longest = max(job.seconds for job in jobs)
    numbers, size = range(len(jobs)), options.array_size or _ARRAY_SIZE
    return {
        "scheduler": scheduler,
        "slurm": scheduler == "slurm",
        "ospool": scheduler == "ospool",
        "jobs": len(jobs),
        "arrays": [numbers[start : start + size] for start in numbers[::size]],
        "max_idle": _MOST_IDLE if len(jobs) > _MOST_IDLE else None,
        "longest": _duration_text(longest),
        "total": _duration_text(sum(job.seconds for job in jobs)),
        "minutes": math.ceil(2 * max(longest, options.duration) / 60) + _SPARE_MINUTES,
        "megabytes": options.memory,
        "account": options.account,
        "partition": options.partition,
        "rival_variables": slurm.rival_variables(options.partition, options.account),
        "checkpoint_seconds": _checkpoint_seconds(longest),
        "python": python,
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


def _as_argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)


def _duration_text(seconds: float) -> str:
    """
    >>> _duration_text(0.2), _duration_text(1500), _duration_text(4e6)
    ('1 s', '25 min', '1,111.1 h')
    """
    if seconds < 120:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
