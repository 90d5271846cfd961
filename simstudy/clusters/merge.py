"""Merging the outputs of jobs into their run folder. This never runs a user's code.

The output of a job that has done all its work is deleted once its records are stored.
"""

import functools
import itertools
import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from simstudy.analysis.own_measures import OUTDATED
from simstudy.clusters import assignments
from simstudy.clusters.assignments import BUNDLES
from simstudy.clusters.price_list import PriceList
from simstudy.core import failure
from simstudy.core.errors import InputError, SimstudyError
from simstudy.core.records import Piece
from simstudy.core.terminal import quoted
from simstudy.core.timing import Timing
from simstudy.store import job_output
from simstudy.store.lease import locked
from simstudy.store.manifest import Manifest
from simstudy.store.set_aside import remove_replaced
from simstudy.store.store import Store, missing_from, replications_in

log = logging.getLogger(__name__)
_BATCH_BYTES = 2**28


@dataclass
class Merged:
    """What a merge found.

    Attributes
    ----------
    added, duplicates : int
        Replications that were new, and those that the run already had.
    damaged : list of Path
        Outputs that failed a checksum. Their intact parts were taken.
    refused : list of Path
        Outputs of another study. Nothing was taken from them.
    missing : dict
        The replications still to be computed, by the description of their test.
    may_need_more : bool
        The study has a ``target_mcse``, for which `write_jobs` may find further work.
    failed : dict
        How many of the new replications failed, by their message or reason, commonest first.
    warned : int
        How many of them gave a warning.
    cautions : list of str
        Reasons to distrust the results so far, as `run` and the report give them.
    """

    added: int = 0
    duplicates: int = 0
    damaged: list[Path] = field(default_factory=list)
    refused: list[Path] = field(default_factory=list)
    missing: dict[str, list[range]] = field(default_factory=dict)
    may_need_more: bool = False
    failed: dict[str, int] = field(default_factory=dict)
    warned: int = 0
    cautions: list[str] = field(default_factory=list)


def merge_outputs(folder: Path) -> Merged:
    """See `simstudy.merge`."""
    if folder.absolute().parent.name == BUNDLES and (folder / assignments.FILE).is_file():
        run = folder.absolute().parents[1]
        raise InputError(f"{folder} is one bundle of a run: merge the run's folder, {run}")
    Manifest.read(folder)  # before the lock, which would create the folder
    try:
        with locked(folder):
            manifest, store = Manifest.read(folder), Store(folder)
            manifest.write(folder)  # in today's format, before any file of that format
            for path in store.verify():
                log.warning("%s is damaged, and counts as missing", path)
            store.drop_damaged()
            remove_replaced(manifest, store)
            merged = take_outputs(manifest, store)
            merged.cautions = update_cube(manifest, store)
    except OSError as error:
        raise SimstudyError(
            f"stopped: {error}. Nothing is lost; when that is mended, merge again"
        ) from error
    gaps = missing_from(store.done, manifest.targets())
    merged.missing = {str(manifest.units[unit]): spans for unit, spans in gaps.items()}
    advice = f". {'Once every job is merged, bring' if merged.missing else 'Bring'} them up to date"
    advice += f" with: {_run_command(manifest, folder)}"
    merged.cautions = [each + advice * (OUTDATED in each) for each in merged.cautions]
    for caution in merged.cautions:
        log.warning("%s", caution)
    merged.may_need_more = manifest.config.get("target_mcse") is not None
    return merged


def _run_command(manifest: Manifest, folder: Path) -> str:
    """The command or call that repeats the latest request in this folder."""
    command = next((c for c in manifest.commands[::-1] if not c.startswith("simstudy drop")), "")
    if command.startswith("simstudy."):
        return f"{command[:-1]}, out={str(folder)!r})"
    return f"{command} --out {quoted(str(folder))}"


def take_outputs(manifest: Manifest, store: Store) -> Merged:
    """Store the outputs' new records, under the caller's lock. Unfinished outputs stay."""
    merged, failed = Merged(), Counter[str]()

    def note(piece: Piece) -> None:
        merged.added += len(piece.table)
        merged.duplicates -= len(piece.table)
        merged.warned += len(piece.warnings)
        states = piece.table["status"]
        for row in states.nonzero()[0].tolist():
            failed[piece.messages.get(piece.start + row) or failure.REASONS[states[row]]] += 1

    prices, finished = PriceList(store.folder / BUNDLES), list[Path]()
    paths = sorted(p for p in store.folder.glob(f"{BUNDLES}/*/outputs/[!.]*") if p.is_file())
    jobs_of = functools.cache(lambda bundle: assignments.wanted_by_job(bundle, manifest))

    def pieces_of(path: Path) -> Iterator[tuple[str, Piece]]:
        """The pieces of one output. They count as duplicates until `note` finds them new."""
        with job_output.opened(path) as output:
            units = {u for u in output.spans if not manifest.is_set_aside(u, output.generation)}
            # A unit's id is a hash of the seed, the DGP and the method, with their versions.
            if not units <= manifest.units.keys():
                merged.refused.append(path)
                return
            if not output.is_whole:
                log.warning("%s is damaged; only its intact parts were taken", path)
                merged.damaged.append(path)
            merged.duplicates += replications_in({unit: output.done(unit) for unit in units})
            yield from output.pieces(name for name, unit in output.files.items() if unit in units)
        for unit, timing in output.notes.get("timings", {}).items():
            if unit in units:
                source = path.relative_to(store.folder).as_posix()
                store.timings.replace(unit, source, Timing(*timing))
        job = jobs_of(path.parents[1]).get(assignments.job_number(path))
        is_taken_whole = output.is_whole and units == output.spans.keys()
        if job and job.spans and is_taken_whole and not missing_from(output.done, job.spans):
            prices.add_job(output.notes)
            finished.append(path)

    for batch in _batches(paths):  # in batches, so that few records are on the disk twice
        store.add_all(itertools.chain.from_iterable(map(pieces_of, batch)), note)
        store.timings.save()
        if finished:
            prices.save()
        while finished:
            finished.pop().unlink(missing_ok=True)
    store.tidy(manifest.units)
    merged.failed = dict(failed.most_common())
    return merged


def _batches(paths: list[Path]) -> Iterator[list[Path]]:
    totals = itertools.accumulate(path.stat().st_size for path in paths)
    numbered = list(zip(paths, totals, strict=True))
    for _, batch in itertools.groupby(numbered, lambda pair: pair[1] // _BATCH_BYTES):
        yield [path for path, _ in batch]


def update_cube(manifest: Manifest, store: Store) -> list[str]:
    """Write the cube, and return the cautions about it."""
    from simstudy.analysis.cautions import cautions
    from simstudy.analysis.cube import write_cube

    return cautions(write_cube(manifest, store))
