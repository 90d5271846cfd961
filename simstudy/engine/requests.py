"""Recording what a run folder is asked for, and refusing what would mix two meanings in it."""

import shlex
from pathlib import Path

from simstudy.core.errors import InputError
from simstudy.core.units import Cell, Label
from simstudy.store.manifest import Manifest
from simstudy.study import grid
from simstudy.study.config import OPERATIONAL
from simstudy.study.study import Study


def manifest_of(study: Study) -> Manifest:
    config = study.config.model_dump(mode="json", exclude=set(OPERATIONAL))
    levels = config["levels"] = study.levels
    asked = config, [study.command], study.settings, study.axes, levels, study.cells, study.units
    return Manifest(*asked, defaults=study.defaults)


def extended(stored: Manifest, study: Study, folder: Path) -> Manifest:
    """A folder's manifest with a study added; an InputError if their numbers do not agree."""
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
            f"To go on as before, add: {shlex.join(overrides)}"
        )
    same_axes = set(new.axes) == set(stored.axes)
    if not differences and not same_axes and not set(stored.units) <= set(new.units):
        differences = [f"the axes are {list(stored.axes)} there and {list(new.axes)} here"]
    if same_axes:
        cells = {_place(cell, new): cell for cell in stored.cells}
        for cell in new.cells:
            old = cells.get(_place(cell, new), cell)
            units = cell.units | old.units
            if not differences and not cell.units.items() <= units.items():
                differences = [f"the cell {cell.at} would be computed another way"]
            count = max(old.replications, cell.replications)
            cells[_place(cell, new)] = Cell(cell.at, count, units)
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
    new.commands = [*(c for c in stored.commands if c != study.command), study.command]
    return new


def _keep_released_defaults(stored: Manifest, new: Manifest, study: Study) -> list[str]:
    """Let ``new`` keep the released defaults of a folder. Returns the overrides that it needs."""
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


def _place(cell: Cell, manifest: Manifest) -> tuple[Label, ...]:
    return tuple(cell.at[axis] for axis in manifest.axes)


def _joined(old: list[Label], new: list[Label]) -> list[Label]:
    """The order of whichever list holds all the values; else numbers ascend."""
    both = list(dict.fromkeys(old + new))
    if len(both) == len(new):
        return new
    numeric = not any(isinstance(value, str) for value in both)
    return sorted(both) if numeric and len(both) > len(old) else both
