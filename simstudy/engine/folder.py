"""Opening a run folder for a study: lock it, check that their settings agree, and add the study."""

import contextlib
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from simstudy.core.errors import DamagedError, InputError
from simstudy.core.paths import user_path
from simstudy.core.terminal import command_line, quoted
from simstudy.core.units import Cell, Label
from simstudy.engine import redo as redoing
from simstudy.engine.evaluation import evaluate_truth
from simstudy.engine.trial import tried
from simstudy.store import manifest as manifests
from simstudy.store.lease import locked
from simstudy.store.manifest import Manifest
from simstudy.store.set_aside import copy_aside, remove_replaced
from simstudy.store.store import Store
from simstudy.study import grid
from simstudy.study.config import OPERATIONAL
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
        redoing.matching("recompute", recompute, manifest_of(study))
    study = tried(study, lambda study: recompute is not None or _may_lack(study, Store(folder)))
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
            study, manifest = _resumed(stored, study, store, redo)
        evaluate_truth(study, manifest, store)
        if recompute is not None:
            manifest = redoing.recomputing(recompute, study, stored or manifest, manifest, store)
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


def _may_lack(study: Study, store: Store) -> bool:
    wanted = range(study.config.replications)
    return bool(study.config.target_mcse) or any(store.missing(u, wanted) for u in study.units)


def _resumed(stored: Manifest, study: Study, store: Store, redo: bool) -> tuple[Study, Manifest]:
    """The study as it continues this folder, and the folder's next manifest."""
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
    manifest = _extended(kept, study, store.folder)
    if changes:
        cells = redoing.cells_using(stored.cells, stored.units.keys() - kept.units.keys())
        place, what = copy_aside(stored, cells, store), redoing.described(changes)
        log.warning("%s. The records of %d cells are set aside in %s", what, len(cells), place)
    return study, manifest


def _warn_of_left_out(study: Study, manifest: Manifest, folder: Path) -> None:
    """Name the methods and DGPs that stay in the cube although the study leaves them out."""
    conditions = []
    for axis in manifest.label_axes.values():
        left_out = {cell.at[axis] for cell in manifest.cells} - set(study.axes[axis])
        if labels := [label for label in manifest.axes[axis] if label in left_out]:
            conditions.append(f"{axis} in {labels!r}")
    if condition := " or ".join(conditions):
        if study.request.is_python:
            command = f"simstudy.drop({str(folder)!r}, {condition!r})"
        else:  # in double quotes, where those are safe, since the labels have single ones
            is_plain = re.fullmatch(r"[\w ',.\[\]-]+", condition)
            argument = f'"{condition}"' if is_plain else quoted(condition)
            command = f"simstudy drop {quoted(str(folder))} {argument}"
        log.warning(
            "The cube keeps cells that this request leaves out. To remove them: %s", command
        )


def manifest_of(study: Study) -> Manifest:
    config = study.config.model_dump(mode="json", exclude=set(OPERATIONAL))
    levels = config["levels"] = study.levels
    asked = config, [study.command], study.settings, study.axes, levels, study.cells, study.units
    summaries = study.summaries.described() if study.summaries else {}
    return Manifest(*asked, defaults=study.defaults, summaries=summaries)


def _extended(stored: Manifest, study: Study, folder: Path) -> Manifest:
    """A folder's manifest with a study added. Raises an InputError if their settings differ."""
    new = manifest_of(study)
    for section, options in study.unwritten.items():
        for option in options.keys() - stored.axes.keys() if section in stored.settings else ():
            stored.settings[section].setdefault(option, options[option])
    overrides = _keep_released_defaults(stored, new, study)
    differences = _differences(stored, new) or study.conflicts
    if overrides and not differences:
        raise InputError(
            f"{folder} holds results of a former default, since corrected. Nothing was changed. "
            "For the corrected test, give this run its own folder with --out. "
            f"To go on as before, add: {command_line(overrides)}"
        )
    same_axes = set(new.axes) == set(stored.axes)
    if not differences and not same_axes and not set(stored.units) <= set(new.units):
        differences = [f"the axes are {list(stored.axes)} there and {list(new.axes)} here"]
    if same_axes:
        cells = {_coordinates(cell, new): cell for cell in stored.cells}
        for cell in new.cells:
            old = cells.get(_coordinates(cell, new), cell)
            units = cell.units | old.units
            if not differences and not cell.units.items() <= units.items():
                differences = [f"the cell {cell.at} would be computed another way"]
            count = max(old.replications, cell.replications)
            cells[_coordinates(cell, new)] = Cell(cell.at, count, units)
        new.cells = list(cells.values())
        new.axes = {axis: _joined(stored.axes[axis], each) for axis, each in new.axes.items()}
        new.settings, new.units = stored.settings | new.settings, stored.units | new.units
        new.defaults = stored.defaults | new.defaults
        grid.check_size([len(new.levels), *map(len, new.axes.values())])
    if differences:
        raise InputError(
            f"{folder} holds results of other settings: {'; '.join(differences)}. "
            "Nothing was changed. Give this run its own folder with "
            + ("another 'name', or out=" if study.request.is_python else "--out")
        )
    new.replaced = [unit for unit in stored.replaced if unit not in new.units]
    new.generations, new.listed_late = stored.generations, stored.listed_late
    new.provenance = stored.provenance
    new.commands = [*(c for c in stored.commands if c != study.command), study.command]
    return new


def _keep_released_defaults(stored: Manifest, new: Manifest, study: Study) -> list[str]:
    """Give ``new`` the former defaults that a folder used, and return the overrides for them."""
    overrides = []
    for section, option, released, now in study.corrections:
        if stored.settings.get(section, {}).get(option) == released:
            new.settings[section][option] = released
            if now != released:
                overrides.append(f"{section}.{option}={released}")
    return overrides


def _differences(stored: Manifest, new: Manifest) -> list[str]:
    found = []
    for section in sorted(stored.settings.keys() & new.settings.keys()):
        there, here = stored.settings[section], new.settings[section]
        changed = [key for key in there if key in here and there[key] != here[key]]
        for key in ["name"] if "name" in changed else changed:
            name = f"{section}.{key}".lstrip(".")
            found.append(f"{name} is {there[key]} there and {here[key]} here")
    return list(dict.fromkeys(found))


def _coordinates(cell: Cell, manifest: Manifest) -> tuple[Label, ...]:
    return tuple(cell.at[axis] for axis in manifest.axes)


def _joined(old: list[Label], new: list[Label]) -> list[Label]:
    """An axis's old and new labels: in the order of a list that has all, or else numbers sorted."""
    both = list(dict.fromkeys(old + new))
    if len(both) == len(new):
        return new
    numeric = not any(isinstance(value, str) for value in both)
    return sorted(both) if numeric and len(both) > len(old) else both
