"""Finding a function's file, and the user's modules that it imports, without running any."""

import ast
import os
import site
import sys
import sysconfig
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from simstudy.core import resources
from simstudy.core.errors import InputError
from simstudy.core.files import read_text
from simstudy.core.paths import expanded
from simstudy.core.project import Function, is_r_file

_OF_POSIX = ("/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib", "/System", "/Library")
_SYSTEM = tuple(
    os.path.join(folder, "")  # noqa: PTH118
    for given in (
        *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
        *site.getsitepackages(),
        site.getusersitepackages(),
        *(Path(sys.prefix, name) for name in ("share", "lib", "ssl", "etc")),
        resources.PACKAGE,
        *(resources.folder(name) for name in ("configs", "jobs")),
        *([os.environ.get("SYSTEMROOT", r"C:\Windows")] if os.name == "nt" else _OF_POSIX),
    )
    for folder in (str(given), os.path.realpath(str(given)))
)

SHIPPED = "simstudy-studies/"  # in a project's paths: the folder of the shipped studies


def shipped_file(name: str) -> Path:
    return resources.folder("configs") / "study" / name


def is_installed(path: str) -> bool:
    """Whether an absolute path belongs to Python, a package or the system, not to a study."""
    return (path + os.sep).startswith(_SYSTEM) or "site-packages" in path


def can_be_imported(module: ModuleType) -> bool:
    """Whether another process that imports this name gets the same module."""
    name, file = module.__name__, vars(module).get("__file__")
    if name == "__main__" or not file:
        return name != "__main__" and module.__spec__ is not None
    if is_installed(file) or not file.endswith(".py"):
        return True
    return any(_file_of(name, root) == Path(file).absolute() for root in _own_roots())


def _own_roots() -> list[Path]:
    on_path = [Path(entry).absolute() for entry in ("", *sys.path)]
    return [each for each in on_path if not is_installed(str(each))]


def is_users(name: str) -> bool:
    return ":" in name or ".py" in name or is_r_file(name)


def relative(path: str | Path, home: Path) -> str:
    """The path as a project stores it. On another drive than ``home``, it stays absolute."""
    try:
        return os.path.relpath(path, home).replace(os.sep, "/")
    except ValueError:
        return os.path.abspath(path).replace(os.sep, "/")  # noqa: PTH100


def read_source(path: Path) -> str:
    return read_text(path).replace("\r\n", "\n")


def parse(text: str, path: str) -> ast.Module:
    try:
        with warnings.catch_warnings(action="ignore"):
            compile(text, path, "exec", dont_inherit=True)  # finds more than the parser does
            return ast.parse(text, path)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"cannot import {path}: {type(error).__name__}: {error}") from None


def imported_names(tree: ast.AST, package: str) -> Iterator[str]:
    """Every dotted name that an import in ``tree`` may load, parents first."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = package.split(".")[: package.count(".") + 2 - node.level] if node.level else []
            base = [*filter(None, above), *filter(None, [node.module])]
            names = [".".join([*base, alias.name]) for alias in node.names]
        else:
            continue
        for name in names:
            yield from with_parents(name)


def with_parents(name: str) -> list[str]:
    """
    >>> with_parents("a.b.c")
    ['a', 'a.b', 'a.b.c']
    """
    parts = name.split(".")
    return [".".join(parts[: count + 1]) for count in range(len(parts))]


def package_of(module: str | None, path: str) -> str:
    if module is None:
        return ""
    return module if path.endswith("__init__.py") else module.rpartition(".")[0]


class Sources:
    """The source files of a study, collected function by function."""

    def __init__(self, home: Path) -> None:
        self._home = home
        self.texts: dict[str, str] = {}
        self.modules: dict[str, str] = {}
        self.roots: dict[str, None] = {}

    def add(self, name: str) -> Function:
        """Add the files of ``FILE.py:FUNCTION`` or ``module:FUNCTION``. It has no version yet."""
        place, _, function = name.rpartition(":")
        if is_r_file(place) and function:
            file = self._home / expanded(place)
            self.texts[relative(file, self._home)] = read_source(file)
            return Function(f"{file.name}:{function}", "", relative(file, self._home))
        is_file = place.endswith(".py")
        if not all(map(str.isidentifier, [function] if is_file else [function, *place.split(".")])):
            raise InputError(
                f"'{name}': name your own function as FILE.py:FUNCTION or package.module:FUNCTION, "
                "or one in R as FILE.R:FUNCTION"
            )
        if is_file:
            file = self._home / expanded(place)
            if not file.exists() and file.name == place and shipped_file(place).is_file():
                self.texts[SHIPPED + place] = read_source(shipped_file(place))
                return Function(name, "", SHIPPED + place)
            module = self._add_file(file)
            return Function(f"{file.name}:{function}", "", relative(file, self._home), module)
        self.add_import(place)
        return Function(name, "", self.modules.get(place), place)

    def add_import(self, module: str) -> None:
        """Add a module of the user's and what it imports. An installed package adds nothing."""
        for root in [self._home, *_own_roots()]:
            if _file_of(module, root):
                for each in with_parents(module):
                    self._add_module(each, [root, self._home])
                return

    def _add_file(self, file: Path) -> str | None:
        """Gives the file's name as a module, if it must be imported as part of a package."""
        tree = parse(read_source(file), relative(file, self._home))
        if not any(isinstance(node, ast.ImportFrom) and node.level for node in ast.walk(tree)):
            self._follow(file, None, [file.parent, self._home])
            return None
        root = file.parent.parent
        while (root / "__init__.py").is_file():
            root = root.parent
        module = ".".join(file.relative_to(root).with_suffix("").parts)
        for each in with_parents(module):
            self._add_module(each, [root, self._home])
        return module

    def _add_module(self, name: str, roots: list[Path], importer: Path | None = None) -> None:
        found = next(filter(None, (_file_of(name, root) for root in roots)), None)
        # A file called arch.py that imports arch means the installed one.
        if found is None or (found == importer and "." not in name) or is_installed(str(found)):
            return
        path = relative(found, self._home)
        if name not in self.modules:
            self.modules[name] = path
            self._follow(found, name, roots)
        elif self.modules[name] != path:
            raise InputError(
                f"{path} and {self.modules[name]} would both be imported as '{name}'. Rename one"
            )

    def _follow(self, file: Path, module: str | None, roots: list[Path]) -> None:
        path = relative(file, self._home)
        self.roots |= dict.fromkeys(relative(root, self._home) for root in roots)
        self.texts[path] = read_source(file)
        for name in imported_names(parse(self.texts[path], path), package_of(module, path)):
            self._add_module(name, roots, file)


def _file_of(module: str, root: Path) -> Path | None:
    base = root.joinpath(*module.split("."))
    return next((f for f in (base / "__init__.py", Path(f"{base}.py")) if f.is_file()), None)
