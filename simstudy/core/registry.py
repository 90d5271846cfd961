"""Find what installed packages add to simstudy, through their entry points.

A package offers a method by naming it in its ``pyproject.toml``, as the unit-root toolbox does:

    [project.entry-points."simstudy.methods"]
    kss = "simstudy_kss:Kss"

Listing the names imports nothing. An entry's module is imported when it is first looked up.
"""

import functools
import importlib.metadata
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.keys import digest
from simstudy.core.validation import unknown


class Registry(Mapping[str, Any]):
    """The objects of one group of entry points, by name and in alphabetical order.

    Looking up a name raises an InputError if no package offers it, if two do, or if it cannot be
    imported. ``noun`` is what those messages call an entry.
    """

    def __init__(self, group: str, noun: str) -> None:
        self.group, self.noun = group, noun

    @functools.cached_property
    def entry_points(self) -> importlib.metadata.EntryPoints:
        return importlib.metadata.entry_points(group=self.group)

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self.entry_points.names))

    def __len__(self) -> int:
        return len(self.entry_points.names)

    def __contains__(self, name: object) -> bool:
        return name in self.entry_points.names

    def __getitem__(self, name: str) -> Any:
        offers = {each.value: each for each in self.entry_points.select(name=name)}
        if not offers:
            error = unknown(self.noun, name, self)
            # A checkout that was never installed, or installed before it had entry points.
            raise error if self else InputError(f"{error} Install simstudy again with pip")
        if len(offers) > 1:
            raise InputError(
                f"the {self.noun} '{name}' is offered by several installed packages "
                f"({', '.join(sorted(offers))}). Uninstall all but one"
            )
        [(place, entry)] = offers.items()
        try:
            return entry.load()
        except Exception as error:
            raise InputError(
                f"cannot load the {self.noun} '{name}' from {place}: "
                f"{type(error).__name__}: {error}"
            ) from error


DGPS = Registry("simstudy.dgps", "dgp")
METHODS = Registry("simstudy.methods", "method")
MEASURES = Registry("simstudy.measures", "measure")
PUBLISHED = Registry("simstudy.published", "published table")
CURVES = Registry("simstudy.curves", "curve")  # that a figure can draw beside a line
COMPONENTS = {"dgp": DGPS, "method": METHODS}


def from_file(reference: str) -> Any:
    """Import ``FILE.py:NAME`` into this process, and return that object."""
    file, _, name = reference.rpartition(":")
    path = Path(file).expanduser().resolve()
    if path.suffix != ".py" or not path.is_file():
        raise InputError(f"{reference}: there is no Python file {file!r}")
    try:
        found = vars(_imported(path, path.read_bytes()))
    except Exception as error:
        raise InputError(f"cannot import {file}: {type(error).__name__}: {error}") from error
    if name not in found:
        classes = [key for key, value in found.items() if isinstance(value, type)]
        raise InputError(f"{file}: {unknown('class', name, classes)}")
    return found[name]


@functools.cache
def _imported(path: Path, source: bytes) -> ModuleType:
    """Run a file once for each version of its text. It may import the files beside it."""
    module = ModuleType(f"simstudy_file_{digest(str(path))[:16]}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module
