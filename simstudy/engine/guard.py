"""Computing a slice in a host, so that a crash or a hang costs just its own replication."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

from simstudy.core import failure
from simstudy.core.errors import SimstudyError
from simstudy.core.project import Project
from simstudy.core.units import Unit
from simstudy.engine.batches import Losses, Outcome, Slice, compute_in_host
from simstudy.usercode import beacon
from simstudy.usercode.process import LostError, host_for

log = logging.getLogger(__name__)

MOST_LOSSES = 10  # in a row, of a function that has never returned in this cell
SLOW_SECONDS = 10.0
_SLOW_FACTOR = 20  # times the usual cost

_has_returned: set[tuple[str, bool]] = set()  # by unit, and whether it is the DGP
_usual_seconds: dict[str, float] = {}


@dataclass(frozen=True)
class Guard:
    project: Project
    timeout: float | None = None
    say: Callable[[str], None] = log.warning
    noticing: bool = False  # see `host_for`

    def compute(self, work: Slice) -> Outcome:
        """After a loss, the slice is done again up to the lost call, which is then left out."""
        wanted, stop = work.replications, 0
        losses: dict[beacon.Call, tuple[int, str]] = {}
        doubted: set[beacon.Call | None] = set()
        while True:
            try:
                host = host_for(self.project, self.noticing)
                request = compute_in_host, work, losses
                outcome: Outcome = host.ask(request, self.timeout, self._listener(work))
                break
            except LostError as lost:
                call, cause = lost.call, lost.cause
                if (call is None or lost.may_be_outside) and call not in doubted:
                    doubted.add(call)
                    continue
                if call is None:
                    raise SimstudyError(
                        f"the process for {work.units[0]} ended twice outside any call of your "
                        f"functions: {cause}. Finished work is saved"
                    ) from None
                unit = _unit(work, call)
                losses[call] = self._loss(_name(unit, call), lost)
            in_a_row = sum(other.slot == call.slot for other in losses)
            is_unproven = in_a_row > call.replication - wanted.start and (
                (unit.id, call.slot == beacon.DGP) not in _has_returned
            )
            if is_unproven and in_a_row >= MOST_LOSSES:
                raise SimstudyError(
                    f"{losses[call][1]}\n(on each of {in_a_row} replications in a row of {unit}, "
                    f"from {wanted.start} on. None of these is stored; finished work is saved)"
                )
            stop = max(stop, call.replication - wanted.start + (2 if is_unproven else 1))
            work = Slice(work.units, wanted[:stop], math.inf)
        self._remember(work, outcome, losses)
        return outcome

    def _loss(self, name: str, lost: LostError) -> tuple[int, str]:
        if lost.timed_out:
            return failure.TIMED_OUT, f"{name} took longer than timeout={self.timeout:g}"
        hint = ", as when memory runs out" if lost.cause == "SIGKILL" else ""
        return failure.CRASHED, f"{name} crashed: {lost.cause}{hint}"

    def _remember(self, work: Slice, outcome: Outcome, losses: Losses) -> None:
        for slot in range(beacon.DGP, len(work.units)):
            if sum(call.slot == slot for call in losses) < len(outcome.piece.table):
                _has_returned.add((work.units[max(slot, 0)].id, slot == beacon.DGP))
        _usual_seconds[work.units[0].id] = outcome.cost

    def _listener(self, work: Slice) -> Callable[[beacon.Call | None, float], None]:
        """Names a slow call, and again each time that it has taken four times as long."""
        first = max(SLOW_SECONDS, _SLOW_FACTOR * _usual_seconds.get(work.units[0].id, 0))
        limits: dict[beacon.Call, float] = {}

        def waiting(call: beacon.Call | None, seconds: float) -> None:
            if call and seconds > limits.get(call, first):
                limits[call] = 4 * seconds
                unit = _unit(work, call)
                hint = "" if self.timeout else ". With timeout=SECONDS it would count as timed out"
                self.say(
                    f"{_name(unit, call)} has spent {seconds:.0f} s on replication "
                    f"{call.replication} of {unit}{hint}"
                )

        return waiting


def _unit(work: Slice, call: beacon.Call) -> Unit:
    return work.units[max(call.slot, 0)]


def _name(unit: Unit, call: beacon.Call) -> str:
    return unit.dgp.name if call.slot == beacon.DGP else unit.method.name
