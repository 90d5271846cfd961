"""The status of the jobs whose work a run still lacks, from their outputs, logs and queue."""

import functools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from simstudy.clusters import slurm
from simstudy.clusters.merge import BUNDLES, assigned_work, bundle_jobs, job_number
from simstudy.store import job_output
from simstudy.store import manifest as manifests
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store, uncovered

NOT_SUBMITTED = "not submitted"
_EVENT = re.compile(r"^(\d{3}) \((\d+)\.(-?\d+)\.-?\d+\) [^\n]*\n(.*?)^\.\.\.$", re.M | re.S)
_NODE = re.compile(r"DAG Node: job(\d+)")
_WAITING = "waiting in the queue"
_PLAIN_EVENTS = {"000": _WAITING, "001": "running", "004": _WAITING, "013": _WAITING}
_ENDED, _REMOVED, _HELD = "005", "009", "012"
_BUNDLE_QUEUED, _BUNDLE_REMOVED = "035", "036"  # where jobs enter the queue little by little
_TAIL_BYTES = 4096
_MOST_CHARACTERS = 300
FINISHED = "finished, and not yet merged"
_Lacking = list[tuple[str, range]]


@dataclass(frozen=True)
class Outstanding:
    """Jobs of one bundle that are in the same state.

    Attributes
    ----------
    bundle : Path
    state : str
    numbers : list of int
    unmerged : int
        The replications that are in their outputs, but not yet in the run's records.
    seconds_left, longest : float
        The estimated computing time of the rest of their work: in all, and in the longest job.
    """

    bundle: Path
    state: str
    numbers: list[int]
    unmerged: int = 0
    seconds_left: float = 0.0
    longest: float = 0.0


def outstanding_jobs(folder: Path) -> list[Outstanding]:
    listed = folder.glob(f"{BUNDLES}/*/manifest.json")
    bundles = [path.parent for path in listed if path.parent.name.isdecimal()]
    if not bundles or not (folder / manifests.FILE).exists():
        return []
    manifest, store = Manifest.read(folder), Store(folder)
    queue = functools.cache(slurm.queue)
    found: list[Outstanding] = []
    for bundle in sorted(bundles, key=lambda path: int(path.name)):
        lacking: dict[int, _Lacking] = defaultdict(list)
        for number, work in assigned_work(bundle, manifest).items():
            for unit, start, stop in work:
                for gap in store.missing(unit, range(start, stop)):
                    lacking[number].append((unit, gap))
        if not lacking:
            continue
        if (bundle / "jobs.sub").exists():
            status = _on_htcondor(bundle, lacking)
        else:
            status = _on_slurm(bundle, lacking, queue)
        found += _grouped(bundle, lacking, status)
    return found


def _grouped(
    bundle: Path, lacking: dict[int, _Lacking], status: dict[int, str]
) -> Iterator[Outstanding]:
    jobs, outputs, by_state = bundle_jobs(bundle)[0], defaultdict(list), defaultdict(list)
    for path in bundle.glob("outputs/job-*.zip"):
        outputs[job_number(path)].append(path)
    for number, gaps in lacking.items():
        saved, is_whole = _saved(outputs[number])
        left = sum(len(rest) for unit, gap in gaps for rest in uncovered(gap, saved.get(unit, [])))
        if not left:
            state = FINISHED
        elif not is_whole:
            state = "damaged output"
        else:
            state = f"{'part of the output' if saved else 'no output'}; {status[number]}"
        share = left / sum(stop - start for _, start, stop in jobs[number]["work"])
        unmerged = sum(len(gap) for _, gap in gaps) - left
        by_state[state].append((number, unmerged, share * jobs[number]["seconds"]))
    for state, rows in by_state.items():
        numbers, counts, seconds = zip(*rows, strict=True)
        yield Outstanding(bundle, state, list(numbers), sum(counts), sum(seconds), max(seconds))


def _saved(outputs: list[Path]) -> tuple[dict[str, list[range]], bool]:
    """The replications in a job's outputs by unit, and whether those are all intact."""
    saved, is_whole = defaultdict(list), True
    for path in outputs:
        with job_output.opened(path) as output:
            is_whole &= output.is_whole
            for unit, span in output.files.values():
                saved[unit].append(span)
    return saved, is_whole


def _on_htcondor(bundle: Path, numbers: Iterable[int]) -> dict[int, str]:
    """Each job's status from the event log. If a bundle was submitted twice, the later counts."""
    log = bundle / "logs" / "jobs.log"
    events = _EVENT.findall(log.read_text("utf-8", "replace")) if log.is_file() else []
    latest = max((event[1] for event in events), key=int, default="")
    # Under DAGMan each job is a cluster of its own.
    nodes = {event[1]: node[1] for event in events if (node := _NODE.search(event[3]))}
    statuses, holds, unseen = {}, {}, _WAITING if latest in nodes else NOT_SUBMITTED
    for code, cluster, process, body in events:
        if cluster != latest and not (cluster in nodes and latest in nodes):
            continue
        job, detail = int(nodes.get(cluster, process)), _tidy(body.strip().partition("\n")[0])
        if code in _PLAIN_EVENTS:
            statuses[job] = _PLAIN_EVENTS[code]
        elif code == _HELD:
            holds[job] = re.sub(r"(Error from|at execution point) \S+ ", "", detail)
            statuses[job] = f"held: {holds[job]}"
        elif code == _REMOVED:
            is_ours = job in holds and "PeriodicRemove" in detail
            statuses[job] = (
                f"removed after a hold: {holds[job]}" if is_ours else f"removed {detail}"
            )
        elif code == _ENDED:
            how = re.sub(r".*\((.*)\)", r"\1", detail).replace("return value", "exit status")
            statuses[job] = f"ended with {how}"
        elif code in (_BUNDLE_QUEUED, _BUNDLE_REMOVED):
            unseen = _WAITING if code == _BUNDLE_QUEUED else "removed before it entered the queue"
    found = {number: statuses.get(number, unseen) for number in numbers}
    for number, status in found.items():
        if status.startswith("ended") and (
            message := _last_message(log.with_name(f"job-{number}.log"))
        ):
            found[number] = f"{status}: {message}"
    return found


def _on_slurm(
    bundle: Path, numbers: Iterable[int], queue: Callable[[], dict[str, str] | None]
) -> dict[int, str]:
    """Each job's status from the queue while it is there, and afterwards from its log."""
    if not (bundle / slurm.SUBMITTED).is_dir() and any((bundle / "logs").glob("*")):
        return dict.fromkeys(numbers, "submitted without a record of the ids; see logs/")
    arrays = {
        int(path.name): re.findall(r"\d+", path.read_text("utf-8", "replace"))
        for path in (bundle / slurm.SUBMITTED).glob("*")
        if path.name.isdecimal()
    }

    def status(number: int) -> str:
        first = max((start for start in arrays if start <= number), default=0)
        if not arrays.get(first):
            return NOT_SUBMITTED
        job = f"{arrays[first][0]}_{number - first}"
        states = queue()
        if states and job in states:
            return f"in the queue: {states[job]}"
        message = _last_message(bundle / "logs" / f"{job}.log")
        if states is None:
            return f"squeue did not answer, and the log ends with: {message or 'nothing'}"
        return f"ended: {message}" if message else "left the queue without a log, as when cancelled"

    return {number: status(number) for number in numbers}


def _last_message(log: Path) -> str:
    """A log's last line, without ids and times, so that jobs with one fault can be grouped."""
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
