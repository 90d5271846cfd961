"""A unit: one DGP, one length and one method, described by value. Cells are made of units."""

import functools
from dataclasses import dataclass
from typing import Any, Self

from simstudy.core.keys import canonical, digest

Label = int | float | str  # a value of an axis


@dataclass(frozen=True)
class Spec:
    """A component as plain data: only the options that differ from their defaults."""

    name: str
    version: int | str
    options: dict[str, Any]
    source: str | None = None  # the text of a user's file

    @property
    def stream(self) -> list[Any]:
        """What keys the random streams. A user's file can be renamed or edited without effect."""
        return [self.name.rpartition(":")[2], self.options]

    def to_json(self) -> dict[str, Any]:
        return {"name": self.name, "version": self.version, "options": self.options}

    def __str__(self) -> str:
        options = ", ".join(f"{key}={value}" for key, value in canonical(self.options).items())
        return f"{self.name}({options})"


@dataclass(frozen=True)
class Unit:
    seed: int
    dgp: Spec
    n: int
    method: Spec
    stop_level: float | None  # drawing may stop once the test cannot reject at this level

    @functools.cached_property
    def id(self) -> str:
        return digest(self.to_json())[:16]

    def to_json(self) -> dict[str, Any]:
        """Without the users' files, which ``sources`` gives by version."""
        return {
            "seed": self.seed,
            "dgp": self.dgp.to_json(),
            "n": self.n,
            "method": self.method.to_json(),
            "stop_level": self.stop_level,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any], sources: dict[str, str]) -> Self:
        dgp, method = (
            Spec(**data[kind], source=sources.get(data[kind]["version"]))
            for kind in ("dgp", "method")
        )
        return cls(data["seed"], dgp, data["n"], method, data["stop_level"])

    @property
    def sources(self) -> dict[str, str]:
        specs = (self.dgp, self.method)
        return {str(spec.version): spec.source for spec in specs if spec.source is not None}

    def __str__(self) -> str:
        return f"{self.method} on {self.dgp} at n={self.n}"


@dataclass
class Cell:
    at: dict[str, Label]
    replications: int
    units: dict[str, str]  # the id of the unit for each level, by repr(level)
