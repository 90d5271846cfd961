"""Writing a bundle: independent jobs for the work that a run still lacks."""

import itertools
import logging
import math
import shlex
import shutil
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simstudy.analysis.own_measures import evaluate_measures
from simstudy.analysis.precision import missing_work
from simstudy.clusters import assignments, image, packages, scripts, slurm
from simstudy.clusters.assignments import ARCHIVES, BUNDLES
from simstudy.clusters.merge import merge_outputs, take_outputs, update_cube
from simstudy.clusters.order import Order, checked_options, with_defaults
from simstudy.clusters.packing import MOST_BYTES, Job, pack, pack_test
from simstudy.clusters.price_list import PriceList
from simstudy.core.capacity import one_core
from simstudy.core.errors import SimstudyError
from simstudy.core.files import patiently
from simstudy.core.validation import unknown
from simstudy.core.wording import size_text
from simstudy.engine.compute import groups
from simstudy.engine.folder import manifest_of, opened, run_folder
from simstudy.engine.pricing import kinds_of
from simstudy.engine.provenance import record_provenance
from simstudy.store.lease import locked
from simstudy.store.manifest import Manifest
from simstudy.store.store import Spans, Store, replications_in
from simstudy.study.cluster_section import JobOptions
from simstudy.study.request import Overrides, Source
from simstudy.study.study import load_study

log = logging.getLogger(__name__)

# By default HTCondor takes 20,000 jobs in one submission, and Slurm 10,000 from all users together.
MOST_JOBS = {"ospool": 20_000, "htcondor": 20_000, "slurm": 5_000}
_OSPOOL_QUOTA = 50e9  # bytes, of a user's home folder
_MEMORY_MARGIN, _LEAST_MEGABYTES = 1.5, 500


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


@one_core()
def write_bundle(
    study: Source,
    overrides: Overrides,
    scheduler: str,
    out: str | Path | None,
    given: dict[str, Any],
    redo: bool,
    recompute: str | None,
    test: bool,
) -> Bundle | None:
    """See `simstudy.write_jobs`. Options that are None in ``given`` take their defaults."""
    if scheduler not in MOST_JOBS:
        raise unknown("scheduler", scheduler, MOST_JOBS)
    loaded = load_study(study, overrides)
    flags = {key: str(value) for key, value in given.items() if value is not None}
    options = with_defaults(scheduler, loaded.config.cluster, flags)
    checked_options(scheduler, options)
    folder = run_folder(loaded, out)
    slurm.check_folder(scheduler, folder)
    named = {"scheduler": scheduler, "out": str(folder), **flags}
    if loaded.request.is_python:
        command = loaded.request.call("write_jobs", **named)
    else:
        command = _command([str(study), *overrides], named)
    try:
        with opened(loaded, folder, redo, recompute) as run:
            merged = take_outputs(run.manifest, run.store)
            for path in merged.refused:
                log.warning("%s is from another study, and was left out", path)
            if merged.added:
                log.info("Merged %s replications from earlier jobs", f"{merged.added:,}")
                if merged.failed:
                    log.warning("%s of them failed", f"{sum(merged.failed.values()):,}")
            asked = manifest_of(run.study)
            missing = missing_work(asked, run.store)
            record_provenance(run, missing)
            evaluate_measures(run)
            has_summaries = run.manifest.summaries and any(map(run.store.done, run.manifest.units))
            cautions = run.manifest.cautions()
            if merged.added or redo or recompute or has_summaries:
                cautions = update_cube(run.manifest, run.store)
            for caution in cautions:
                log.warning("%s", caution)
            if not missing:
                return None
            config = asked.config | {"timeout": run.study.config.timeout}
            order = Order(
                scheduler, options, command, str(Path.cwd()), config, [*asked.units], test
            )
            return _write(folder, run.manifest, missing, order)
    except OSError as error:
        raise SimstudyError(f"cannot write the bundle: {error}") from error


def _command(words: list[str], options: dict[str, str]) -> str:
    for key, value in options.items():
        flag = f"--{key.replace('_', '-')}"
        words = [*words, *([f"{flag}={value}"] if value.startswith("-") else [flag, value])]
    return shlex.join(["simstudy", "jobs", *words])


def next_bundle(folder: Path, order: Order, round_number: int) -> tuple[Bundle | None, int]:
    """Merge, and write the next round's bundle if one is needed and allowed.

    Returns the bundle or None, and the number of replications that are missing.
    """
    merged = merge_outputs(folder)
    log.info("Merged %s replications", f"{merged.added:,}")
    with locked(folder):
        manifest, units = Manifest.read(folder), set(order.units)
        cells = [cell for cell in manifest.cells if units.issuperset(cell.units.values())]
        asked = replace(manifest, config=order.config).restricted_to(cells)
        missing = missing_work(asked, Store(folder))
        count = replications_in(missing)
        if not missing or round_number > checked_options(order.scheduler, order.flags).rounds:
            return None, count
        return _write(folder, manifest, missing, replace(order, round=round_number)), count


def _packed(
    missing: Spans, manifest: Manifest, order: Order, options: JobOptions, price_list: PriceList
) -> list[Job]:
    """Time the units that have no price yet, and cut the work into as many jobs as allowed."""
    together = groups(missing, manifest.units)
    counts = {group: sum(map(len, gaps)) for group, gaps in together.items()}
    price_list.run_pilot(counts, manifest.units, order.config["timeout"])
    if order.is_test:
        kinds = kinds_of(list(together), manifest.units)
        jobs = pack_test({group: together[group] for group in kinds}, price_list.prices())
    else:
        jobs = pack(together, price_list.prices(), options.duration)
    return list(itertools.islice(jobs, options.max_jobs or MOST_JOBS[order.scheduler]))


def _write(run: Path, manifest: Manifest, missing: Spans, order: Order) -> Bundle:
    """Write the run's next bundle, which appears whole or not at all."""
    scheduler, options = order.scheduler, checked_options(order.scheduler, order.flags)
    home = run / BUNDLES
    price_list = PriceList(home)
    jobs = _packed(missing, manifest, order, options, price_list)
    units = {unit: manifest.units[unit] for job in jobs for unit, _, _ in job.work}
    projects = {unit.project.id: unit.project for unit in units.values() if unit.project}
    packed = sum(stop - start for job in jobs for _, start, stop in job.work)
    left_out = 0 if order.is_test else replications_in(missing) - packed
    size = sum(job.size for job in jobs)
    _warn_of_disk(run, size, scheduler)
    _warn_of_paths(
        {path for key in projects for path in price_list.outside.get(key, ())}, scheduler
    )
    is_memory_measured = price_list.megabytes and "memory" not in order.flags and not order.is_test
    if is_memory_measured:
        memory = 100 * math.ceil(_MEMORY_MARGIN * price_list.megabytes / 100)
        options = options.model_copy(update={"memory": max(memory, _LEAST_MEGABYTES)})

    taken = [int(path.name) for path in home.glob("*") if path.name.isdecimal()]
    final, draft = home / str(max(taken, default=0) + 1), home / ".draft"
    order = replace(order, first_bundle=order.first_bundle or final.name)
    shutil.rmtree(draft, ignore_errors=True)
    for name in ("outputs", "logs"):
        (draft / name).mkdir(parents=True)
    archive = assignments.write_archive(home, projects.values())
    settings = {"timeout": order.config["timeout"], "generation": manifest.generation}
    assignments.write(draft, jobs, units, archive, **settings, is_test=order.is_test)
    order.write(draft)
    container = shared = None
    if options.container:
        container = image.attach(options.container, scheduler, draft, projects.values())
    if archive:
        shared = image.shared_file(f"../{ARCHIVES}/{archive}", scheduler, container)
    values = {
        "bundle": _as_argument(final),
        "run": _as_argument(run),
        "again": order.command,
        "round": order.round,
        "first_bundle": order.first_bundle,
        "replications": packed,
        "left_out": left_out,
        "disk": size_text(size),
        "inputs": shared,
        "r_packages": packages.r_packages(projects.values()),
        "is_test": order.is_test,
        "is_first": not taken,
        "is_coarse": len(jobs) < 10 and jobs[0].seconds > 1800 and not left_out,
        "is_limited_by_size": any(job.size > 0.5 * MOST_BYTES for job in jobs)
        and max(job.seconds for job in jobs) < 0.5 * options.duration,
        "is_memory_measured": is_memory_measured,
        "is_built": container and (draft / container.file).exists(),
    }
    scripts.write(draft, scheduler, options, jobs, container, values)
    if scheduler != "slurm" and not order.is_test:
        workflow = draft if order.round == 1 else home / str(order.first_bundle)
        dag = workflow / f"round{order.round}.dag"
        scripts.write_round(dag, final.name, len(jobs), options.throttle)
    patiently(draft.rename, final)
    instructions = (final / "README.txt").read_text(encoding="utf-8", errors="replace")
    return Bundle(final, len(jobs), instructions)


def _warn_of_disk(run: Path, size: float, scheduler: str) -> None:
    free = shutil.disk_usage(run).free
    if size > 0.9 * free:
        room = f"{size_text(free)} are free under {run}"
    elif scheduler == "ospool" and size > 0.5 * _OSPOOL_QUOTA:
        room = f"OSPool's quota for your whole home folder is {size_text(_OSPOOL_QUOTA)}"
    else:
        return
    log.warning("The records will take about %s, and %s", size_text(size), room)


def _warn_of_paths(paths: Iterable[str], scheduler: str) -> None:
    for path in sorted(paths):
        log.warning(
            "Your code reads %s by its absolute path, which %s. Put the file in the study's "
            "folder and open it by a relative path, and it travels with the jobs",
            path,
            "jobs on OSPool cannot see" if scheduler == "ospool" else "every node must then see",
        )


def _as_argument(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)
