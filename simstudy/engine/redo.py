"""Which stored results give way: those of edited code, and those to recompute or drop."""

import contextlib
import dataclasses
import json
import logging
import reprlib
from collections.abc import Iterator, Set
from pathlib import Path
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.keys import digest
from simstudy.core.project import Function, Project
from simstudy.core.terminal import command_line
from simstudy.core.units import Cell, Label, Spec
from simstudy.store.lease import locked
from simstudy.store.manifest import Manifest
from simstudy.store.set_aside import copy_aside, remove_replaced
from simstudy.store.store import Store
from simstudy.study import grid
from simstudy.study.study import Study
from simstudy.usercode import edits
from simstudy.usercode.data_files import listed
from simstudy.usercode.user_code import UserCode

log = logging.getLogger(__name__)
Changes = dict[tuple[str, int | str], list[str]]  # what differs, by a stored name and version


def compared(stored: Manifest, study: Study) -> tuple[Study, Changes]:
    """Find the edited functions. In the returned study, the others keep their stored versions."""
    if study.code is None:
        return study, {}
    projects, specs = _stored_functions(stored)
    code, changes = study.code, Changes()
    written = {path for project in projects.values() for path in project.written}
    written -= set(listed(study.config.files, code.home))
    for name, function in study.code.functions.items():
        found = {}
        for key, project in projects.items():
            if key[0] == function.name:
                old = project.function(*key)
                data = sorted({*old.data, *function.data} - written)
                kept = {"version": old.version, "data": data, "series_only": old.series_only}
                same = code.revised({name: kept}, written)
                found[key] = edits.differences(project, old, same.project, same.functions[name])
                if project.is_complete:
                    found[key] += _new_files(code, same.functions[name], old, specs)
                if not found[key]:
                    code = same
                    break
        else:
            version = function.version
            while (function.name, version) in projects:
                version = digest(version)[:16]
            code = code.revised({name: {"version": version}}, [])
        for section in study.sections_of(name):
            there = stored.settings.get(section, {})
            key = there.get("name", ""), there.get("version", "")
            if key[0] == function.name and key[1] != code.functions[name].version:
                changes[key] = found.get(key) or ["its file"]
    return study.with_code(code), changes


def _stored_functions(stored: Manifest) -> tuple[dict[tuple[str, int | str], Project], set[str]]:
    """Each stored function's most complete project, and a digest of each spec that uses one."""
    projects: dict[tuple[str, int | str], Project] = {}
    specs = set()
    for unit in stored.units.values():
        for spec in unit.specs:
            if spec.is_users and unit.project:
                key = spec.name, spec.version
                known = projects.setdefault(key, unit.project)
                projects[key] = max(known, unit.project, key=lambda p: _completeness(p, spec))
                specs.add(digest(spec.to_json()))
    return projects, specs


def _completeness(project: Project, spec: Spec) -> tuple[bool, int]:
    return project.is_complete, len(project.function(spec.name, spec.version).data)


def _new_files(code: UserCode, new: Function, old: Function, specs: set[str]) -> list[str]:
    """The new data files that are read under stored options, and so change stored results."""
    found = []
    for path in sorted(set(new.data) - set(old.data)):
        readers = code.first_readers.get(path)
        as_before = [dataclasses.replace(spec, version=old.version) for spec in readers or []]
        if readers == [] or any(digest(spec.to_json()) in specs for spec in as_before):
            found.append(f"{path}, which is new")
    return found


def described(changes: Changes) -> str:
    return "; ".join(f"{name} has changed ({', '.join(how)})" for (name, _), how in changes.items())


def without(stored: Manifest, changes: Changes) -> Manifest:
    """The manifest without the cells, units and settings of the changed functions."""
    gone = {
        key
        for key, unit in stored.units.items()
        if any((spec.name, spec.version) in changes for spec in unit.specs)
    }
    return dataclasses.replace(
        stored.replacing(gone),
        settings={
            section: values
            for section, values in stored.settings.items()
            if (values.get("name"), values.get("version")) not in changes
        },
        cells=[cell for cell in stored.cells if gone.isdisjoint(cell.units.values())],
        units={key: unit for key, unit in stored.units.items() if key not in gone},
    )


def listed_late(stored: Manifest, study: Study, store: Store) -> dict[str, list[str]]:
    """By unit, the listed files whose content when its records were computed is not known.

    Python code cannot have read an unlisted file unnoticed, but a subprocess or compiled code can.
    """
    found = dict(stored.listed_late)
    if (code := study.code) is None:
        return found
    unseen = set(listed(study.config.files, code.home)) - code.first_readers.keys()
    functions = {(function.name, function.version) for function in code.functions.values()}
    for key, unit in stored.units.items():
        uses = {(spec.name, spec.version) for spec in unit.specs}
        if unit.project and uses & functions and store.done(key):
            then = unit.project
            known = {*then.code, *(p for use in uses & functions for p in then.function(*use).data)}
            same = dict(then.files.items() & code.project.files.items())
            if late := unseen - known - same.keys():
                found[key] = sorted({*found.get(key, []), *late})
    return found


def recomputing(
    condition: str, study: Study, stored: Manifest, manifest: Manifest, store: Store
) -> Manifest:
    """Set aside the stored units of the study's cells that meet the condition.

    A unit has one set of records, so the other cells that share it are computed again too.
    """
    meeting = {frozenset(cell.at.items()) for cell in matching("recompute", condition, manifest)}
    chosen = [cell for cell in study.cells if frozenset(cell.at.items()) in meeting]
    units = {unit for cell in chosen for unit in cell.units.values() if unit in stored.units}
    if any(map(store.done, units)):
        cells = cells_using(stored.cells, units)
        log.warning(
            "The records of %d cells are set aside in %s. To resume later, leave out %s",
            len(cells),
            copy_aside(stored, cells, store),
            "recompute=" if study.request.is_python else "--recompute",
        )
    for cell in cells_using(manifest.cells, units):
        cell.replications = min(cell.replications, study.config.replications)
    if others := len(meeting) - len(chosen):
        log.warning("%d more cells meet the condition, but are not asked for", others)
    return manifest.replacing(units)


@contextlib.contextmanager
def dropping(folder: Path, condition: str) -> Iterator[tuple[Manifest, Store, Path]]:
    """Drop cells, and keep the lock. Gives what is left, and the folder of the dropped cells."""
    Manifest.read(folder)  # before the lock, which would create the folder
    if (folder / "cube.zarr").exists() and not (folder / "records").exists():
        raise InputError(f"{folder} holds a cube without its records, which drop would overwrite")
    with locked(folder):
        stored, store = Manifest.read(folder), Store(folder)
        cells = matching("drop", condition, stored)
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
        command = command_line(["simstudy", "drop", f"runs/{stored.config['name']}", condition])
        manifest.commands = [*stored.commands, command]
        manifest.write(folder)
        store.drop_damaged()
        remove_replaced(manifest, store)
        log.info("Dropped %d of %d cells, and set them aside", len(cells), len(stored.cells))
        yield manifest, store, place


def matching(key: str, condition: str, manifest: Manifest) -> list[Cell]:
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


def cells_using(cells: list[Cell], units: Set[str]) -> list[Cell]:
    return [cell for cell in cells if not units.isdisjoint(cell.units.values())]
