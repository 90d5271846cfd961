"""The top-level statements of a module, each with the names that it binds and uses."""

import ast
import copy
import dis
import functools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import CodeType

from simstudy.usercode.imports import parse

_DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)


@dataclass(eq=False)
class Statement:
    path: str
    number: int  # its place in the file. An import of several names is one statement for each
    lines: range
    node: ast.stmt
    text: str  # without comments, docstrings and layout
    binds: set[str] = field(default_factory=set)
    names: set[str] = field(default_factory=set)  # the globals that it uses
    attributes: set[str] = field(default_factory=set)  # what it may take from other modules
    rebinds: set[str] = field(default_factory=set)  # through `global`

    @property
    def is_import(self) -> bool:
        return isinstance(self.node, ast.Import | ast.ImportFrom)

    @property
    def is_function(self) -> bool:
        return isinstance(self.node, ast.FunctionDef | ast.AsyncFunctionDef)

    @functools.cached_property
    def only_defines(self) -> bool:
        """Whether its only purpose is to bind names, as an assignment, import or def does."""
        if isinstance(self.node, ast.Assign):
            parts = [part for target in self.node.targets for part in ast.walk(target)]
            return not any(isinstance(part, ast.Attribute | ast.Subscript) for part in parts)
        if isinstance(self.node, ast.AnnAssign):
            return isinstance(self.node.target, ast.Name)
        return isinstance(self.node, _DEFINITIONS) or (self.is_import and "*" not in self.text)

    @functools.cached_property
    def acts(self) -> bool:
        """Whether running it may have a side effect, as a call or a decorator may."""
        node = self.node
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            return bool(node.decorator_list) or _calls(node.args)
        if isinstance(node, ast.ClassDef):
            return bool(node.decorator_list or node.bases or node.keywords)
        return not self.only_defines or _calls(node)

    @property
    def is_mutable(self) -> bool:
        """Whether other code could change the value that it binds."""
        if isinstance(self.node, ast.Assign | ast.AnnAssign):
            return not isinstance(self.node.value, ast.Constant)
        return not (self.is_import or self.is_function)

    @functools.cached_property
    def chains(self) -> set[str]:
        """Its dotted names at their full length: ``np.random.seed``, but not ``np.random``."""
        nodes = list(ast.walk(self.node))
        inner = {node.value for node in nodes if isinstance(node, ast.Attribute)}
        ends = [n for n in nodes if isinstance(n, ast.Name | ast.Attribute) and n not in inner]
        return {text for text in map(ast.unparse, ends) if text.partition(".")[0] in self.names}


@functools.lru_cache(maxsize=256)
def statements(path: str, text: str) -> list[Statement]:
    """The top-level statements of a file, without its docstring and its main guard."""
    found = []
    for number, node in enumerate(parse(text, path).body):
        if _is_text(node) or _is_main_guard(node):
            continue
        decorators = node.decorator_list if isinstance(node, _DEFINITIONS) else []
        lines = range((decorators[0] if decorators else node).lineno, (node.end_lineno or 0) + 1)
        for part in _parts(node):
            found.append(_with_names(Statement(path, number, lines, part, _text(part))))
    return found


def _parts(node: ast.stmt) -> Iterator[ast.stmt]:
    if isinstance(node, ast.Import | ast.ImportFrom):
        for alias in node.names:
            part = copy.copy(node)
            part.names = [alias]
            yield part
    else:
        yield node


def _with_names(statement: Statement) -> Statement:
    """Fill in the names that it binds and uses. Compiling it tells globals from locals."""
    with warnings.catch_warnings(action="ignore"):
        top = compile(ast.Module([statement.node], []), statement.path, "exec", dont_inherit=True)
    pending = [top]
    while pending:
        code = pending.pop()
        pending += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        for step in dis.get_instructions(code):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"):
                statement.names.add(step.argval)
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD", "STORE_ATTR", "IMPORT_FROM"):
                statement.attributes.add(step.argval)
            elif step.opname in ("STORE_NAME", "STORE_GLOBAL") and code is top:
                statement.binds.add(step.argval)
            elif step.opname == "STORE_GLOBAL":
                statement.rebinds.add(step.argval)
    return statement


def _text(node: ast.stmt) -> str:
    for inner in ast.walk(node):
        if isinstance(inner, _DEFINITIONS):
            inner.body = [each for each in inner.body if not _is_text(each)] or inner.body
    return ast.unparse(node)


def _calls(node: ast.AST) -> bool:
    return any(isinstance(inner, ast.Call) for inner in ast.walk(node))


def _is_text(node: ast.stmt) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _is_main_guard(node: ast.stmt) -> bool:
    guards = ("__name__ == '__main__'", "'__main__' == __name__")
    return isinstance(node, ast.If) and not node.orelse and ast.unparse(node.test) in guards
