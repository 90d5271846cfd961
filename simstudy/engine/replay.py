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
from simstudy.core.units import Unit
from simstudy.core.validation import unknown
from simstudy.engine.batches import data_of
from simstudy.engine.compute import compute, without_project
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store
from simstudy.study.config import MAX_REPLICATIONS
from simstudy.study.grid import label
from simstudy.usercode.process import LostError, close_host, host_for


@dataclass(frozen=True)
class Replay:
    series: Any  # the data, as the DGP made them; an object of a user's class as a dict or as text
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
        series = _data(unit, replication, timeout)
    finally:
        close_host()
    store = Store(folder)
    store.verify()
    stored = store.read(ids[0])
    matches = None
    for row in np.flatnonzero(stored.replications == replication):
        kept = {name: values[row] for name, values in stored.columns.items()}
        again = {name: values[0] for name, values in piece.columns.items()}
        matches = stored.table[row].tobytes() == piece.table.tobytes()
        matches &= _numbers(kept, stored.axes) == _numbers(again, piece.axes)
    return Replay(series, _described(piece, level, manifest.rejection_rule), matches)


def _data(unit: Unit, replication: int, timeout: float | None) -> Any:
    """All NaN if the DGP fails."""
    if unit.project is None or not unit.dgp.is_users:
        return data_of(unit, replication)
    made = None
    with contextlib.suppress(LostError):
        made = host_for(unit.project).ask((data_of, *without_project([unit]), replication), timeout)
    return np.full(unit.n, np.nan) if made is None else made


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


def _described(piece: records.Piece, level: float, rule: str | None) -> dict[str, Any]:
    warned = {"warnings": piece.warnings[piece.start]} if piece.warnings else {}
    record = piece.table[0]
    if record["status"] != failure.NONE:
        reason = failure.REASONS[int(record["status"])]
        return {"status": reason, "message": piece.messages.get(piece.start, reason), **warned}
    pooled = record["pvalue_kind"] == records.POOLED
    first = {name: values[0] for name, values in piece.columns.items()}
    numbers = dict.fromkeys(first) | _numbers(first, piece.axes)
    further = ({"numbers": numbers} if numbers else {}) | warned
    statistic, pvalue = _number(record["statistic"]), _number(record["pvalue"])
    if pvalue is None and record["reject"] < 0 and not pooled:
        return {"status": "ok"} | ({} if statistic is None else {"statistic": statistic}) | further
    return {
        "status": "ok",
        "statistic": statistic,
        "pvalue": pvalue,
        "lag": int(record["lag"]) if record["lag"] >= 0 else None,
        "draws": int(record["draws"]),
        "pvalue_kind": records.PVALUE_KINDS[int(record["pvalue_kind"])],
        "reject": None if pooled else bool(records.rejects(piece.table, level, rule)[0]),
        **further,
    }


def _numbers(values: Mapping[str, Any], axes: records.Axes) -> dict[str, Any]:
    """One replication's further numbers without NaN, and each vector as a dict by its labels."""
    found = {
        name: _numbers(dict(zip(axes[name].labels, value, strict=True)), {})  # type: ignore[arg-type]
        if name in axes
        else _number(value)
        for name, value in values.items()
    }
    return {name: value for name, value in found.items() if value not in (None, {})}


def _number(value: np.float64) -> float | None:
    return None if np.isnan(value) else float(value)
