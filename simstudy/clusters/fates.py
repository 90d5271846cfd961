"""What became of a bundle's jobs, as far as the scheduler's logs tell."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from simstudy.clusters import slurm

NOT_SUBMITTED = "not submitted"
_EVENT = re.compile(r"^(\d{3}) \((\d+)\.(-?\d+)\.-?\d+\) [^\n]*\n(.*?)^\.\.\.$", re.M | re.S)
_WAITING = "waiting in the queue"
_PLAIN_EVENTS = {"000": _WAITING, "001": "running", "004": _WAITING, "013": _WAITING}
_ENDED, _REMOVED, _HELD = "005", "009", "012"
_BUNDLE_QUEUED, _BUNDLE_REMOVED = "035", "036"  # where jobs enter the queue little by little
_TAIL_BYTES = 4096
_MOST_CHARACTERS = 300


def on_htcondor(bundle: Path, numbers: Iterable[int]) -> dict[int, str]:
    """From the event log. Of a bundle that was submitted twice, the later submission counts."""
    log = bundle / "logs" / "jobs.log"
    events = _EVENT.findall(log.read_text("utf-8", "replace")) if log.is_file() else []
    latest = events and max(events, key=lambda event: int(event[1]))[1]
    fates, holds, unseen = {}, {}, NOT_SUBMITTED
    for code, cluster, process, body in events:
        if cluster != latest:
            continue
        job, detail = int(process), _tidy(body.strip().partition("\n")[0])
        if code in _PLAIN_EVENTS:
            fates[job] = _PLAIN_EVENTS[code]
        elif code == _HELD:
            holds[job] = re.sub(r"(Error from|at execution point) \S+ ", "", detail)
            fates[job] = f"held: {holds[job]}"
        elif code == _REMOVED:
            is_ours = job in holds and "PeriodicRemove" in detail
            fates[job] = f"removed after a hold: {holds[job]}" if is_ours else f"removed {detail}"
        elif code == _ENDED:
            how = re.sub(r".*\((.*)\)", r"\1", detail).replace("return value", "exit status")
            fates[job] = f"ended with {how}"
        elif code in (_BUNDLE_QUEUED, _BUNDLE_REMOVED):
            unseen = _WAITING if code == _BUNDLE_QUEUED else "removed before it entered the queue"
    found = {number: fates.get(number, unseen) for number in numbers}
    for number, fate in found.items():
        if fate.startswith("ended") and (said := _last_words(log.with_name(f"job-{number}.log"))):
            found[number] = f"{fate}: {said}"
    return found


def on_slurm(
    bundle: Path, numbers: Iterable[int], queue: Callable[[], dict[str, str] | None]
) -> dict[int, str]:
    """From the queue while a job is in it, and then from its log."""
    if not (bundle / slurm.SUBMITTED).is_dir() and any((bundle / "logs").glob("*")):
        return dict.fromkeys(numbers, "submitted without a record of the ids; see logs/")
    arrays = {
        int(path.name): re.findall(r"\d+", path.read_text("utf-8", "replace"))
        for path in (bundle / slurm.SUBMITTED).glob("*")
        if path.name.isdecimal()
    }

    def fate(number: int) -> str:
        first = max((start for start in arrays if start <= number), default=0)
        if not arrays.get(first):
            return NOT_SUBMITTED
        job = f"{arrays[first][0]}_{number - first}"
        states = queue()
        if states and job in states:
            return f"in the queue: {states[job]}"
        said = _last_words(bundle / "logs" / f"{job}.log")
        if states is None:
            return f"squeue did not answer, and the log ends with: {said or 'nothing'}"
        return f"ended: {said}" if said else "left the queue without a log, as when cancelled"

    return {number: fate(number) for number in numbers}


def _last_words(log: Path) -> str:
    """The last line, without the ids and times that would make each job's differ."""
    if not log.is_file():
        return ""
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - _TAIL_BYTES, 0))
        text = file.read().decode(errors="replace").strip()
    latest = re.split(r"job \d+: starting .*", text)[-1]  # a requeued job adds to its log
    causes = [line for line in latest.splitlines() if not re.match(r"job \d+: |\s*$", line)]
    if not causes:
        if "saved" in latest:
            return "its log names no fault"
        return "killed without a message" if text else ""
    line = re.sub(r"JOB \d+ ON \S+ | AT \d{4}-\S+| in StepId=\S+|\*\*\* ?", "", causes[-1])
    return _tidy(line)


def _tidy(text: str) -> str:
    return "".join(filter(str.isprintable, " ".join(text.split())))[:_MOST_CHARACTERS]
