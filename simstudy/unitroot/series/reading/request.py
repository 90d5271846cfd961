"""What the user asks of a file or a data frame: which series, and how they are prepared."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from simstudy.core.errors import InputError
from simstudy.core.validation import unknown

MISSING = ("drop", "interpolate")
TRANSFORMS = ("log", "diff")
SPACE, SPACES = " ", "  "  # as delimiters: any run of white space, and a run of two or more
DELIMITER_NAMES = {"\t": "tab", SPACE: "space", SPACES: "spaces"}


@dataclass(frozen=True)
class Request:
    """The arguments of ``simstudy.test`` that concern the data, checked and normalised."""

    column: tuple[str, ...] = ()
    row: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    where: dict[str, tuple[str, ...]] = field(default_factory=dict)
    sheet: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    header: int | Literal["none"] | None = None  # counted from 1, after the skipped lines
    skip: int = 0
    start: str | None = None
    end: str | None = None
    missing: str | None = None
    na: tuple[str, ...] = ()
    transform: tuple[str, ...] = ()

    @classmethod
    def of(cls, **given: Any) -> "Request":
        """Build a request from arguments as users give them: one value or a list, text or not."""
        given = {name: value for name, value in given.items() if value is not None}
        request = cls(**{name: _CONVERTERS.get(name, str)(value) for name, value in given.items()})
        if request.missing not in (None, *MISSING):
            raise unknown("way to treat missing values", str(request.missing), list(MISSING))
        for step in request.transform:
            if step not in TRANSFORMS:
                raise unknown("transform", step, list(TRANSFORMS))
        if request.decimal not in (None, ".", ","):
            raise InputError(f"decimal = {request.decimal!r}: must be '.' or ','")
        return request

    @property
    def lines_above(self) -> int:
        """How many lines at the top of the file the user has said to leave out."""
        return self.skip + (self.header - 1 if isinstance(self.header, int) else 0)

    def refuse(self, source: str, *options: str) -> None:
        """Raise an error if one of these options, which the source has no use for, was given."""
        for option in options:
            if getattr(self, option):
                raise InputError(f"--{option} does not apply to {source}.")


def _delimiter(word: Any) -> str:
    named = {name: mark for mark, name in DELIMITER_NAMES.items()} | {"\\t": "\t"}
    mark = named.get(str(word).lower(), str(word))
    if mark != SPACES and (len(mark) != 1 or mark in '"\r\n\0' or mark.isalnum()):
        raise InputError(
            f"delimiter = {word!r}: must be tab, space, spaces, or one character such as ';'"
        )
    return mark


def _header(word: Any) -> int | str:
    if str(word).lower() != "none" and not (str(word).isdecimal() and int(word) > 0):
        raise InputError(f"header = {word}: must be a line number, counted from 1, or none")
    return int(word) if str(word).isdecimal() else "none"


def _skip(word: Any) -> int:
    if not str(word).isdecimal():
        raise InputError(f"skip = {word}: must be a number of lines, 0 or more")
    return int(word)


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


_CONVERTERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("column", "row", "by", "na"), _words),
    **{"where": _conditions, "delimiter": _delimiter, "header": _header, "skip": _skip},
    "transform": lambda value: (*(w.strip().lower() for v in _words(value) for w in v.split(",")),),
}
