"""The source of a user's functions, and the versions of the libraries that they import.

Nothing here runs the user's code, and neither unit ids nor functions' versions depend on it.
"""

import contextlib
import functools
import importlib.metadata
import inspect
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from types import CodeType
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.project import Function, Project
from simstudy.core.units import Spec, Unit
from simstudy.engine.folder import OpenRun
from simstudy.store.manifest import Manifest
from simstudy.usercode.imports import imported_names, parse
from simstudy.usercode.r import installation as r_installation
from simstudy.usercode.r import source as r_source
from simstudy.usercode.reach import Reach

_LONGEST_SOURCE = 100_000  # characters


def key_of(function: Function | Spec) -> str:
    return f"{function.name} {function.version}"


def record_provenance(run: OpenRun, to_compute: Iterable[str]) -> None:
    """Store what only this session knows: the libraries' versions, and a notebook's source."""
    manifest, before = run.manifest, repr([run.manifest.provenance, run.manifest.summaries])
    earlier = _functions(
        u for key, u in manifest.units.items() if u.project and run.store.done(key)
    )
    for key, (project, function) in _functions(manifest.units[u] for u in to_compute).items():
        entry = manifest.provenance.setdefault(key, {})
        if key not in earlier or "libraries" not in entry:  # releases up to 0.2 recorded none
            entry |= {"libraries": {}, "is_partial": key in earlier}
        for name, version in _libraries(project, function).items():
            versions = entry["libraries"].setdefault(name, [])
            versions += [version] * (version not in versions)
    for name, function in run.study.code.functions.items() if run.study.code else ():
        if function.pickle and (source := _source_of_object(run.study.request.functions[name])):
            manifest.provenance.setdefault(key_of(function), {})["source"] = source
    if summaries := run.study.summaries:
        for entry in manifest.summaries.values():
            if (function := summaries.code.functions[entry["name"]]).pickle:
                source = _source_of_object(run.study.request.functions[entry["name"]])
            else:
                source = _source_in_files(summaries.code.project, function)
            entry["source"] = source[:_LONGEST_SOURCE]
    if repr([manifest.provenance, manifest.summaries]) != before:
        manifest.write(run.store.folder)


def provenance(manifest: Manifest) -> dict[str, dict[str, Any]]:
    """For each of the user's functions: its ``name``, ``source`` and any ``libraries``."""
    found = {}
    for key, (project, function) in _functions(manifest.units.values()).items():
        entry = {"name": function.name, "source": _source_in_files(project, function)}
        found[key] = entry = entry | manifest.provenance.get(key, {})
        if len(entry["source"]) > _LONGEST_SOURCE:
            entry["source"] = f"{entry['source'][:_LONGEST_SOURCE]}\n... (cut short)"
    for section, entry in manifest.summaries.items():
        if not any(each["source"] == entry.get("source") for each in found.values()):
            found[section] = {"name": entry["name"], "source": entry.get("source", "")}
    return found


def _functions(units: Iterable[Unit]) -> dict[str, tuple[Project, Function]]:
    found: dict[str, tuple[Project, Function]] = {}
    for unit in units:
        for spec in unit.specs:
            if unit.project and spec.is_users and key_of(spec) not in found:
                found[key_of(spec)] = unit.project, unit.project.function(spec.name, spec.version)
    return found


def _source_in_files(project: Project, function: Function) -> str:
    """The function and the statements that it depends on, without the rest of their files."""
    kept: dict[str, set[int]] = {}
    with contextlib.suppress(InputError):  # such as for the syntax of a later Python
        for each in Reach(project, function).statements:
            kept.setdefault(each.path, set()).update(each.lines)
    if function.is_r:
        kept[str(function.path)] = {n for s in r_source.reached(project, function) for n in s.lines}
        for path, text in r_source.sourced(project, function).items():
            kept[path] = {n for s in r_source.statements(text) for n in s.lines}
    parts = []
    for path, numbers in kept.items():
        lines = project.text(path).split("\n")
        own = (f"{lines[n - 1]}\n" + "\n" * (n + 1 not in numbers) for n in sorted(numbers))
        parts.append(f"# {path}\n{''.join(own)}")
    return "".join(parts).rstrip()


def _source_of_object(function: Callable[..., Any]) -> str:
    """Of a function of this session and of the others that it calls, if Python still has it."""
    sources, pending, seen = [], [function], set()
    while pending:
        each: Any = pending.pop()
        each = inspect.unwrap(each.func if isinstance(each, functools.partial) else each)
        each = each if inspect.isroutine(each) or inspect.isclass(each) else type(each)
        if id(each) in seen:
            continue
        seen.add(id(each))
        with contextlib.suppress(Exception):  # inspect raises many kinds if the source is gone
            sources.append(textwrap.dedent(inspect.getsource(each)))
        if inspect.isfunction(each):
            used = [each.__globals__.get(name) for name in _names(each.__code__)]
            with contextlib.suppress(ValueError):  # a variable of its closure has no value yet
                used += [cell.cell_contents for cell in each.__closure__ or ()]
            own = (
                f for f in used if callable(f) and getattr(f, "__module__", "") == each.__module__
            )
            pending += own
    return "\n".join(dict.fromkeys(sources)).rstrip()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        yield from _names(inner) if isinstance(inner, CodeType) else ()


def _libraries(project: Project, function: Function) -> dict[str, str]:
    if function.is_r:
        return r_installation.versions(*r_source.packages_of(project, function))
    trees: list[Any] = [each.node for each in Reach(project, function).statements]
    trees += [parse(project.text(path), path) for path in function.data if path in project.code]
    names = {function.module or "", *function.imports}
    names.update(name for tree in trees for name in imported_names(tree, ""))
    own = {part for module in project.modules for part in module.split(".")}
    ignored = {"", "__main__", "simstudy", "cloudpickle", *own, *sys.stdlib_module_names}
    found = {}
    for module in sorted({name.partition(".")[0] for name in names} - ignored):
        try:
            found[module] = importlib.metadata.version(module)
        except importlib.metadata.PackageNotFoundError:  # such as sklearn, of scikit-learn
            for name in importlib.metadata.packages_distributions().get(module, []):
                found[name] = importlib.metadata.version(name)
    return found
