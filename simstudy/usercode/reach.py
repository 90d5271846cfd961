"""Find the top-level statements that a function depends on, from its source alone.

A function's version covers just these, so that an edit elsewhere does not invalidate its results.
A statement is included whenever it is in doubt.
"""

import ast
import re
from collections.abc import Iterable
from pathlib import PurePosixPath

from simstudy.core.errors import InputError
from simstudy.core.project import Function, Project
from simstudy.usercode.imports import imported_names, package_of, parse, with_parents
from simstudy.usercode.statements import Statement, statements

_BY_NAME = {"globals", "eval", "exec", "__import__", "importlib", "import_module"}
ORDER = "the order of its statements"
_COMMAND_LINE = {"argv", "parse_args", "parse_known_args"}
_STARTS = ("run", "plan", "write_jobs")
_SETTINGS = re.compile(r"\b(seed|seterr|sys\.path|os\.environ|warnings\.\w+|import \*)")


class Reach:
    def __init__(self, project: Project, function: Function) -> None:
        modules = [] if function.is_r else _imported_paths(project, function)  # see `r.source`
        self.paths = [str(function.path)] if function.is_r else modules
        self._all = [each for path in modules for each in statements(path, project.text(path))]
        self._binders: dict[str, list[Statement]] = {}
        for each in self._all:
            for name in each.binds:
                self._binders.setdefault(name, []).append(each)
        self._open = {each.path for each in self._all if each.text.endswith("import *")}
        self._modules = self._module_names(project)
        self._starters: list[Statement] = []
        self._starters = self._find_starters()
        self.scripts = {each.path for each in self._starters}

        name = function.name.rpartition(":")[2]
        own = [each for each in self._binders.get(name, []) if each.path == function.path]
        found = self._closure([*(own or self._all), *filter(self._always_counts, self._all)])
        while more := [
            each for each in self._all if each not in found and self._alters(each, found)
        ]:
            found = self._closure([*found, *more])
        self.statements = [each for each in self._all if each in found]

    def fingerprint(self) -> dict[tuple[str, str], str]:
        """The text of what is reached, by file and by a name for that part of it."""
        parts: dict[tuple[str, str], str] = {}
        for each in self.statements:
            label = ", ".join(sorted(each.binds)) if each.only_defines else "top-level code"
            parts[each.path, label] = f"{parts.get((each.path, label), '')}{each.text}\n"
            if not (each.is_function or each.is_import):
                order = each.path, ORDER
                parts[order] = f"{parts.get(order, '')}{label}\n"
        return parts

    def check_scripts(self) -> None:
        """Refuse a value that a worker could not work out as the script did."""
        for each in self.statements:
            if each.path in self.scripts and each.attributes & _COMMAND_LINE:
                raise InputError(
                    f"{each.path}, line {each.lines[0]}: a function of the study depends on the "
                    "script's command line. Make the value a parameter of the function"
                )
            earlier = [s for s in self._starters if s.path == each.path and s.number <= each.number]
            if earlier and not (each.is_function or each.is_import):
                raise InputError(
                    f"{each.path}, line {each.lines[0]}: a function of the study depends on this "
                    f"statement, but the script starts the study on line {earlier[0].lines[0]}. "
                    "Make the value a parameter of the function, or move the functions to a file "
                    "of their own"
                )

    def _closure(self, start: Iterable[Statement]) -> set[Statement]:
        found, pending = set(), list(start)
        while pending:
            each = pending.pop()
            if each not in found:
                found.add(each)
                pending += self._needs(each)
        return found

    def _needs(self, each: Statement) -> list[Statement]:
        by_name = each.names & _BY_NAME or "sys.modules" in each.text
        if by_name or each.chains & self._modules:  # such as getattr(helpers, kind)
            return [other for other in self._all if other.only_defines and self._is_early(other)]
        here = [s for name in each.names for s in self._binders.get(name, [])]
        there = [s for name in each.attributes for s in self._binders.get(name, [])]
        return [
            *(other for other in here if other.path == each.path or each.path in self._open),
            *(other for other in there if other.path != each.path),
        ]

    def _always_counts(self, each: Statement) -> bool:
        """Whether it has a side effect, such as ``np.seterr``, that the function may feel."""
        if each.only_defines or each.text.startswith("print("):
            return False
        if each.path not in self.scripts:
            return True
        on_module = any(each.text.startswith(f"{module}.") for module in self._modules)
        return bool(on_module or _SETTINGS.search(each.text)) and self._is_early(each)

    def _is_early(self, each: Statement) -> bool:
        return not any(s.path == each.path and s.number <= each.number for s in self._starters)

    def _alters(self, each: Statement, found: set[Statement]) -> bool:
        """Whether running a statement may change a value in use, as a decorator can."""
        if not each.acts or each.text.startswith("print("):
            return False
        used = self._closure([each])
        rebound = {name for other in used for name in other.rebinds}
        if rebound & {name for other in found for name in other.names}:
            return True
        if not self._is_early(each):  # only what plainly changes it, such as OPTIONS["k"] = 2
            values = {name for other in found if other.is_mutable for name in other.binds}
            return any(_assigns_into(node, values) for node in ast.walk(each.node))
        if _draws(each) and any(map(_draws, found)):
            return True
        return any(other.is_mutable and other.binds for other in used & found)

    def _module_names(self, project: Project) -> set[str]:
        """What the user's own modules are called where they are imported."""
        names = set()
        for node in (node for each in self._all for node in ast.walk(each.node)):
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else []:
                full = alias.name
                if isinstance(node, ast.ImportFrom) and node.module:
                    full = f"{node.module}.{alias.name}"
                if any(f".{module}".endswith(f".{full}") for module in project.modules):
                    names.add(alias.asname or alias.name)
        return names

    def _find_starters(self) -> list[Statement]:
        """The statements that would start a study if their file were imported."""
        calls = {f"simstudy.{name}" for name in _STARTS}
        for node in (node for each in self._all for node in ast.walk(each.node)):
            if isinstance(node, ast.Import):
                names = [alias.asname for alias in node.names if alias.name == "simstudy"]
                calls |= {f"{name}.{start}" for name in names for start in _STARTS}
            elif isinstance(node, ast.ImportFrom) and node.module == "simstudy":
                calls |= {a.asname or a.name for a in node.names if a.name in _STARTS}
        callers = {
            each
            for each in self._all
            for node in ast.walk(each.node)
            if isinstance(node, ast.Call) and ast.unparse(node.func) in calls
        }
        acting = [each for each in self._all if callers and each.acts and not each.is_function]
        return [each for each in acting if self._closure([each]) & callers]


def skipped(project: Project) -> dict[str, list[int]]:
    """Of each script, the statements that no function of the study needs."""
    reaches = [Reach(project, function) for function in project.functions]
    needed = set()
    for reach in reaches:
        reach.check_scripts()
        needed |= {(each.path, each.number) for each in reach.statements}
    return {
        path: sorted(
            {
                each.number
                for each in statements(path, project.text(path))
                if (path, each.number) not in needed and not each.is_import
            }
        )
        for path in sorted({path for reach in reaches for path in reach.scripts})
    }


def file_name(path: str) -> str:
    return PurePosixPath(path).name


def _imported_paths(project: Project, function: Function) -> list[str]:
    modules = {path: name for name, path in project.modules.items()}
    parents = with_parents(function.module or "")
    found, pending = [], [*map(project.modules.get, parents), function.path]
    while pending:
        path = pending.pop()
        if path and path not in found:
            found.append(path)
            package = package_of(modules.get(path), path)
            pending += map(
                project.modules.get, imported_names(parse(project.text(path), path), package)
            )
    return found


def _draws(each: Statement) -> bool:
    """Whether importing it takes numbers from a global generator."""
    is_value = each.acts and not each.is_function and bool(each.binds)
    return is_value and "random." in each.text and "default_rng" not in each.text


def _assigns_into(node: ast.AST, names: set[str]) -> bool:
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
        changes = node.func.attr in ("append", "extend", "insert", "update", "pop", "clear", "add")
        return changes and ast.unparse(node.func.value) in names
    is_target = isinstance(node, ast.Attribute | ast.Subscript) and isinstance(node.ctx, ast.Store)
    return is_target and re.split(r"[.\[]", ast.unparse(node))[0] in names
