"""What a worker does: the slices of one task, within a time limit."""

import copy
import functools
import logging
import math
import time
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from simstudy.core.keys import digest
from simstudy.core.project import Project
from simstudy.core.units import Unit
from simstudy.engine.batches import Outcome, Slice, compute_here
from simstudy.engine.guard import Guard

log = logging.getLogger(__name__)
_MOST_METHODS = 16  # on one making of the series, so that a single replication stays short
_LARGEST_FIRST_BATCH = 128
_NO_CODE = Project([], {})

Group = tuple[str, ...]  # the ids of units that are computed together


class Task(NamedTuple):
    slices: list[Slice]
    project: Project | None = None  # sent once, in place of each unit's
    seconds: float = math.inf  # no further slice is begun after this
    timeout: float | None = None
    topic: str | None = None  # under which a Dask worker tells the driver of slow replications
    isolated: bool = False  # whether even installed DGPs and methods run in a host process


def groups(
    missing: Mapping[str, list[range]], units: Mapping[str, Unit]
) -> dict[Group, list[range]]:
    """Group the units that lack the same replications of the same data, so those are made once."""
    alike: dict[object, list[str]] = {}
    for key, gaps in missing.items():
        unit = units[key]
        series = digest(unit.seed, unit.dgp.to_json(), unit.n)
        alike.setdefault((series, unit.project is None, *gaps), []).append(key)
    return {
        tuple(keys[start : start + _MOST_METHODS]): missing[keys[0]]
        for keys in alike.values()
        for start in range(0, len(keys), _MOST_METHODS)
    }


def without_project(units: Iterable[Unit]) -> tuple[Unit, ...]:
    bare = tuple(map(copy.copy, units))  # unlike `replace`, this keeps the id that is worked out
    for unit in bare:
        vars(unit)["project"] = None
    return bare


def perform(task: Task) -> list[Outcome]:
    """The outcomes of the first slices: at least one, and as many as there is time for."""
    say = functools.partial(_tell_driver, task.topic) if task.topic else log.warning
    began, outcomes = time.perf_counter(), list[Outcome]()
    for number, work in enumerate(task.slices):
        if outcomes and time.perf_counter() - began > task.seconds:
            break
        if outcomes and outcomes[-1].timed and _are_alike(work, task.slices[number - 1]):
            affordable = work.seconds / max(outcomes[-1].cost, 1e-9)
            work = work._replace(first=int(min(max(affordable, 1), _LARGEST_FIRST_BATCH)))
        has_own_code = work.units[0].dgp.is_users or work.units[0].method.is_users
        if task.isolated or (task.project and has_own_code):
            outcomes.append(Guard(task.project or _NO_CODE, task.timeout, say).compute(work))
        else:
            outcomes.append(compute_here(work, {}))
    return outcomes


def compute(
    unit: Unit, wanted: range, seconds: float = math.inf, timeout: float | None = None
) -> Outcome:
    """Compute ``wanted`` from its start until it is done or about ``seconds`` have passed.

    It also ends early, just after a replication that crashed or timed out.
    """
    return compute_together([unit], wanted, seconds, timeout)


def compute_together(
    units: Sequence[Unit], wanted: range, seconds: float, timeout: float | None
) -> Outcome:
    work = Slice(without_project(units), wanted, seconds)
    return perform(Task([work], units[0].project, timeout=timeout))[0]


def _are_alike(one: Slice, other: Slice) -> bool:
    """Whether they differ only in the DGP's options, and so cost about the same."""
    this, that = ([(u.dgp.name, u.n, u.method) for u in each.units] for each in (one, other))
    return this == that


def _tell_driver(topic: str, text: str) -> None:
    from distributed import get_worker

    get_worker().log_event(topic, text)
