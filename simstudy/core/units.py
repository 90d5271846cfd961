"""A unit: one DGP, one length and one method, described by value. Cells are made of units."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from simstudy.core.keys import canonical, digest
from simstudy.core.project import Project, packed_contents, unpacked_contents

Label = int | float | str  # a value of an axis
ITS_DEFAULT = "its default"  # in a run's settings: a parameter of a user's function that is not set
Tail = Literal["lower", "upper", "both"]  # the values of a statistic that reject


@dataclass(frozen=True)
class Spec:
    """A component as plain data: only the options that differ from their defaults."""

    name: str
    version: int | str
    options: dict[str, Any]
    setup: "Spec | None" = None  # the function whose value its parameter `setup` receives

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Spec":
        setup = cls.from_json(data["setup"]) if "setup" in data else None
        return cls(data["name"], data["version"], data["options"], setup)

    @property
    def is_users(self) -> bool:
        return isinstance(self.version, str)

    @property
    def stream(self) -> list[Any]:
        """What keys the random streams. A user's file can be renamed or edited without effect."""
        own = [self.name.rpartition(":")[2], self.options]
        return [*own, self.setup.stream] if self.setup else own

    def to_json(self) -> dict[str, Any]:
        own = {"name": self.name, "version": self.version, "options": self.options}
        return own | ({"setup": self.setup.to_json()} if self.setup else {})

    def __str__(self) -> str:
        options = canonical(self.options) | ({"setup": self.setup} if self.setup else {})
        return f"{self.name}({', '.join(f'{key}={value}' for key, value in options.items())})"


class Risk(NamedTuple):
    """Drawing may stop once all B draws would decide otherwise with at most this chance."""

    chance: float
    least_level: float  # that the test may then be asked at


@dataclass(frozen=True)
class Unit:
    seed: int
    dgp: Spec
    n: int  # 0 if the DGP is given no length
    method: Spec
    stop_level: float | None  # drawing may stop once the test cannot reject at this level
    project: Project | None = field(default=None, compare=False, repr=False)  # of a user's function
    risk: Risk | None = None
    # The method's, kept so that analysis needs none of its code. It is no part of the id.
    tail: Tail | None = field(default=None, compare=False, repr=False)
    decisions_only: bool = False  # its records hold the decision, and no statistic, p-value or lag

    @functools.cached_property
    def id(self) -> str:
        return digest(self.to_json())[:16]

    def to_json(self) -> dict[str, Any]:
        always = {
            "seed": self.seed,
            "dgp": self.dgp.to_json(),
            "n": self.n,
            "method": self.method.to_json(),
            "stop_level": self.stop_level,
        }
        # A key that is not in use is left out, so that the ids of earlier releases still hold.
        if_used = {"risk": self.risk and list(self.risk), "decisions_only": self.decisions_only}
        return always | {key: value for key, value in if_used.items() if value}

    @property
    def specs(self) -> list[Spec]:
        """Its DGP and its method, and the setup of each that has one."""
        both = [self.dgp, self.method]
        return both + [spec.setup for spec in both if spec.setup]

    @property
    def series_stream(self) -> list[Any]:
        """Keys the series, which are the same for every method."""
        return [self.seed, self.dgp.stream, self.n]

    def __str__(self) -> str:
        return f"{self.method} on {self.dgp}" + (f" at n={self.n}" if self.n else "")


def units_to_json(units: Mapping[str, Unit], with_contents: bool = True) -> dict[str, Any]:
    """The units with their projects, and each of their files once."""
    projects = {unit.project.id: unit.project for unit in units.values() if unit.project}
    return {
        "units": {
            key: unit.to_json()
            | ({"project": unit.project.id} if unit.project else {})
            | ({"tail": unit.tail} if unit.tail else {})
            for key, unit in units.items()
        },
        "projects": {key: project.to_json() for key, project in projects.items()},
        "contents": packed_contents(projects.values() if with_contents else []),
    }


def units_from_json(data: Mapping[str, Any], more: Mapping[str, bytes] = {}) -> dict[str, Unit]:
    """``more`` holds the contents of any files that travelled apart from the data."""
    contents = unpacked_contents(data["contents"]) | dict(more)
    projects = {key: Project.from_json(each, contents) for key, each in data["projects"].items()}
    return {
        key: Unit(
            unit["seed"],
            Spec.from_json(unit["dgp"]),
            unit["n"],
            Spec.from_json(unit["method"]),
            unit["stop_level"],
            projects.get(unit.get("project")),
            Risk(*unit["risk"]) if "risk" in unit else None,
            unit.get("tail"),
            unit.get("decisions_only", False),
        )
        for key, unit in data["units"].items()
    }


@dataclass
class Cell:
    at: dict[str, Label]
    replications: int
    units: dict[str, str]  # the id of the unit for each level, by repr(level)
