"""A folder whose user's functions have been edited: going on, or setting their records aside."""

import dataclasses

from simstudy.core.keys import digest
from simstudy.core.project import Function, Project
from simstudy.core.units import Spec
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store
from simstudy.study.study import Study
from simstudy.usercode import edits
from simstudy.usercode.data_files import listed
from simstudy.usercode.user_code import UserCode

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
