"""In the host: importing a project's modules."""

import ast
import importlib
import importlib.machinery
import importlib.util
import os
import sys
import traceback
from collections.abc import Container, Sequence
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from simstudy.core.cache import cache_root
from simstudy.core.errors import InputError
from simstudy.core.files import write_atomically
from simstudy.core.project import Function, Project, checksum
from simstudy.usercode.imports import read_source
from simstudy.usercode.workdir import located


class _Loader(importlib.machinery.SourceFileLoader):
    """Runs the text that was read at the start, never a ``.pyc`` that a quick edit left stale."""

    def __init__(self, name: str, path: str, text: str, skipped: list[int]) -> None:
        super().__init__(name, path)
        self._text, self._skipped = text, skipped

    def get_code(self, fullname: str) -> CodeType:
        tree = ast.parse(self._text, self.path)
        tree.body = [node for number, node in enumerate(tree.body) if number not in self._skipped]
        return compile(tree, self.path, "exec", dont_inherit=True)


class Modules:
    """Imports the project's modules. As a finder on ``sys.meta_path``, it also serves theirs."""

    def __init__(self, project: Project, home: Path) -> None:
        self._project = project
        self._files = {path: str(located(home, path)) for path in project.code}
        self._texts = {path: read_source(Path(file)) for path, file in self._files.items()}
        for path, text in self._texts.items():
            if checksum(text.encode()) != project.files[path]:
                raise InputError(f"{path} was edited just as the study started. Start it again")
        sys.meta_path.insert(0, self)
        # Last, so that a file which merely lies beside the study hides no library.
        sys.path += [str(located(home, root)) for root in project.roots]

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        known = self._project.modules.get(name)
        return self._spec(name, known) if known else None

    def _spec(self, name: str, path: str) -> Any:
        file = self._files[path]
        loader = _Loader(name, file, self._texts[path], self._project.skipped.get(path, []))
        return importlib.util.spec_from_file_location(name, file, loader=loader)

    def load(self, function: Function) -> ModuleType:
        names = [name for name, path in self._project.modules.items() if path == function.path]
        try:
            if name := function.module or next(iter(names), None):
                module = importlib.import_module(name)
                if not function.path or module.__file__ == self._files[function.path]:
                    return module
            return self._load_file(str(function.path))
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            place = function.name.rpartition(":")[0]
            raise InputError(f"cannot import {place}{self.describe(error, function)}") from None

    def _load_file(self, path: str) -> ModuleType:
        """Import a file under its own name, as the user's other programs would.

        numba's cache, multiprocessing and joblib all find a function by its module's name.
        """
        alias = _alias(path)
        if alias not in sys.modules:
            name = self._own_name(path) or self._importable_alias(path)
            spec = self._spec(name, path)
            # The numba caches that release 0.2 wrote know the module by its alias.
            sys.modules[name] = sys.modules[alias] = importlib.util.module_from_spec(spec)
            try:
                spec.loader.exec_module(sys.modules[name])
            except BaseException:
                for each in {name, alias}:
                    del sys.modules[each]
                raise
        return sys.modules[alias]

    def _own_name(self, path: str) -> str | None:
        """The file's name as a module; None if that name imports something else."""
        file = Path(self._files[path])
        if "." in file.stem or file.stem in sys.modules:
            return None
        spec = importlib.util.find_spec(file.stem)
        return file.stem if spec and spec.origin and Path(spec.origin) == file else None

    def _importable_alias(self, path: str) -> str:
        """Let child processes import a file whose own name is taken, such as ``random.py``."""
        alias, file = _alias(path), self._files[path]
        folder = cache_root() / "aliases" / checksum(os.fsencode(file))
        folder.mkdir(parents=True, exist_ok=True)
        stub = f"__file__ = {file!a}\nexec(compile({self._texts[path]!a}, __file__, 'exec'))\n"
        write_atomically(folder / f"{alias}.py", stub.encode())
        sys.path.append(str(folder))
        # Beside the file, a cache that names the alias would break the user's own programs.
        os.environ["NUMBA_CACHE_DIR"] = str(folder)
        return alias

    def loaded(self) -> list[ModuleType]:
        """The user's modules that have been imported, in the order that seeds their generators."""
        files, aliases = set(self._files.values()), set(map(_alias, self._files))
        names = {
            module: module.__name__
            for module in list(sys.modules.values())
            if type(module) is ModuleType and vars(module).get("__file__") in files
        }
        names |= {sys.modules[alias]: alias for alias in aliases & sys.modules.keys()}
        return sorted(names, key=names.__getitem__)

    def mention(self, word: str) -> bool:
        imports = [name for function in self._project.functions for name in function.imports]
        return any(word in text for text in [*self._texts.values(), *imports])

    def describe(self, error: BaseException, function: Function, cells: Container[str] = ()) -> str:
        """``, line 7: ValueError: ...``, with the last line reached in the user's files.

        The names of a notebook's ``cells`` differ in each session, so they are not given.
        """
        paths = {file: path for path, file in self._files.items()}
        where = ""
        for frame, line in traceback.walk_tb(error.__traceback__):
            if path := paths.get(frame.f_code.co_filename):
                where = f", line {line}" if path == function.path else f", line {line} of {path}"
            elif frame.f_code.co_filename in cells:
                where = f", line {line} in {frame.f_code.co_name}"
        text = str(error)
        for file in paths:
            text = text.replace(file, Path(file).name)
        return f"{where}: {type(error).__name__}: {text[:600]}"


def _alias(path: str) -> str:
    return f"simstudy_user_{checksum(path.encode())}"
