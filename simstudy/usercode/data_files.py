"""The data files that a config lists, and those that a function's code names."""

import ast
import glob
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.paths import expanded
from simstudy.usercode.imports import is_installed, relative
from simstudy.usercode.statements import Statement

_CLUTTER = re.compile(r"\.DS_Store|\._.+|Thumbs\.db|desktop\.ini", re.IGNORECASE)
_WRITES = re.compile(r"save|to_|write|dump|touch|unlink|remove|FileHandler|basicConfig")


def listed(patterns: Iterable[str], home: Path) -> list[str]:
    """Each pattern is a file, a folder with all in it, or has wildcards."""
    found = []
    for pattern in patterns:
        path = home / expanded(pattern)
        names = glob.glob(str(expanded(pattern)), root_dir=home, recursive=True)  # noqa: PTH207
        matches = [path] if path.exists() else [home / name for name in names]
        files = [f for each in matches for f in [each, *each.rglob("*")] if f.is_file()]
        if not files:
            raise InputError(f"files: nothing matches '{pattern}' in {home}")
        found += [relative(file, home) for file in files if "__pycache__" not in file.parts]
    return sorted({path for path in found if not is_clutter(path)})


def is_clutter(path: str) -> bool:
    """Whether it is a file that macOS or Windows leaves in a folder of its own accord."""
    return bool(_CLUTTER.fullmatch(path.rpartition("/")[2]))


def named(statements: list[Statement], options: Any, home: Path, working: Path) -> set[str]:
    """Files whose names stand in the code or the options, and that it does not plainly write.

    This finds what is read only now and then, or by compiled code, which no hook can see.
    """
    places = [(working, text) for text in _texts(options)]
    outputs = {text for each in statements for text in _outputs(each.node)}
    for each in statements:
        nodes = [node for node in ast.walk(each.node) if isinstance(node, ast.Constant)]
        texts = {node.value for node in nodes if isinstance(node.value, str)} - outputs
        folders = working, (home / each.path).parent
        places += [(folder, text) for folder in folders for text in texts]
    return {relative(folder / text, home) for folder, text in places if _is_data(folder, text)}


def _is_data(folder: Path, text: str) -> bool:
    path = folder / text
    try:
        if not path.suffix or path.suffix in (".py", ".log", ".yaml") or is_installed(str(path)):
            return False
        return path.is_file() and path.stat().st_size > 0
    except (OSError, ValueError):
        return False


def _outputs(tree: ast.AST) -> Iterator[Any]:
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        texts = [node.value for node in ast.walk(call) if isinstance(node, ast.Constant)]
        name = ast.unparse(call.func).rpartition(".")[2]
        has_mode = name == "open" and any(re.fullmatch("[wax][bt+]*", str(t)) for t in texts)
        if has_mode or _WRITES.match(name):
            yield from texts


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
