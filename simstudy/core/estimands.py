"""Which estimand each stored number belongs to: a named one, or one element of a vector."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from simstudy.core.measures import ESTIMAND
from simstudy.core.records import Axes, Axis
from simstudy.core.units import Label

STANDARD_KEYS = ("estimate", "se", "lower", "upper", "pvalue")
NEED_TRUTH = frozenset({"estimate", "lower", "upper"})
ELEMENT = "element"  # the axis of a named estimand's vector, if its index has no name


class Estimand(NamedTuple):
    """A quantity that a method estimates or tests.

    >>> print(Estimand("slope"), Estimand(), Estimand("response", "horizon", 2))
    slope estimate response[horizon=2]
    """

    name: str = ""  # empty for the keys at the top level of what a method returns
    axis: str = ""  # empty unless it is an element of a vector
    label: Label = ""

    @classmethod
    def elements(cls, name: str, axis: Axis | None) -> list["Estimand"]:
        """One for each element of a vector, or a single one for a number."""
        if axis is None:
            return [cls(name)]
        along = ELEMENT if name and axis.name == ESTIMAND else axis.name
        return [cls(name, along, label) for label in axis.labels]

    @property
    def title(self) -> str:
        """Its name. The unnamed one is called "estimate", which no named one can be."""
        return self.name or "estimate"

    @property
    def coordinate(self) -> Label:
        """Its label along the cube's dimension ``estimand``."""
        return self.label if self.axis == ESTIMAND else self.title

    def __str__(self) -> str:
        return self.title + (f"[{self.axis}={self.label}]" if self.axis else "")


UNNAMED = Estimand()


def split_columns(columns: Iterable[str], axes: Axes) -> Iterator[tuple[str, list[Estimand], str]]:
    """Each column with its estimands and its key: ``slope.se`` is the se of ``slope``."""
    columns = list(columns)
    parts = (column.rpartition(".") for column in columns)
    named = {name for name, _, key in parts if name and key in STANDARD_KEYS}
    longest_first = sorted(named, key=len, reverse=True)
    for column in columns:
        name = next((n for n in longest_first if column.startswith(f"{n}.")), "")
        key = column[len(name) + 1 :] if name else column
        yield column, Estimand.elements(name, axes.get(column)), key
