"""What the user asks of a file or a data frame: which series, and how they are prepared."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.validation import unknown

MISSING = ("drop", "interpolate")
TRANSFORMS = ("log", "diff")


@dataclass(frozen=True)
class Request:
    """The arguments of ``simstudy.test`` that concern the data, in one form each."""

    column: tuple[str, ...] = ()
    row: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    where: dict[str, tuple[str, ...]] = field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    header: str | None = None
    skip: str | None = None
    start: str | None = None
    end: str | None = None
    missing: str | None = None
    na: tuple[str, ...] = ()
    transform: tuple[str, ...] = ()

    @classmethod
    def of(cls, **given: Any) -> "Request":
        """From arguments as users give them: one value or several, text or not."""
        given = {name: value for name, value in given.items() if value is not None}
        for name, value in given.items():
            if name == "where":
                given[name] = _conditions(value)
            elif name in ("column", "row", "by", "na"):
                given[name] = _words(value)
            elif name == "transform":
                given[name] = tuple(w.strip().lower() for v in _words(value) for w in v.split(","))
            else:
                given[name] = str(value)
        request = cls(**given)
        if request.missing not in (None, *MISSING):
            raise unknown("way to treat missing values", str(request.missing), list(MISSING))
        for step in request.transform:
            if step not in TRANSFORMS:
                raise unknown("transform", step, list(TRANSFORMS))
        if request.decimal not in (None, ".", ","):
            raise InputError(f"decimal = {request.decimal!r}: must be '.' or ','")
        return request


def _words(value: Any) -> tuple[str, ...]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(map(str, value if several else [value]))


def _conditions(where: Any) -> dict[str, tuple[str, ...]]:
    if isinstance(where, Mapping):
        return {str(name): _words(values) for name, values in where.items()}
    conditions: dict[str, tuple[str, ...]] = {}
    for word in _words(where):
        name, equals, value = word.partition("=")
        if not equals or not name:
            raise InputError(f"--where needs COLUMN=VALUE, such as country=France, not {word!r}")
        conditions[name] = (*conditions.get(name, ()), value)
    return conditions
