"""A bundle's ``manifest.json``, which assigns the work to its jobs.

It also holds the user's code and data files. If those are large, they go into one archive that all
the jobs share.
"""

import itertools
import json
import re
import sys
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from simstudy._version import __version__
from simstudy.core.errors import InputError
from simstudy.core.files import replacing
from simstudy.core.keys import digest
from simstudy.core.project import Project
from simstudy.core.units import Unit, units_from_json, units_to_json
from simstudy.store.manifest import Manifest
from simstudy.store.store import Spans

if TYPE_CHECKING:
    from simstudy.clusters.packing import Job

BUNDLES = "jobs"  # the folder of a run that holds its bundles
ARCHIVES = "inputs"  # the folder beside the bundles that holds the archives
FILE = "manifest.json"
_SMALL = 2**18  # bytes. Up to this, the files go into the bundle's manifest


class Assignment(NamedTuple):
    """All that a job needs to do its work."""

    work: list[tuple[dict[str, Unit], range]]  # units that share these replications
    timeout: float | None
    generation: int
    is_test: bool


class Wanted(NamedTuple):
    """The replications that a run still takes from a job, and the estimated time of one."""

    spans: Spans
    seconds_each: float


def write(
    bundle: Path, jobs: "list[Job]", units: Mapping[str, Unit], archive: str | None, **settings: Any
) -> None:
    """Write the manifest. ``settings`` are the fields of `Assignment` other than its work."""
    data = {
        "simstudy": __version__,
        **units_to_json(units, with_contents=not archive),
        "inputs": archive,
        **settings,
        "jobs": [{"seconds": round(job.seconds, 3), "work": job.work} for job in jobs],
    }
    (bundle / FILE).write_text(json.dumps(data))


def read(path: Path, number: int) -> Assignment:
    """The assignment of one job, from the manifest at ``path``."""
    data = json.loads(path.read_bytes())
    if data["simstudy"] != __version__:
        raise InputError(
            f"this bundle was written by simstudy {data['simstudy']}, "
            f"but {sys.executable} has {__version__}"
        )
    if number not in range(len(data["jobs"])):
        raise InputError(f"there is no job {number}: the last is {len(data['jobs']) - 1}")
    entries = data["jobs"][number]["work"]
    own = data | {"units": {key: data["units"][key] for key, _, _ in entries}}
    contents = _read_archive(path.parent, data["inputs"]) if data["inputs"] else {}
    units = units_from_json(own, contents)
    alike = itertools.groupby(entries, lambda entry: range(*entry[1:]))
    work = [({key: units[key] for key, _, _ in group}, span) for span, group in alike]
    return Assignment(work, data["timeout"], data["generation"], data["is_test"])


def wanted_by_job(bundle: Path, manifest: Manifest) -> dict[int, Wanted]:
    """The work of each job, without the units that have since been set aside.

    It is empty if the bundle's manifest cannot be read, since a merge can do without that.
    """
    try:
        data = json.loads((bundle / FILE).read_bytes())
        jobs, generation = data["jobs"], data.get("generation", 0)
    except (OSError, ValueError, KeyError):
        return {}
    found = {}
    for number, job in enumerate(jobs):
        spans: Spans = {}
        for unit, start, stop in job["work"]:
            if unit in manifest.units and not manifest.is_set_aside(unit, generation):
                spans.setdefault(unit, []).append(range(start, stop))
        count = sum(stop - start for _, start, stop in job["work"])
        found[number] = Wanted(spans, job["seconds"] / count)
    return found


def job_number(output: Path) -> int:
    """The 17 of ``job-17.zip`` or ``job-17.CLUSTER.zip``; -1 for a file of another name."""
    found = re.fullmatch(r"job-([0-9]+)(\.[0-9]+)?\.zip", output.name)
    return int(found[1]) if found else -1


def write_archive(bundles: Path, projects: Iterable[Project]) -> str | None:
    """Write the archive and return its name, or None if the files are small.

    The name changes with the content, since OSDF caches a file by its name.
    """
    contents = {key: data for project in projects for key, data in project.contents.items()}
    if sum(map(len, contents.values())) <= _SMALL:
        return None
    path = bundles / ARCHIVES / f"simstudy-inputs-{digest(sorted(contents))[:16]}.zip"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
            for key, data in contents.items():
                archive.writestr(key, data, zipfile.ZIP_DEFLATED, 1)
    return path.name


def _read_archive(bundle: Path, name: str) -> dict[str, bytes]:
    """The files by their checksums. HTCondor puts the archive beside the manifest."""
    for path in (bundle / name, bundle / ".." / ARCHIVES / name):
        if path.is_file():
            with zipfile.ZipFile(path) as archive:
                return {key: archive.read(key) for key in archive.namelist()}
    raise InputError(f"the study's data files are missing: jobs/{ARCHIVES}/{name} did not travel")
