"""In the host: collect what a user's method returns for a batch of replications."""

from typing import Any

import numpy as np

from simstudy.core import records
from simstudy.core.records import Axes, Columns, Records
from simstudy.usercode import returns, stacks
from simstudy.usercode.returns import ReplicationError

_PLAIN = {float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_}
_BARE, _PAIR = "a bare number", "a pair"

Layout = tuple[Any, ...]  # the keys of a result, and then the type of each value


class ResultTable:
    """Most methods return the same few numbers each time, and checking each result is slow.

    So only the first result of each layout is checked in full. The numbers of the others are kept
    as they come, and checked all at once by `finish`.
    """

    def __init__(self, name: str, count: int) -> None:
        self._name, self._table = name, records.blank(count)
        self._unchecked: dict[Layout, list[tuple[Any, ...]]] = {}  # each is a row and its numbers
        self._parts: list[tuple[Any, dict[str, Any], Axes]] = []
        self.failures: dict[int, str] = {}  # the message for each row that failed
        self.answers: set[str] = set()  # see `returns`

    def add(self, row: int, returned: Any) -> None:
        kind = type(returned)
        if kind is dict:
            keys, values = tuple(returned), returned.values()
        else:
            keys, values = (_PAIR, returned) if kind is tuple else (_BARE, (returned,))  # type: ignore[assignment]
        layout = (keys, *map(type, values))
        if (rows := self._unchecked.get(layout)) is not None:
            rows.append((row, *values))
        elif self._add_checked(row, returned) and _PLAIN.issuperset(layout[1:]):
            self._unchecked[layout] = []

    def add_stack(self, stack: Any) -> None:
        """Add what a batched method returned for all the rows."""
        count = len(self._table)
        parts = list(stack.values()) if isinstance(stack, dict) else []
        if parts and all(_is_plain(part) and part.shape == (count,) for part in parts):
            rows = list(zip(range(count), *(part.tolist() for part in parts), strict=True))
            if self._add_checked(0, _rebuilt(tuple(stack), rows[0][1:])):
                self._unchecked[(tuple(stack),)] = rows[1:]
                return
        for row, returned in enumerate(self.rows_of(stack, count)):
            self.add(row, returned)

    def rows_of(self, stack: Any, count: int) -> list[Any]:
        """Split what a batched method returned into what a plain one would have, for each row."""
        named = dict(stack.items()) if returns.is_frame(stack) else stack
        return stacks.unstacked(self._name, named, count, "its results", f"({count},)")

    def finish(self) -> tuple[Records, Columns, Axes]:
        for (keys, *_), rows in self._unchecked.items():
            if rows:
                self._add_unchecked(keys, rows)
        self._parts.sort(key=lambda part: np.min(part[0]) if type(part[0]) is not int else part[0])
        return self._table, *records.gathered(len(self._table), self._parts)

    def _add_checked(self, row: int, returned: Any) -> bool:
        try:
            result = returns.result(self._name, returned)
        except ReplicationError as error:
            self.failures[row] = str(error)
            return False
        self._keep(row, result)
        return True

    def _add_unchecked(self, keys: Any, rows: list[tuple[Any, ...]]) -> None:
        """Any row that may fail, or whose p-value may be a decision, is checked in full."""
        places, *numbers = np.array(rows, float).T
        named = returns.by_name(_rebuilt(keys, rows[0][1:])) or {}
        columns = dict(zip(named, numbers, strict=True))
        is_doubtful = np.zeros(len(rows), bool)
        for key in columns:
            is_doubtful |= returns.is_invalid(key, columns, key in returns.FIELDS)
        answer = returns.DECISION if "reject" in columns else returns.NO_TEST
        if "pvalue" in columns and "reject" not in columns:
            answer = returns.PVALUE
            if keys in (_BARE, _PAIR):
                is_doubtful |= (columns["pvalue"] == 0) | (columns["pvalue"] == 1)
        for at in np.flatnonzero(is_doubtful):
            self._add_checked(rows[at][0], _rebuilt(keys, rows[at][1:]))
        if not is_doubtful.all():
            columns = {key: values[~is_doubtful] for key, values in columns.items()}
            fields = {key: columns.pop(key) for key in returns.FIELDS if key in columns}
            self._keep(
                places[~is_doubtful].astype(int), returns.Result(fields, columns, {}, answer)
            )

    def _keep(self, rows: Any, result: returns.Result) -> None:
        self.answers.add(result.answer)
        for name, values in result.fields.items():
            self._table[name][rows] = values
        if result.columns:
            self._parts.append((rows, result.columns, result.axes))


def _is_plain(part: Any) -> bool:
    return type(part) is np.ndarray and part.dtype.type in _PLAIN


def _rebuilt(keys: Any, values: tuple[Any, ...]) -> Any:
    if keys in (_BARE, _PAIR):
        return values if keys == _PAIR else values[0]
    return dict(zip(keys, values, strict=True))
