"""Merging the outputs of jobs into their run folder. This never runs a user's code."""

import logging
import shlex
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from simstudy.analysis.own_measures import OUTDATED
from simstudy.core import failure
from simstudy.core.errors import InputError, SimstudyError
from simstudy.core.records import Piece
from simstudy.store import job_output
from simstudy.store.lease import locked
from simstudy.store.manifest import Manifest
from simstudy.store.set_aside import remove_replaced
from simstudy.store.store import Store

log = logging.getLogger(__name__)
BUNDLES = "jobs"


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
    if folder.absolute().parent.name == BUNDLES and (folder / "manifest.json").is_file():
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
    for unit, count in manifest.targets().items():
        if gaps := store.missing(unit, range(count)):
            merged.missing[str(manifest.units[unit])] = gaps
    advice = f". {'Once every job is merged, bring' if merged.missing else 'Bring'} them up to date"
    advice += f" with: {_run_command(manifest, folder)}"
    merged.cautions = [each + advice * (OUTDATED in each) for each in merged.cautions]
    for caution in merged.cautions:
        log.warning("%s", caution)
    merged.may_need_more = manifest.config.get("target_mcse") is not None
    return merged


def _run_command(manifest: Manifest, folder: Path) -> str:
    """The latest request as a `run` into this folder, in Python if that is how it was made."""
    command = next((c for c in manifest.commands[::-1] if not c.startswith("simstudy drop")), "")
    if command.startswith("simstudy.run("):
        return f"{command[:-1]}, out={str(folder)!r})"
    return f"{command} --out {shlex.quote(str(folder))}"


def take_outputs(manifest: Manifest, store: Store) -> Merged:
    """Store the outputs' new records, under the caller's lock. Jobs may still use the files."""
    merged, failed = Merged(), Counter[str]()

    def note(piece: Piece) -> None:
        merged.added += len(piece.table)
        merged.duplicates -= len(piece.table)
        merged.warned += len(piece.warnings)
        states = piece.table["status"]
        for row in states.nonzero()[0].tolist():
            failed[piece.messages.get(piece.start + row) or failure.REASONS[states[row]]] += 1

    store.add_all(_pieces(manifest, store, merged), note)
    store.tidy(manifest.units)
    merged.failed = dict(failed.most_common())
    return merged


def _pieces(manifest: Manifest, store: Store, merged: Merged) -> Iterator[tuple[str, Piece]]:
    """The pieces in this study's outputs, counted as duplicates until they prove to be new."""
    for path in sorted(store.folder.glob(f"{BUNDLES}/*/outputs/[!.]*")):
        if not path.is_file():
            continue
        pieces, whole, generation, timings = job_output.read(path)
        pieces = [each for each in pieces if not manifest.is_set_aside(each[0], generation)]
        # A unit's id is a hash of the seed, the DGP and the method, with their versions.
        if any(unit not in manifest.units for unit, _ in pieces):
            merged.refused.append(path)
            continue
        if not whole:
            log.warning("%s is damaged; only its intact parts were taken", path)
            merged.damaged.append(path)
        merged.duplicates += sum(len(piece.table) for _, piece in pieces)
        for unit in timings.keys() & {unit for unit, _ in pieces}:
            store.timings.replace(unit, path.relative_to(store.folder).as_posix(), timings[unit])
        yield from pieces


def update_cube(manifest: Manifest, store: Store) -> list[str]:
    """Write the cube, and return the cautions about it."""
    from simstudy.analysis.cautions import cautions
    from simstudy.analysis.cube import write_cube

    return cautions(write_cube(manifest, store))
