"""Find what installed packages add to simstudy, through their entry points.

A package offers a method by naming it in its ``pyproject.toml``, as the unit-root toolbox does:

    [project.entry-points."simstudy.methods"]
    kss = "simstudy_kss:Kss"

Listing the names imports nothing. An entry's module is imported when it is first looked up.
"""

import functools
import importlib.metadata
from collections.abc import Iterator, Mapping
from typing import Any

from simstudy.core.errors import InputError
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
COMPONENTS = {"dgp": DGPS, "method": METHODS}
