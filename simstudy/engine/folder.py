"""Opening a run folder for a study: lock it, check that the two agree, and record the request."""

import contextlib
import json
import logging
import re
import reprlib
import shlex
from collections.abc import Iterator, Set
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simstudy.core.errors import DamagedError, InputError
from simstudy.core.paths import user_path
from simstudy.core.units import Cell, Label
from simstudy.engine import redo as redoing
from simstudy.engine.requests import extended, manifest_of
from simstudy.engine.trial import tried
from simstudy.store import manifest as manifests
from simstudy.store.lock import locked
from simstudy.store.manifest import Manifest
from simstudy.store.set_aside import copy_aside, remove_replaced
from simstudy.store.store import Store
from simstudy.study import grid
from simstudy.study.existing_run import ExistingRun
from simstudy.study.study import Study
from simstudy.usercode.process import close_host

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class OpenRun:
    study: Study  # with any further levels that the folder holds
    manifest: Manifest
    store: Store


def run_folder(study: Study, out: str | Path | None) -> Path:
    return user_path(out) if out else Path("runs", study.config.name)


@contextlib.contextmanager
def opened(
    study: Study, folder: Path, redo: bool = False, recompute: str | None = None
) -> Iterator[OpenRun]:
    """Lock a run folder and add the study to it. See `simstudy.run` for the two options."""
    if (folder / "cube.zarr").exists() and not any(
        (folder / name).exists() for name in (manifests.FILE, "records")
    ):
        raise InputError(
            f"{folder} holds a cube without its records, which a run would overwrite. "
            "Choose another --out"
        )
    if recompute is not None:  # refuse a mistaken condition before any work is done
        _matching("recompute", recompute, manifest_of(study))
    study = tried(study)
    with locked(folder):
        store, stored = Store(folder), None
        if (folder / manifests.FILE).exists():
            try:
                stored = Manifest.read(folder)
            except DamagedError:
                # Records are filed under a hash of their settings, so none can be mistaken.
                log.warning("%s is damaged; writing it again", folder / manifests.FILE)
        damaged = store.verify()
        if stored is None:
            manifest = manifest_of(study)
        else:
            remove_replaced(stored, store)
            study, manifest = _going_on(stored, study, store, redo)
            if recompute is not None:
                manifest = _recomputing(recompute, study, stored, manifest, store)
        manifest.write(folder)
        for path in damaged:
            log.warning("%s is damaged; its replications will be computed again", path)
        store.drop_damaged()
        remove_replaced(manifest, store)
        _warn_of_left_out(study, manifest, folder)
        try:
            yield OpenRun(study, manifest, store)
        finally:
            close_host()


def _going_on(stored: Manifest, study: Study, store: Store, redo: bool) -> tuple[Study, Manifest]:
    study, changes = redoing.compared(stored, study)
    if changes and not redo:
        again, out = ("redo=True", "out=") if study.request.is_python else ("--redo", "--out")
        raise InputError(
            f"{store.folder} holds results of other code: {redoing.described(changes)}. Nothing "
            "was changed. To compute just those cells again and set their records aside, add "
            f"{again}. Or give this run its own folder with {out}"
        )
    kept = redoing.without(stored, changes)
    kept.listed_late = redoing.listed_late(kept, study, store)
    study = study.going_on_from(ExistingRun(kept.levels, kept.cells, kept.units))
    manifest = extended(kept, study, store.folder)
    if changes:
        cells = _using(stored.cells, stored.units.keys() - kept.units.keys())
        place, what = copy_aside(stored, cells, store), redoing.described(changes)
        log.warning("%s. The records of %d cells are set aside in %s", what, len(cells), place)
    return study, manifest


def _recomputing(
    condition: str, study: Study, stored: Manifest, manifest: Manifest, store: Store
) -> Manifest:
    """Set aside the stored units of the study's cells that meet the condition.

    A unit has one set of records, so the other cells that share it are computed again too.
    """
    chosen = _matching("recompute", condition, manifest_of(study))
    units = {unit for cell in chosen for unit in cell.units.values() if unit in stored.units}
    if any(map(store.done, units)):
        cells = _using(stored.cells, units)
        log.warning(
            "The records of %d cells are set aside in %s. To resume later, leave out %s",
            len(cells),
            copy_aside(stored, cells, store),
            "recompute=" if study.request.is_python else "--recompute",
        )
    for cell in _using(manifest.cells, units):
        cell.replications = min(cell.replications, study.config.replications)
    matching = _matching("recompute", condition, manifest)
    if others := len(_using(matching, manifest.units.keys() - study.units.keys())):
        log.warning(
            "%d more cells meet the condition, but are not asked for: they are kept", others
        )
    return manifest.replacing(units)


@contextlib.contextmanager
def dropping(folder: Path, condition: str) -> Iterator[tuple[Manifest, Store, Path]]:
    """Drop cells, and keep the lock. Gives what is left, and the folder of the dropped cells."""
    Manifest.read(folder)  # before the lock, which would create the folder
    with locked(folder):
        stored, store = Manifest.read(folder), Store(folder)
        cells = _matching("drop", condition, stored)
        if len(cells) == len(stored.cells):
            raise InputError(
                f"every cell of {folder} meets {condition!r}, so no run would be left. Nothing was "
                "changed. To start again, move the folder away"
            )
        for path in store.verify():
            log.warning("%s is damaged, and counts as missing", path)
        remove_replaced(stored, store)
        place, dropped = copy_aside(stored, cells, store), set(map(id, cells))
        kept = stored.restricted_to([cell for cell in stored.cells if id(cell) not in dropped])
        manifest = kept.replacing(stored.units.keys() - kept.units.keys())
        command = shlex.join(["simstudy", "drop", f"runs/{stored.config['name']}", condition])
        manifest.commands = [*stored.commands, command]
        manifest.write(folder)
        store.drop_damaged()
        remove_replaced(manifest, store)
        log.info("Dropped %d of %d cells, and set them aside", len(cells), len(stored.cells))
        yield manifest, store, place


def _matching(key: str, condition: str, manifest: Manifest) -> list[Cell]:
    """The cells that meet a condition; an InputError if there are none."""
    if not isinstance(condition, str):
        raise InputError(f"{key} takes a condition as text, such as 'n == 50' or 'True'")
    holds = grid.condition(key, condition, manifest.axes)
    values = {axis: _values(axis, manifest) for axis in manifest.axes}
    cells = [c for c in manifest.cells if holds({a: values[a][x] for a, x in c.at.items()})]
    if not cells:
        axes = "; ".join(f"{a}: {reprlib.repr(list(each.values()))}" for a, each in values.items())
        raise InputError(f"{key}: no cell meets {condition!r}. The axes are {axes}")
    return cells


def _values(axis: str, manifest: Manifest) -> dict[Label, Any]:
    """The value behind each label of an axis, as `where` sees it: True for the label 'true'."""
    found: dict[Label, Any] = {label: label for label in manifest.axes[axis]}
    if axis in manifest.label_axes.values():
        return found
    for label in found:
        if isinstance(label, str) and (label in ("true", "false", "null") or label[:1] in "[{"):
            with contextlib.suppress(ValueError):
                found[label] = json.loads(label)
    written = {grid.label(value): value for value in manifest.config["grid"].get(axis, [])}
    return {
        label: value if written.get(label) != label else label for label, value in found.items()
    }


def _using(cells: list[Cell], units: Set[str]) -> list[Cell]:
    return [cell for cell in cells if not units.isdisjoint(cell.units.values())]


def _warn_of_left_out(study: Study, manifest: Manifest, folder: Path) -> None:
    """A method or DGP that was renamed or removed stays in the cube until it is dropped."""
    conditions = []
    for axis in manifest.label_axes.values():
        held = {cell.at[axis] for cell in manifest.cells} - set(study.axes[axis])
        if labels := [label for label in manifest.axes[axis] if label in held]:
            conditions.append(f"{axis} in {labels!r}")
    if condition := " or ".join(conditions):
        if study.request.is_python:
            command = f"simstudy.drop({str(folder)!r}, {condition!r})"
        else:  # in double quotes, where those are safe, since the labels have single ones
            is_plain = re.fullmatch(r"[\w ',.\[\]-]+", condition)
            quoted = f'"{condition}"' if is_plain else shlex.quote(condition)
            command = f"simstudy drop {shlex.quote(str(folder))} {quoted}"
        log.warning(
            "The cube keeps cells that this request leaves out. To remove them: %s", command
        )
