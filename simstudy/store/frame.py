"""Every replication of a run as one DataFrame."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from simstudy.core import failure, records
from simstudy.core.errors import InputError
from simstudy.store import manifest as manifests
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store, Stored

_OF_TESTS = ("statistic", "pvalue", "pvalue_kind", "reject", "lag", "draws", "bad_draws")
_ESTIMATES = ("estimate", "se", "lower", "upper")
_STATUSES = {failure.NONE: "ok"} | failure.REASONS


class Flag(str):
    """The label "true" or "false" of a boolean axis, which also acts as that boolean.

    Programs written for release 0.2 compare these columns with the text, so it stays text.
    """

    __hash__ = str.__hash__

    def __bool__(self) -> bool:
        return str(self) == "true"

    def __eq__(self, other: object) -> bool:
        return bool(self) == other if isinstance(other, bool | np.bool_) else str(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other


def records_frame(folder: Path) -> pd.DataFrame:
    """See `simstudy.load_records`."""
    if not (folder / manifests.FILE).exists() and (folder / "cube.zarr").exists():
        raise InputError(f"{folder} holds a cube without its records: run the study to have them")
    manifest, store = Manifest.read(folder), Store(folder)
    store.leave_out_damaged()
    axes = [*manifest.axes, *(["level"] if len(manifest.levels) > 1 else [])]
    coordinates, own, further = [], [], []
    owners: dict[str, str] = {}  # the stored column of each number, such as `estimate[3]`
    for cell in manifest.cells:
        for level, unit in cell.units.items():
            stored, numbers = store.read(unit), {}
            coordinates.append(cell.at | {"level": float(level)})
            own.append(_fields(stored, float(level), manifest.rejection_rule))
            for column, label, values in _elements(stored):
                name = f"{column}[{label}]" if column in stored.axes else column
                numbers[name], owners[name] = values, column
            further.append(pd.DataFrame(numbers, index=range(len(stored.table))))
    rows = np.arange(len(own)).repeat([len(each) for each in further])
    frame = pd.DataFrame(coordinates, columns=axes)
    for axis in (axis for axis, values in manifest.axes.items() if {"true", "false"} & {*values}):
        flags = [Flag(value) if value in ("true", "false") else value for value in frame[axis]]
        frame[axis] = pd.Series(flags, dtype=object)
    frame = frame.iloc[rows].reset_index(drop=True)
    fields = _readable({name: np.concatenate([each[name] for each in own]) for name in own[0]})
    notes = [(name, fields.pop(name)) for name in ("status", "message", "warnings")]
    joined = pd.concat(further, ignore_index=True)
    joined = joined[sorted(joined, key=lambda name: _rank(owners[name]))]
    columns = dict(frame.items())
    for name, values in [*fields.items(), *joined.items(), *notes]:
        while name in columns:
            name = f"result.{name}"
        columns[name] = values
    return pd.DataFrame(columns)


def measured_frame(stored: Stored, level: float, rule: str | None) -> pd.DataFrame:
    """The replications of one cell that did not fail, as a user's measure gets them.

    If there are vectors, the columns have two levels, so that ``frame["estimate"]`` is a DataFrame
    with a column for each element.
    """
    is_ok = stored.table["status"] == failure.NONE
    fields = _readable(_fields(stored, level, rule))
    columns: dict[tuple[str, Any], Any] = {}
    for name in (name for name in ("replication", *_OF_TESTS) if name in fields):
        values = fields[name][is_ok]
        is_masked = name in ("reject", "lag") and not values.isna().any()
        columns[name, ""] = values.to_numpy(values.dtype.numpy_dtype) if is_masked else values
    taken = {name for name, _ in columns}
    for column, label, values in _elements(stored):
        columns[f"result.{column}" if column in taken else column, label] = values[is_ok]
    frame = pd.DataFrame(columns)
    return frame if stored.axes else frame.droplevel(1, axis="columns")


def _elements(stored: Stored) -> Iterator[tuple[str, Any, Any]]:
    """Each further number as its column, its label in a vector or else "", and its values."""
    for column, values in stored.columns.items():
        if column in stored.axes:
            for label, each in zip(stored.axes[column].labels, values.T, strict=True):
                yield column, label, each
        else:
            yield column, "", values


def _rank(name: str) -> tuple[bool, str, int, str]:
    """A sort key that keeps each estimand's columns together, with its estimate first."""
    estimand, _, key = name.rpartition(".")
    position = _ESTIMATES.index(key) if key in _ESTIMATES else len(_ESTIMATES)
    return not estimand and key not in _ESTIMATES, estimand, position, key


def _fields(stored: Stored, level: float, rule: str | None) -> dict[str, Any]:
    """The standard fields of the records as arrays, with the p-values and decisions worked out."""
    table, is_ok = stored.table, stored.table["status"] == failure.NONE
    pvalue, reject = np.full(len(table), np.nan), np.full(len(table), -1, np.int8)
    pvalue[is_ok] = records.pvalues(table[is_ok])
    reject[is_ok] = records.rejects(table[is_ok], level, rule)
    reject[np.isnan(pvalue) & (table["reject"] < 0)] = -1
    warnings = {replication: "\n".join(texts) for replication, texts in stored.warnings.items()}
    return {
        "replication": stored.replications,
        **{name: table[name] for name in (*_OF_TESTS, "status")},
        "pvalue": pvalue,
        "reject": reject,
        "message": _by_row(stored, stored.messages),
        "warnings": _by_row(stored, warnings),
    }


def _by_row(stored: Stored, texts: dict[int, str]) -> Any:
    column = np.full(len(stored.table), "", object)
    column[np.searchsorted(stored.replications, list(texts))] = list(texts.values())
    return column


def _readable(fields: dict[str, Any]) -> dict[str, Any]:
    """Replace codes by words, and drop the fields that no method of the run fills."""
    has_pvalue = ~np.isnan(fields["pvalue"])
    has_kind = has_pvalue | (fields["pvalue_kind"] == records.DECISION_ONLY)
    is_filled = {
        "statistic": ~np.isnan(fields["statistic"]),
        "pvalue": has_pvalue,
        "pvalue_kind": has_kind,
        "reject": fields["reject"] >= 0,
        "lag": fields["lag"] >= 0,
        "draws": fields["draws"] > 0,
        "bad_draws": fields["draws"] > 0,
    }
    kinds = np.where(has_kind, fields["pvalue_kind"].astype(np.int8), -1)
    fields |= {
        "pvalue_kind": pd.Categorical.from_codes(kinds, list(records.PVALUE_KINDS.values())),
        "reject": pd.arrays.BooleanArray(fields["reject"] == 1, ~is_filled["reject"]),
        "lag": pd.arrays.IntegerArray(fields["lag"], ~is_filled["lag"]),
        "status": pd.Categorical.from_codes(fields["status"], list(_STATUSES.values())),
    }
    unfilled = {name for name, filled in is_filled.items() if not filled.any()}
    return {name: values for name, values in fields.items() if name not in unfilled}
