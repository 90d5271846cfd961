"""The user's functions of one study: their parameters, their files and their versions."""

import copy
import dataclasses
import logging
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from simstudy.core.errors import InputError
from simstudy.core.keys import digest
from simstudy.core.project import Function, Project, checksum, is_source_file
from simstudy.core.units import Spec
from simstudy.usercode import data_files, functions, reach
from simstudy.usercode.file_tracking import Opened
from simstudy.usercode.frozen import Frozen
from simstudy.usercode.imports import Sources, read_source, relative
from simstudy.usercode.process import LostError, close_host, host_for
from simstudy.usercode.r import source as r_source
from simstudy.usercode.signature import RemoteComponent, Signature
from simstudy.usercode.workdir import MOST_BYTES, file_checksum, located

log = logging.getLogger(__name__)


class UserCode:
    """The user's functions, by their names in the config. They are imported in a host process."""

    def __init__(
        self,
        names: Iterable[str],
        home: Path,
        working: Path | None = None,
        frozen: Mapping[str, Frozen] | None = None,
    ) -> None:
        """``working`` is where the functions run: ``home``, if their files are there."""
        self.home, self.frozen = home, frozen or {}
        self.deciders: set[str] = set()  # the methods that return decisions, once that is known
        # What was being computed when a data file was first opened; nothing, if at import.
        self.first_readers: dict[str, list[Spec]] = {}
        self._answers: dict[str, Any] = {}  # of the classes. Copies of this object share them
        sources = Sources(home)
        self.functions = {name: self._find(name, sources) for name in dict.fromkeys(names)}
        pickles = [each.content for each in self.frozen.values()]
        contents = {path: text.encode() for path, text in sources.texts.items()}
        self.project = Project(
            list(self.functions.values()),
            {path: checksum(content) for path, content in contents.items()},
            sources.modules,
            list(sources.roots),
            contents={checksum(content): content for content in [*contents.values(), *pickles]},
            origin=str(home),
        )
        self._reaches = {n: reach.Reach(self.project, f) for n, f in self.functions.items()}
        self.project = dataclasses.replace(self.project, skipped=reach.skipped(self.project))
        self._set(
            {n: {"version": self._version(n, self.project.files, [])} for n in self.functions}
        )
        reached = [each for found in self._reaches.values() for each in found.statements]
        here, there = (data_files.named(reached, None, home, f) for f in (Path.cwd(), home))
        self._work_in(working or (Path.cwd() if here > there else home))
        try:
            signatures = self._import()
        except InputError as error:
            if working or not self.may_need_current_folder(error):
                raise
            self._work_in(Path.cwd())
            signatures = self._import()
        self.signatures = dict(zip(self.functions, signatures, strict=True))

    def _find(self, name: str, sources: Sources) -> Function:
        """Collect a function's files. For a pickled one, the user's modules count as data files."""
        if name not in self.frozen:
            return sources.add(name)
        frozen, own = self.frozen[name], Sources(self.home)
        for module in frozen.imports:
            sources.add_import(module)
            own.add_import(module)
        return Function(
            name,
            version="",
            path=None,
            data=sorted(own.texts),
            pickle=checksum(frozen.content),
            parts=frozen.parts,
            bare_parts=frozen.bare_parts,
            imports=frozen.imports,
        )

    def may_need_current_folder(self, error: InputError) -> bool:
        return "FileNotFoundError" in str(error) and self._working != Path.cwd()

    def _work_in(self, folder: Path) -> None:
        self._working = folder
        self.project = dataclasses.replace(self.project, working_folder=relative(folder, self.home))
        self._set({})

    def _import(self) -> list[Signature]:
        close_host()  # an earlier one may have read data that has changed since
        warned = False

        def waiting(call: Any, seconds: float) -> None:
            nonlocal warned
            if seconds > 30 and not warned:
                warned = True
                log.warning("Still importing %s", ", ".join(self.project.code))

        try:
            return host_for(self.project, is_trial=True).ask((functions.signatures,), None, waiting)
        except LostError as lost:
            names = ", ".join(self.functions)
            raise InputError(f"importing {names} crashed Python: {lost.cause}") from None

    def remote(self, name: str, kind: str, options: Mapping[str, Any]) -> RemoteComponent:
        """An instance of the user's class ``name``, as a DGP or a method."""

        def ask(*question: Any) -> Any:
            key = repr((name, kind, question))
            if key not in self._answers:
                request = functions.ask_class, self.functions[name], kind, *question
                self._answers[key] = host_for(self.project, is_trial=True).ask(request)
            return self._answers[key]

        return RemoteComponent(ask, dict(options))

    def seen(self) -> functions.Seen:
        """What the host has noticed so far, such as the files that were opened."""
        return host_for(self.project, is_trial=True).ask((functions.seen,))

    def readers(self, opened: Opened) -> list[str]:
        """The functions that may depend on a file, including those that get it from a cache."""
        return [
            name
            for name, function in self.functions.items()
            if function.name in opened.during
            or (function.path is None and not opened.during)
            or any(
                each.path == path and line in each.lines
                for each in self._reaches[name].statements
                for path, line in opened.lines
            )
        ]

    def with_data(
        self,
        opened: Mapping[str, Opened],
        written: set[str],
        listed: list[str],
        options: Mapping[str, Any],
    ) -> Self:
        """Return a copy with the data files: those that were read, named in code, or listed."""
        data = {}
        for name, function in self.functions.items():
            statements = self._reaches[name].statements
            texts = [options.get(name), self.frozen[name].texts if function.pickle else []]
            if function.is_r:
                texts.append(r_source.file_names(self.project, function, self._working))
            found = data_files.named(statements, texts, self.home, self._working)
            found |= set(function.data if function.pickle else [])
            found |= {path for path, who in opened.items() if name in self.readers(who)}
            data[name] = (found - written | set(listed)) - set(self._reaches[name].paths)
        other = self._with_files(
            {*(opened.keys() - written), *(p for d in data.values() for p in d)}
        )
        other.project = dataclasses.replace(other.project, written=sorted(written - set(listed)))
        other._set(
            {
                name: {
                    "data": sorted(data[name]),
                    "installed": self.signatures[name].installed,
                    "version": self._version(
                        name, other.project.files, data[name], self.signatures[name].installed
                    ),
                }
                for name in self.functions
            }
        )
        return other

    def revised(self, changes: Mapping[str, Mapping[str, Any]], written: Iterable[str]) -> Self:
        """Return a copy in which some functions have other fields, such as a stored version."""
        other = self._with_files({p for each in changes.values() for p in each.get("data", [])})
        outputs = {*self.project.written, *written}
        other.project = dataclasses.replace(other.project, written=sorted(outputs))
        other._set(changes)
        return other

    def _with_files(self, paths: set[str]) -> Self:
        files, contents = dict(self.project.files), dict(self.project.contents)
        room = MOST_BYTES - sum(map(len, contents.values()))
        for path in sorted(paths - files.keys()):
            file = located(self.home, path)
            if not file.is_file():
                continue
            if file.stat().st_size > room:
                files[path] = str(file_checksum(file))
                continue
            content = read_source(file).encode() if is_source_file(path) else file.read_bytes()
            files[path] = checksum(content)
            contents[files[path]] = content
            room -= len(content)
        other = copy.copy(self)
        other.project = dataclasses.replace(self.project, files=files, contents=contents)
        return other

    def _set(self, changes: Mapping[str, Mapping[str, Any]]) -> None:
        self.functions = {
            name: dataclasses.replace(function, **changes.get(name, {}))
            for name, function in self.functions.items()
        }
        paths = [*self.project.files, *self.project.roots, self.project.working_folder]
        depth = max(path.split("/").count("..") for path in paths)
        self.project = dataclasses.replace(
            self.project,
            functions=list(self.functions.values()),
            home=list(self.home.parts[-depth:]) if depth else [],
        )

    def _version(
        self, name: str, files: Mapping[str, str], data: Iterable[str], installed: str = ""
    ) -> str:
        """A checksum of a function's files. A folder keeps the old one after a harmless edit."""
        function: Function = self.functions[name]
        used = {path: files.get(path) for path in [*self._reaches[name].paths, *data]}
        if function.pickle:
            return digest(function.parts, used)[:16]
        if list(used) == [function.path]:
            return files[str(function.path)]
        return digest(function.module, used, installed)[:16]
