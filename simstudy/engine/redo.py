"""A folder whose user's functions have been edited: going on, or setting their records aside."""

import dataclasses
import shutil
from pathlib import Path

from simstudy.core.keys import digest
from simstudy.core.project import Function, Project
from simstudy.core.units import Spec
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store
from simstudy.study.study import Study
from simstudy.usercode import edits
from simstudy.usercode.data_files import listed
from simstudy.usercode.user_code import UserCode

FOLDER = "replaced"
Changes = dict[tuple[str, int | str], list[str]]  # what differs, by a stored name and version


def compared(stored: Manifest, study: Study) -> tuple[Study, Changes]:
    """The study, in which each function that is the same in effect has the folder's version."""
    if study.code is None:
        return study, {}
    projects, specs = _held(stored)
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


def _held(stored: Manifest) -> tuple[dict[tuple[str, int | str], Project], set[str]]:
    """For each function the project that knows most of its files, and every use of a function."""
    projects: dict[tuple[str, int | str], Project] = {}
    specs = set()
    for unit in stored.units.values():
        for spec in unit.specs:
            if spec.is_users and unit.project:
                key = spec.name, spec.version
                known = projects.setdefault(key, unit.project)
                projects[key] = max(known, unit.project, key=lambda p: _knowledge(p, spec))
                specs.add(digest(spec.to_json()))
    return projects, specs


def _knowledge(project: Project, spec: Spec) -> tuple[bool, int]:
    return project.is_complete, len(project.function(spec.name, spec.version).data)


def _new_files(code: UserCode, new: Function, old: Function, specs: set[str]) -> list[str]:
    """A further file is a change if it is read with options that the folder already holds."""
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
    """The manifest less all that the changed functions took part in."""
    gone = {
        key
        for key, unit in stored.units.items()
        if any((spec.name, spec.version) in changes for spec in unit.specs)
    }
    return dataclasses.replace(
        stored,
        settings={
            section: values
            for section, values in stored.settings.items()
            if (values.get("name"), values.get("version")) not in changes
        },
        cells=[cell for cell in stored.cells if gone.isdisjoint(cell.units.values())],
        units={key: unit for key, unit in stored.units.items() if key not in gone},
        replaced=sorted({*stored.replaced, *gone}),
    )


def set_aside(before: Manifest, units: list[str], store: Store) -> Path:
    """Copy these units into a run folder of their own, which appears whole or not at all."""
    home = store.folder / FOLDER
    taken = [int(path.name) for path in home.glob("*") if path.name.isdecimal()]
    final, draft = home / str(max(taken, default=0) + 1), home / ".draft"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir(parents=True)
    own = {unit: before.units[unit] for unit in units}
    cells = [cell for cell in before.cells if own.keys() >= set(cell.units.values())]
    dataclasses.replace(before, cells=cells, units=own).write(draft)
    copy = Store(draft)
    copy.add_all((unit, piece) for unit in units for piece in store.pieces(unit))
    copy.tidy(units)
    draft.rename(final)
    return final
