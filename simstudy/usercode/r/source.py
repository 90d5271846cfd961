"""Read R code without running it: what a function depends on, and its packages and files."""

import contextlib
import functools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from simstudy.core.errors import InputError
from simstudy.core.project import Function, Project, is_r_file
from simstudy.usercode.imports import read_source

_TOKEN = re.compile(
    r"""[rR](?P<quote>["'])(?P<dashes>-*)[(\[{].*?[)\]}](?P=dashes)(?P=quote)"""  # a raw string
    r"""|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`[^`]*`|\#[^\n]*"""
    r"|[\w.]+|%[^%\n]*%|<<-|->>|<-|->|:::?|[<>=!]=|&&|\|[|>]|\n|\S",
    re.DOTALL,
)
_HEADS = ("function", "\\", "if", "for", "while")  # a body must follow their parentheses
_LOOKS_UP = {"get", "get0", "mget", "match.fun", "do.call", "eval", "globalenv", ".GlobalEnv"}
_WRITES = re.compile(r"write|save|sink|^cat$|^pdf$|^png$|^dput$|unlink|remove")
_LOADS = ("library", "require", "requireNamespace", "loadNamespace")
_PART_OF_R = {
    *("base", "compiler", "datasets", "graphics", "grDevices", "grid", "methods", "parallel"),
    *("splines", "stats", "stats4", "tcltk", "tools", "utils"),
}


class Statement(NamedTuple):
    """A top-level statement, without its comments and layout."""

    tokens: list[str]
    lines: range
    strings: list[str]  # apart from those in a call that plainly writes a file

    @property
    def text(self) -> str:
        return " ".join(self.tokens)

    @property
    def function(self) -> str | None:
        """The name of the function that it defines, if it does nothing else."""
        name, arrow, keyword = [*self.tokens, "", ""][:3]
        is_definition = arrow in ("<-", "=") and keyword in ("function", "\\")
        return _unquoted(name) if is_definition else None


@functools.lru_cache(maxsize=256)
def statements(text: str) -> list[Statement]:
    r"""Split R code where R would.

    >>> [each.text for each in statements("f <- function(x)  # half\n  x / 2\nf(1)")]
    ['f <- function ( x ) x / 2', 'f ( 1 )']
    """
    found: list[Statement] = []
    tokens, strings = list[str](), list[str]()
    brackets: list[tuple[str, str]] = []  # each open one, and the token before it
    line, first, is_complete = 1, 1, False
    for token in (match[0] for match in _TOKEN.finditer(text + "\n")):
        if token in ("\n", ";"):
            if is_complete and not brackets:
                found.append(Statement(tokens, range(first, line + 1), strings))
                tokens, strings, is_complete = [], [], False
            elif is_complete and brackets[-1][0] == "{":
                tokens.append(";")
                is_complete = False
        elif token[0] != "#":
            first = first if tokens else line
            is_complete = bool(re.match(r"[\w.\"'`]", token)) and token not in ("else", "repeat")
            if token in ("(", "[", "{"):
                brackets.append((token, tokens[-1] if tokens else ""))
            elif token in (")", "]", "}") and brackets:
                is_complete = brackets.pop()[1] not in _HEADS
                tokens = tokens[:-1] if tokens[-1] == ";" else tokens
            elif token[0] in "\"'" and not any(_WRITES.search(name) for _, name in brackets[-2:]):
                strings.append(_unquoted(token))
            tokens.append(token)
        line += token.count("\n")
    return found + ([Statement(tokens, range(first, line), strings)] if tokens else [])


def reached(project: Project, function: Function) -> list[Statement]:
    """The statements of a function's own file, less the functions that it cannot call."""
    own = statements(project.text(str(function.path)))
    used = [each for each in own if not each.function]
    used += [each for text in sourced(project, function).values() for each in statements(text)]
    names = {function.name.rpartition(":")[2]}
    while True:
        names.update(_unquoted(token) for each in used for token in each.tokens)
        if names & _LOOKS_UP:
            return own
        more = [each for each in own if each not in used and _may_be_called(each.function, names)]
        if not more:
            return [each for each in own if each in used]
        used += more


def fingerprint(project: Project, function: Function) -> dict[str, str]:
    """The text of what a function depends on in its own file, by a name for each part."""
    parts: dict[str, str] = {}
    for each in reached(project, function):
        label = each.function or "top-level code"
        parts[label] = f"{parts.get(label, '')}{each.text}\n"
    return parts


def file_names(project: Project, function: Function, folder: Path) -> list[str]:
    """The strings that may name a file, in a function's code and in that which it sources."""
    code = with_sourced(reached(project, function), folder)
    return [text for each in code for text in each.strings]


def _may_be_called(function: str | None, names: set[str]) -> bool:
    """R also calls some without their name: ``print.fit`` for a class, or ``[<-`` for syntax."""
    return function in names or not re.fullmatch(r"\w+", function or "")


def sourced(project: Project, function: Function) -> dict[str, str]:
    """The text of each R file among a function's data files."""
    paths = [path for path in function.data if is_r_file(path)]
    return {p: project.text(p) for p in paths if project.files.get(p) in project.contents}


def with_sourced(code: list[Statement], folder: Path) -> list[Statement]:
    """This code, and that of the R files in ``folder`` that it names, directly or not."""
    found, seen = list(code), set[str]()
    for each in found:  # the list grows on the way
        for name in sorted(set(filter(is_r_file, each.strings)) - seen):
            seen.add(name)
            with contextlib.suppress(InputError, OSError, ValueError):
                found += statements(read_source(folder / name))
    return found


def packages_of(project: Project, function: Function) -> list[str]:
    texts = [project.text(str(function.path)), *sourced(project, function).values()]
    return packages(each for text in texts for each in statements(text))


def packages(code: Iterable[Statement]) -> list[str]:
    """The packages that the code names, apart from those that are part of R.

    >>> packages(statements("library(urca); x <- MASS::mvrnorm(stats::sd(y))"))
    ['MASS', 'urca']
    """
    names = {name for each in code for name in _package_names(each.tokens)} - _PART_OF_R
    return sorted(name for name in names if re.fullmatch("[A-Za-z][A-Za-z0-9.]+", name))


def _package_names(tokens: list[str]) -> Iterator[str]:
    for at, token in enumerate(tokens):
        following = tokens[at + 1 : at + 6]
        if following[:1] in (["::"], [":::"]):
            yield _unquoted(token)
        elif token in _LOADS and following[:1] == ["("] and following[2:3] in ([")"], [","]):
            takes_bare_name = token in _LOADS[:2] and "character.only" not in tokens[at : at + 12]
            if takes_bare_name or following[1][0] in "\"'":
                yield _unquoted(following[1])


def _unquoted(token: str) -> str:
    return token[1:-1] if token[0] in "\"'`" else token
