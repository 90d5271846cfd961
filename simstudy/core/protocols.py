"""The two things the harness knows: a DGP makes series, and a method turns series into records.

Both are frozen pydantic models whose fields are their options in a config. A subclass with a
``name``, in any module of ``unitroot.dgps`` or ``unitroot.methods``, is found by that name.

Unit ids and random streams are keyed by the name and by the options that differ from their
defaults. So a new option changes no stored number, while a new algorithm needs a higher
``version``. To correct a default, make it None, let ``resolve`` fill it in, and keep the released
value in ``unwritten``.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from simstudy.core.records import Records
from simstudy.core.units import Risk

Floats = NDArray[np.float64]
Keys = NDArray[np.uint64]


class Settings(BaseModel):
    """Any validated part of a config."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True
    )


class Component(Settings):
    name: ClassVar[str]
    version: ClassVar[int] = 1
    # What an option means in a stored unit that leaves it out, where that is not today's default.
    unwritten: ClassVar[dict[str, Any]] = {}

    def resolve(self, n: int) -> Self:
        """The canonical form for series of length ``n``; an InputError if there is none.

        Cells whose components resolve to the same thing are computed once.
        """
        return self

    def options(self) -> dict[str, Any]:
        return self.model_dump()


class DGP(Component):
    """If it has a field called ``series``, it makes that many at a time, one a column."""

    @abstractmethod
    def generate(self, rng: np.random.Generator, n: int) -> Floats:
        """The data of one replication, of length ``n``."""

    def generate_all(self, streams: Keys, n: int) -> Floats | None:
        """The same series for many `keys.streams` at once, if there is a quicker way."""
        return None


class Method(Component):
    """A test. If it has a field called ``level``, the harness runs it once for each level."""

    stops_early: ClassVar[bool] = False
    takes_several: ClassVar[bool] = False  # series: `run` gets an array of shape (rows, n, series)

    @abstractmethod
    def run(
        self, series: Floats, keys: Keys, stop_level: float | None, risk: Risk | None = None
    ) -> Records:
        """One record for each row of ``series``, which depends on that row and its key alone.

        A method that ``stops_early`` may stop drawing once it cannot reject at ``stop_level``,
        or sooner at a ``risk``.
        """

    def risk_for(self, chance: float | None, least_level: float) -> Risk | None:
        return Risk(chance, least_level) if chance else None

    def check_levels(self, levels: Sequence[float]) -> None:
        """Raise an InputError if the method cannot decide at one of these levels."""

    def seconds(self, n: int) -> float | None:
        """A rough cost of one replication, for packing jobs; None if it has to be measured."""
        return None
