"""The status of the jobs whose work a run still lacks, from their outputs, logs and queue."""

import functools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from simstudy.clusters import assignments, slurm
from simstudy.store import job_output
from simstudy.store import manifest as manifests
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store, missing_from, replications_in

NOT_SUBMITTED = "not submitted"
_EVENT = re.compile(r"^(\d{3}) \((\d+)\.(-?\d+)\.-?\d+\) [^\n]*\n(.*?)^\.\.\.$", re.M | re.S)
_NODE = re.compile(r"DAG Node: job(\d+)")
_WAITING = "waiting in the queue"
_PLAIN_EVENTS = {"000": _WAITING, "001": "running", "004": _WAITING, "013": _WAITING}
_ENDED, _REMOVED, _HELD = "005", "009", "012"
_BUNDLE_QUEUED, _BUNDLE_REMOVED = "035", "036"  # where jobs enter the queue little by little
_TAIL_BYTES = 4096
_MOST_CHARACTERS = 300


class Outstanding(NamedTuple):
    """Jobs of one bundle that are in the same state."""

    bundle: Path
    state: str
    numbers: list[int]
    unmerged: int  # replications that are in their outputs, but not yet in the run's records
    seconds_left: float  # the estimated computing time of the rest of their work
    longest: float  # the same for the job with the most work left


def outstanding_jobs(folder: Path) -> list[Outstanding]:
    """The jobs whose work the run does not yet hold, and what became of them."""
    listed = folder.glob(f"{assignments.BUNDLES}/*/{assignments.FILE}")
    bundles = [path.parent for path in listed if path.parent.name.isdecimal()]
    if not bundles or not (folder / manifests.FILE).exists():
        return []
    manifest, store = Manifest.read(folder), Store(folder)
    queue = functools.cache(slurm.queue)
    found: list[Outstanding] = []
    for bundle in sorted(bundles, key=lambda path: int(path.name)):
        jobs = {
            number: job._replace(spans=gaps)
            for number, job in assignments.wanted_by_job(bundle, manifest).items()
            if (gaps := missing_from(store.done, job.spans))
        }
        if jobs:
            is_htcondor = (bundle / "jobs.sub").exists()
            status = _on_htcondor(bundle, jobs) if is_htcondor else _on_slurm(bundle, jobs, queue)
            found += _grouped(bundle, jobs, status)
    return found


def _grouped(
    bundle: Path, jobs: dict[int, assignments.Wanted], status: dict[int, str]
) -> Iterator[Outstanding]:
    """Look into the jobs' outputs, and group the jobs by their state."""
    outputs, by_state = defaultdict(list), defaultdict(list)
    for path in bundle.glob("outputs/job-*.zip"):
        outputs[assignments.job_number(path)].append(path)
    for number, job in jobs.items():
        unsaved, is_whole, has_records = job.spans, True, False
        for path in outputs[number]:
            with job_output.opened(path) as output:
                unsaved = missing_from(output.done, unsaved)
                is_whole &= output.is_whole
                has_records |= bool(output.spans)
        if not unsaved:
            state = "finished, and not yet merged"
        elif not is_whole:
            state = "damaged output"
        else:
            state = f"{'part of the output' if has_records else 'no output'}; {status[number]}"
        left = replications_in(unsaved)
        by_state[state].append((number, replications_in(job.spans) - left, left * job.seconds_each))
    for state, rows in by_state.items():
        numbers, counts, seconds = zip(*rows, strict=True)
        yield Outstanding(bundle, state, list(numbers), sum(counts), sum(seconds), max(seconds))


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
