"""The jobs of a run whose work is not yet in its records. Nothing is written or run."""

import functools
import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from simstudy.clusters import fates, slurm
from simstudy.clusters.merge import BUNDLES
from simstudy.store import job_output, spans
from simstudy.store import manifest as manifests
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store

FINISHED = "finished, and not yet merged"
_Lacking = list[tuple[str, range]]


@dataclass(frozen=True)
class Outstanding:
    """Jobs of one bundle that are in the same state."""

    bundle: Path
    state: str
    numbers: list[int]


def outstanding_jobs(folder: Path) -> list[Outstanding]:
    listed = folder.glob(f"{BUNDLES}/*/manifest.json")
    bundles = [path.parent for path in listed if path.parent.name.isdecimal()]
    if not bundles or not (folder / manifests.FILE).exists():
        return []
    manifest, store = Manifest.read(folder), Store(folder)
    queue = functools.cache(slurm.queue)
    found = []
    for bundle in sorted(bundles, key=lambda path: int(path.name)):
        lacking: dict[int, _Lacking] = defaultdict(list)
        for number, work in enumerate(_work(bundle, manifest)):
            for unit, start, stop in work:
                for gap in store.missing(unit, range(start, stop)):
                    lacking[number].append((unit, gap))
        if not lacking:
            continue
        if (bundle / "jobs.sub").exists():
            fate = fates.on_htcondor(bundle, lacking)
        else:
            fate = fates.on_slurm(bundle, lacking, queue)
        outputs, by_state = _outputs(bundle), defaultdict(list)
        for number, gaps in lacking.items():
            by_state[_state(gaps, outputs[number], fate[number])].append(number)
        found += [Outstanding(bundle, state, numbers) for state, numbers in by_state.items()]
    return found


def _work(bundle: Path, manifest: Manifest) -> list[list[tuple[str, int, int]]]:
    """The work of each job, less what the run no longer wants from this bundle."""
    try:
        data = json.loads((bundle / "manifest.json").read_bytes())
        generation = data.get("generation", 0)
        wanted = {unit for unit in manifest.units if not manifest.is_set_aside(unit, generation)}
        return [[each for each in job["work"] if each[0] in wanted] for job in data["jobs"]]
    except (OSError, ValueError, KeyError):  # a merge needs no manifest, so neither does a status
        return []


def _outputs(bundle: Path) -> dict[int, list[Path]]:
    found = defaultdict(list)
    for path in bundle.glob("outputs/job-*.zip"):
        if (number := path.name.removeprefix("job-").partition(".")[0]).isdecimal():
            found[int(number)].append(path)
    return found


def _state(lacking: _Lacking, outputs: list[Path], fate: str) -> str:
    saved, is_whole = defaultdict(list), True
    for path in outputs:
        pieces, whole, _ = job_output.read(path)
        is_whole &= whole
        for unit, piece in pieces:
            saved[unit].append(piece.span)
    if not any(spans.uncovered(gap, saved.get(unit, [])) for unit, gap in lacking):
        return FINISHED
    if not is_whole:
        return "damaged output"
    return f"{'part of the output' if saved else 'no output'}; {fate}"
