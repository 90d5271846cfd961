"""Computing a slice in a host process, so that a crash or a hang costs just its own replication."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

from simstudy.core import failure
from simstudy.core.errors import SimstudyError
from simstudy.core.project import Project
from simstudy.core.units import Unit
from simstudy.engine.batches import Losses, Outcome, Slice, compute_in_host
from simstudy.usercode import current_call
from simstudy.usercode.process import LostError, close_host, host_for

log = logging.getLogger(__name__)

MOST_LOSSES = 10  # in a row, of a function that has never returned in this cell
SLOW_SECONDS = 10.0
_SLOW_FACTOR = 20  # times the usual cost

_has_returned: set[tuple[str, bool]] = set()  # by unit, and whether it is the DGP
_usual_seconds: dict[str, float] = {}
_suspected_of_leaking: set[str] = set()


@dataclass(frozen=True)
class Guard:
    """Computes slices of a project's units, and finds out which call is to blame for a crash."""

    project: Project
    timeout: float | None = None
    say: Callable[[str], None] = log.warning
    is_trial: bool = False  # see `host_for`

    def compute(self, work: Slice) -> Outcome:
        """Compute the slice, or its first replications if the host process is lost on the way.

        A call is recorded as a crash only if it also crashes alone, in a new process. The slice is
        then computed again up to that call, which is left out.
        """
        wanted, stop = work.replications, 0
        losses: dict[current_call.Call, tuple[int, str]] = {}
        while True:
            try:
                outcome = self._ask(work, losses)
                break
            except LostError as lost:
                call = lost.call
                assert call
                if not lost.timed_out and (alone := self._retry_alone(work, call, lost)):
                    return self._before_innocent(work, call, alone)
                unit = _unit(work, call)
                losses[call] = self._loss(_name(unit, call), lost)
            if call.batch_size > 1:  # its replications now fail together, or are called one by one
                stop = max(stop, call.span.stop - wanted.start)
                work = work._replace(replications=wanted[:stop], seconds=math.inf)
                continue
            in_a_row = sum(c.component == call.component and c.batch_size == 1 for c in losses)
            is_unproven = in_a_row > call.replication - wanted.start and (
                (unit.id, call.component == current_call.DGP) not in _has_returned
            )
            if is_unproven and in_a_row >= MOST_LOSSES:
                raise SimstudyError(
                    f"{losses[call][1]}\n(on each of {in_a_row} replications in a row of {unit}, "
                    f"from {wanted.start} on. None of these is stored; finished work is saved)"
                )
            stop = max(stop, call.replication - wanted.start + (2 if is_unproven else 1), 1)
            work = work._replace(replications=wanted[:stop], seconds=math.inf)
        self._remember(work, outcome, losses)
        return outcome

    def _ask(self, work: Slice, losses: Losses, is_repeat: bool = False) -> Outcome:
        """Have the host compute the slice. A LostError from here always names a call."""
        try:
            host = host_for(self.project, self.is_trial)
            return host.ask(
                (compute_in_host, work, losses, self.timeout is not None),
                self.timeout,
                self._listener(work),
            )
        except LostError as lost:
            if lost.call:
                raise
            if is_repeat:
                raise SimstudyError(
                    f"the process for {work.units[0]} ended twice outside any DGP or method of "
                    f"yours: {lost.cause}. Finished work is saved"
                ) from None
        return self._ask(work, losses, is_repeat=True)

    def _retry_alone(self, work: Slice, call: current_call.Call, lost: LostError) -> Outcome | None:
        """Compute the call's replication in a new process. None if the same function is lost again.

        The first loss may have been an eviction, or memory that earlier calls never gave back.
        """
        unit, losses = _unit(work, call), dict[current_call.Call, tuple[int, str]]()
        single = Slice((unit,), call.span, first=call.batch_size)
        while True:
            try:
                alone = self._ask(single, losses)
                break
            except LostError as again:
                assert again.call
                if (again.call.component == current_call.DGP) == (
                    call.component == current_call.DGP
                ):
                    return None
                losses[again.call] = self._loss(_name(unit, again.call), again)
        if (name := _name(unit, call)) not in _suspected_of_leaking:
            _suspected_of_leaking.add(name)
            self.say(
                f"The process ended ({lost.cause}) in replication {call.replication} of {name}, "
                "which works in a new process, and so is not counted as a crash. If this happens "
                "often, your code may be leaking memory"
            )
        return alone

    def _before_innocent(self, work: Slice, call: current_call.Call, alone: Outcome) -> Outcome:
        """Compute as much of the slice as one process is known to survive."""
        close_host()
        wanted = work.replications
        before = range(wanted.start, min(call.replication, wanted.stop))
        if before:
            outcome = self.compute(work._replace(replications=before))
        elif len(work.units) > 1 or alone.piece.span != wanted[:1]:
            parts = (self.compute(Slice((unit,), wanted[:1])) for unit in work.units)
            outcome = Outcome([part.piece for part in parts], timed=0, seconds=0.0)
        else:
            outcome = alone
        close_host()
        return outcome

    def _loss(self, name: str, lost: LostError) -> tuple[int, str]:
        if lost.timed_out:
            return failure.TIMED_OUT, f"{name} took longer than timeout={self.timeout:g}"
        hint = ", as when memory runs out" if lost.cause == "SIGKILL" else ""
        return failure.CRASHED, f"{name} crashed: {lost.cause}{hint}"

    def _remember(self, work: Slice, outcome: Outcome, losses: Losses) -> None:
        for component in range(current_call.DGP, len(work.units)):
            if sum(call.component == component for call in losses) < len(outcome.piece.table):
                _has_returned.add((work.units[max(component, 0)].id, component == current_call.DGP))
        _usual_seconds[work.units[0].id] = outcome.cost

    def _listener(self, work: Slice) -> Callable[[current_call.Call | None, float], None]:
        """Names a slow call, and again each time that it has taken four times as long."""
        first = max(SLOW_SECONDS, _SLOW_FACTOR * _usual_seconds.get(work.units[0].id, 0))
        limits: dict[current_call.Call, float] = {}

        def waiting(call: current_call.Call | None, seconds: float) -> None:
            if call and seconds > limits.get(call, first):
                limits[call] = 4 * seconds
                unit = _unit(work, call)
                hint = "" if self.timeout else ". With timeout=SECONDS it would count as timed out"
                self.say(
                    f"{_name(unit, call)} has spent {seconds:.0f} s on replication "
                    f"{call.replication} of {unit}{hint}"
                )

        return waiting


def _unit(work: Slice, call: current_call.Call) -> Unit:
    return work.units[max(call.component, 0)]


def _name(unit: Unit, call: current_call.Call) -> str:
    return unit.dgp.name if call.component == current_call.DGP else unit.method.name
