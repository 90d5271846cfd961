"""In the host: the records that a user's method gives for a batch of replications."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from simstudy.core import records
from simstudy.core.errors import InputError
from simstudy.core.records import Axes, Columns, Floats, Keys, Records
from simstudy.core.units import Unit
from simstudy.usercode import data, stacks
from simstudy.usercode.calls import Caller, Notes
from simstudy.usercode.functions import streams
from simstudy.usercode.r.from_r import in_python
from simstudy.usercode.result_table import ResultTable
from simstudy.usercode.returns import ReplicationError
from simstudy.usercode.streams import Source
from simstudy.usercode.user_dgp import Batch


class UserMethod:
    """A user's function or class, as the method of a unit."""

    def __init__(self, unit: Unit, stream: int, notes: Notes) -> None:
        self._unit, self._notes = unit, notes
        self._caller = Caller(unit.method, unit.seed, stream, notes, inputs=1)
        self.own = self._caller.own

    def results(
        self, batch: Batch, keys: Keys, replications: list[int]
    ) -> tuple[Records, Columns, Axes]:
        """Apply a function to each data set, or a batched one to all of them."""
        if isinstance(batch, list) and not self.own.listed.is_r:
            batch = list(map(in_python, batch))
        if self.own.is_batched:
            table = self._of_block(batch, keys.tolist(), replications)
        else:
            table = self._caller.seeding_as_needed(
                replications, lambda sources: self._of_each(batch, keys, replications, sources)
            )
        found = table.finish()
        for row, message in table.failures.items():
            self._notes.fail(replications[row], message)
        self.own.answers |= table.answers
        return found

    def run_class(self, series: Floats, keys: Keys, replications: list[int]) -> Records:
        """Call a class's ``run``. A ReplicationError asks for the rows to be run one by one."""
        unit, first = self._unit, replications[0]
        if len(series) > 1 and any(map(self._notes.lost_batch, replications)):
            raise ReplicationError("")
        arguments = series.copy(), keys, unit.stop_level, unit.risk
        table, warnings = self._caller.once(arguments, _span(replications), int(keys[0]), 0)
        if getattr(table, "dtype", None) != records.FIELDS or len(table) != len(series):
            raise InputError(f"{self.own.name}.run must return one record for each row of its data")
        if warnings and len(series) > 1:
            raise ReplicationError("")
        self._notes.warnings |= {first: warnings} if warnings else {}
        return table

    def _of_each(
        self, batch: Batch, keys: Keys, replications: list[int], sources: Sequence[Source]
    ) -> ResultTable:
        table, dgp = ResultTable(self.own.name, len(batch)), self._unit.dgp.name
        copies = (
            map(np.ndarray.copy, batch)
            if isinstance(batch, np.ndarray)
            else (data.copied(dgp, each) for each in batch)
        )
        starts = streams().rewinder.by_key(keys) if self.own.may_use_rng else None
        table.add_each(self._caller.each(replications, copies, starts, sources))
        return table

    def _of_block(self, batch: Batch, keys: list[int], replications: list[int]) -> ResultTable:
        """If the call for the block fails or warns, each row is called alone to find out which."""
        table, notes = ResultTable(self.own.name, len(batch)), self._notes
        has_results = False
        if not notes.lost_batch(replications[0]):
            with contextlib.suppress(ReplicationError):
                stack, warnings = self._call_batched(batch, keys[0], replications)
                table.add_stack(stack)
                if not warnings:
                    return table
                has_results = True
        for row, replication in enumerate(replications):
            try:
                stack, warnings = self._call_batched(batch[row : row + 1], keys[row], [replication])
                if not has_results:
                    table.add_each(table.rows_of(stack, 1), first=row)
            except ReplicationError as error:
                warnings = error.warnings
                if not has_results:
                    table.failures[row] = str(error)
            if warnings:
                notes.warnings[replication] = warnings
        return table

    def _call_batched(
        self, batch: Batch, key: int, replications: list[int]
    ) -> tuple[Any, list[str]]:
        name = self._unit.dgp.name
        stack = batch.copy() if isinstance(batch, np.ndarray) else stacks.stacked(name, batch)
        return self._caller.once([stack], _span(replications), key, 0)


def _span(replications: list[int]) -> range:
    return range(replications[0], replications[-1] + 1)
