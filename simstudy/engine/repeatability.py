"""Notice a function whose result depends on the process that it runs in.

The usual case is a design matrix that is drawn on the first call and then cached. Each worker, and
each resumed run, would draw another.
"""

import contextlib
import logging
import time
from collections.abc import Sequence

import numpy as np

from simstudy.core.errors import InputError
from simstudy.core.project import Project
from simstudy.core.records import Floats
from simstudy.core.units import Unit
from simstudy.engine.batches import DATA, numbers_of
from simstudy.engine.compute import without_project
from simstudy.usercode.process import LostError, close_host, host_for

log = logging.getLogger(__name__)
_REPLICATION = 3  # not the first, which a new process would reach with the same history
_FURTHER_CELLS, _FURTHER_SECONDS, _FURTHER_TIMEOUT = 6, 0.5, 5.0
_RESULTS = ("statistic", "pvalue", "reject", "lag", "estimate", "se", "lower", "upper")
_USE_SETUP = "To draw something once for each scenario, such as a design matrix, use `setup`"

Numbers = dict[str, Floats]


def check_repeatable(
    project: Project, tried: Sequence[Unit], further: Sequence[Unit], timeout: float | None
) -> None:
    """Compute one replication of some cells in the trial's process, and again in a new one.

    The cells are those that were ``tried``, and as many of the ``further`` ones as are quick.
    A DGP that keeps random numbers between calls is refused. Any other difference gets a warning.
    """

    def numbers(unit: Unit) -> Numbers:
        limit = timeout if unit in tried else min(timeout or np.inf, _FURTHER_TIMEOUT)
        with contextlib.suppress(LostError):  # the run itself will record that
            request = numbers_of, *without_project([unit]), _REPLICATION
            return host_for(project, is_trial=True).ask(request, limit)
        return {}

    first = [(unit, numbers(unit)) for unit in tried]
    deadline = time.monotonic() + _FURTHER_SECONDS
    for unit in [unit for unit in further if unit not in tried][:_FURTHER_CELLS]:
        if time.monotonic() < deadline:
            first.append((unit, numbers(unit)))
    close_host()
    doubts = {}
    for unit, before in reversed(first):
        changed = _differences(before, numbers(unit))
        if DATA in changed:
            if DATA not in _differences(numbers(unit), numbers(unit)):
                raise InputError(_keeps_state(unit))
            doubts[_dgp_names(unit)] = "data"
        elif results := [name for name in changed if name.rpartition(".")[2] in _RESULTS]:
            doubts[unit.method.name] = ", ".join(results[:3])
    for name, what in doubts.items():
        log.warning(
            "%s gave other numbers (%s) when a replication was repeated in a new process, so its "
            "results depend on the workers and on resuming. Take all random numbers from `rng`, "
            "and keep nothing from one call for the next. %s",
            *(name, what, _USE_SETUP),
        )


def _differences(one: Numbers, other: Numbers) -> list[str]:
    """The names under which the numbers differ by more than rounding."""
    return [
        name
        for name in one
        if name in other
        and not (
            one[name].shape == other[name].shape
            and np.allclose(one[name], other[name], rtol=1e-6, atol=1e-12, equal_nan=True)
        )
    ]


def _dgp_names(unit: Unit) -> str:
    return unit.dgp.name + (f" or {unit.dgp.setup.name}" if unit.dgp.setup else "")


def _keeps_state(unit: Unit) -> str:
    return (
        f"{_dgp_names(unit)} gave other data when replication {_REPLICATION} was repeated in a new "
        "process. It keeps something between calls, such as a cached or unseeded random draw, so "
        f"one cell would mix several designs. {_USE_SETUP}, and draw from its `rng`:\n"
        "    def design(rng, n): return rng.normal(size=n)\n"
        "    def dgp(rng, n, setup): return 2 * setup + rng.normal(size=n)\n"
        "and in the study, setup: FILE.py:design"
    )
