"""The status of a run: which replications are done, missing or failed."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simstudy.analysis.cautions import cautions
from simstudy.analysis.cells import cells
from simstudy.analysis.cube import open_cube
from simstudy.core import failure
from simstudy.store import manifest as manifests
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store

_EXAMPLES = 5


@dataclass(frozen=True)
class RunStatus:
    """What `simstudy.run_status` found.

    Attributes
    ----------
    cells
        How many the run has.
    done, planned
        Replications, summed over cells and levels.
    unfinished
        For each such cell, its axes, ``replications`` and ``planned``.
    failures
        Their counts, by reason.
    exceptions, warnings
        The commonest messages, with their counts.
    examples
        Some failures: the cell's axes, and ``replication``.
    warned
        For each cell with warnings, its axes, ``warning_counts`` and ``replications``.
    has_own_code
        Whether `replay` needs ``run_code``.
    cautions
        Reasons to distrust the results, as `run` and the report give them.
    """

    cells: int
    done: int
    planned: int
    unfinished: list[dict[str, Any]]
    failures: dict[str, int]
    exceptions: dict[str, int]
    examples: list[dict[str, Any]]
    warnings: dict[str, int]
    warned: list[dict[str, Any]]
    has_own_code: bool
    cautions: list[str]


def status_of(folder: Path) -> RunStatus:
    cube = open_cube(folder, verify=True)
    frame = cells(cube, "planned")
    shown = [*cube.attrs["axes"], *(["level"] if cube.sizes["level"] > 1 else [])]
    behind = frame[frame["replications"] < frame["planned"]]
    by_reason = cube["failure_counts"].sum([*cube.attrs["axes"], "level"])
    warned = []
    if "warning_counts" in cube.data_vars:
        counts = cells(cube, "warning_counts").query("warning_counts > 0")
        counts = counts.sort_values("warning_counts", ascending=False, kind="stable")
        warned = counts[[*shown, "warning_counts", "replications"]].to_dict("records")
    versions = [section.get("version") for section in json.loads(cube.attrs["settings"]).values()]
    return RunStatus(
        len(frame),
        int(frame["replications"].sum()),
        int(frame["planned"].sum()),
        behind[[*shown, "replications", "planned"]].to_dict("records"),
        {str(reason): int(count) for reason, count in by_reason.to_series().items() if count},
        json.loads(cube.attrs["exceptions"]),
        _examples(folder) if by_reason.any() and (folder / manifests.FILE).exists() else [],
        json.loads(cube.attrs.get("warnings", "{}")),
        warned,
        any(isinstance(version, str) for version in versions),
        cautions(cube),
    )


def _examples(folder: Path) -> list[dict[str, Any]]:
    """The first failed replication of a few cells, in the form that `replay` takes."""
    manifest, store = Manifest.read(folder), Store(folder)
    store.verify()
    found: list[dict[str, Any]] = []
    for cell in manifest.cells:
        for level, unit in cell.units.items():
            stored = store.read(unit)
            at = cell.at | ({"level": float(level)} if len(manifest.levels) > 1 else {})
            if "replication" in at:
                at["grid.replication"] = at.pop("replication")
            failed = stored.replications[stored.table["status"] != failure.NONE]
            found += [at | {"replication": int(r)} for r in failed[:1]]
            if len(found) == _EXAMPLES:
                return found
    return found
