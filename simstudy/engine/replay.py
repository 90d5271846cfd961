"""Making one replication again."""

import contextlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.core import failure, records
from simstudy.core.errors import InputError
from simstudy.core.protocols import Floats
from simstudy.core.units import Unit
from simstudy.core.validation import unknown
from simstudy.engine.batches import series_of
from simstudy.engine.compute import compute, without_project
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store
from simstudy.study.code.process import LostError, close_host, host_for
from simstudy.study.config import MAX_REPLICATIONS
from simstudy.study.grid import label

_KINDS = {
    records.EXACT: "exact",
    records.STOPPED: "stopped early",
    records.AT_MOST: "upper bound",
    records.AT_LEAST: "lower bound",
    records.POOLED: "pooled over the cell",
}


@dataclass(frozen=True)
class Replay:
    series: Floats
    result: dict[str, Any]
    matches_stored: bool | None  # None if the run has not computed this replication


def replay_one(folder: Path, at: Mapping[str, Any], replication: int, run_code: bool) -> Replay:
    manifest = Manifest.read(folder)
    if not 0 <= replication < MAX_REPLICATIONS:
        raise InputError(f"replication = {replication}: must be from 0 to {MAX_REPLICATIONS - 1}")
    wanted = _completed(at, {**manifest.axes, "level": list(manifest.levels)})
    level = wanted.pop("level")
    ids = [cell.units.get(repr(level)) for cell in manifest.cells if cell.at == wanted]
    if not ids or ids[0] is None:
        raise InputError(f"{folder} has no cell at {wanted}")
    unit = manifest.units[ids[0]]
    if unit.project and not run_code:
        raise InputError(
            f"replaying {unit} runs Python code that is stored in {folder}. "
            "If you trust it, add --run-code"
        )
    span = range(replication, replication + 1)
    timeout = manifest.config.get("timeout")
    try:
        piece = compute(unit, span, timeout=timeout).piece
        series = _series(unit, span, timeout)
    finally:
        close_host()
    store = Store(folder)
    store.verify()
    stored = store.read(ids[0])
    kept = stored.table[stored.replications == replication]
    return Replay(
        series,
        _described(piece, level),
        kept.tobytes() == piece.table.tobytes() if len(kept) else None,
    )


def _series(unit: Unit, span: range, timeout: float | None) -> Floats:
    if unit.project is None or not unit.dgp.is_users:
        return series_of(unit, span)[0]
    try:
        return host_for(unit.project).ask((series_of, *without_project([unit]), span), timeout)[0]
    except LostError:
        return np.full(unit.n, np.nan)


def _completed(at: Mapping[str, Any], axes: Mapping[str, list[Any]]) -> dict[str, Any]:
    """A value for every axis. One that has a single value need not be given."""
    for axis in at:
        if axis not in axes:
            raise unknown("axis", axis, axes)
    found = {}
    for axis, values in axes.items():
        choices = ", ".join(map(str, values))
        if axis not in at and len(values) > 1:
            raise InputError(f"say which cell: give {axis}=VALUE, one of {choices}")
        given = label(at.get(axis, values[0]))
        matches = [value for value in values if str(value) == str(given)]
        with contextlib.suppress(ValueError):  # such as 1.0 for 1, or [1,2] for [1, 2]
            matches += [value for value in values if value == label(json.loads(str(given)))]
        if not matches:
            raise InputError(f"{axis} = {given} is not in this run, which has {choices}")
        found[axis] = matches[0]
    return found


def _described(piece: records.Piece, level: float) -> dict[str, Any]:
    warned = {"warnings": piece.warnings[piece.start]} if piece.warnings else {}
    record = piece.table[0]
    if record["status"] != failure.NONE:
        reason = failure.REASONS[int(record["status"])]
        return {"status": reason, "message": piece.messages.get(piece.start, reason), **warned}
    pooled = record["pvalue_kind"] == records.POOLED
    result = {name: record[name].item() for name in ("statistic", "pvalue", "lag", "draws")}
    return {
        "status": "ok",
        **{name: None if value != value else value for name, value in result.items()},
        "lag": result["lag"] if result["lag"] >= 0 else None,
        "pvalue_kind": _KINDS[int(record["pvalue_kind"])],
        "reject": None if pooled else bool(records.rejects(piece.table, level)[0]),
        **warned,
    }
