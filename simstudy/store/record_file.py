"""One immutable, checksummed file of records.

A file with one piece is ``UNIT_START_STOP_CHECKSUM.npz``, as in format 1. One with several is
``pack_CHECKSUM.npz``, and lists them in its ``index``.
"""

import hashlib
import io
import json
import math
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from simstudy.core import records
from simstudy.core.errors import DamagedError
from simstudy.core.records import Axis, Piece

NAME = re.compile(
    r"(?P<stem>pack|(?P<unit>[0-9a-f]{16})_(?P<start>\d+)_(?P<stop>\d+))_[0-9a-f]{16}\.npz"
)


def is_pack(path: Path) -> bool:
    return path.name.startswith("pack_")


def encode(pieces: Sequence[tuple[str, Piece]]) -> tuple[str, bytes]:
    """The name and the content of the file for these pieces, each with its unit."""
    tables = [piece.table for _, piece in pieces]
    arrays: dict[str, Any] = {"records": np.concatenate(tables, dtype=records.FIELDS)}
    if len(pieces) == 1:
        [(unit, piece)] = pieces
        stem = f"{unit}_{piece.start}_{piece.stop}"
        arrays |= {name: _as_array(value) for name, value in _notes(piece).items()}
    else:
        stem = "pack"
        arrays["index"] = _as_array([[unit, piece.start, piece.stop] for unit, piece in pieces])
        arrays["notes"] = _as_array([_notes(piece) for _, piece in pieces])
    if columns := [values.ravel() for _, piece in pieces for values in piece.columns.values()]:
        arrays["columns"] = np.concatenate(columns, dtype="<f8")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, array in arrays.items():
            content = io.BytesIO()
            np.save(content, array)
            # Simulated numbers do not compress, and the rest compresses well at the quickest level.
            how = zipfile.ZIP_STORED if name == "columns" else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), content.getbuffer(), how, 1)
    return f"{stem}_{_checksum(stem, buffer.getvalue())}.npz", buffer.getvalue()


def decode(name: str, data: bytes) -> list[tuple[str, Piece]]:
    """The pieces in a file. Raises a DamagedError if it fails the checksum in its name."""
    match = verify(name, data)
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        table, numbers = arrays["records"], arrays.get("columns", np.empty(0))
        texts = {k: json.loads(arrays[k].item()) for k in arrays if k not in ("records", "columns")}
    index: list[Any]
    if match["unit"]:
        index, notes = [[match["unit"], int(match["start"]), int(match["stop"])]], [texts]
    else:
        index, notes = texts["index"], texts["notes"]
    counts = [stop - start for _, start, stop in index]
    all_axes = [
        {name: Axis(axis, tuple(labels)) for name, (axis, labels) in note.get("axes", {}).items()}
        for note in notes
    ]
    widths = [
        len(note.get("column_names", [])) + sum(len(axis.labels) - 1 for axis in axes.values())
        for note, axes in zip(notes, all_axes, strict=True)
    ]
    shapes = (sum(counts),), (int(np.dot(counts, widths)),)
    if table.dtype != records.FIELDS or (table.shape, numbers.shape) != shapes:
        raise DamagedError(f"{name} does not hold the records that its name promises")
    pieces = []
    for (unit, start, _), count, note, axes in zip(index, counts, notes, all_axes, strict=True):
        own, table, columns = table[:count], table[count:], {}
        for column in note.get("column_names", []):
            shape = (count, len(axes[column].labels)) if column in axes else (count,)
            size = math.prod(shape)
            columns[column], numbers = numbers[:size].reshape(shape), numbers[size:]
        messages = {int(r): text for r, text in note["messages"].items()}
        warnings = {int(r): each for r, each in note.get("warnings", {}).items()}
        pieces.append((unit, Piece(start, own, messages, warnings, columns, axes)))
    return pieces


def contents(path: Path) -> list[tuple[str, range]]:
    """The units and replications in a file, without reading its records."""
    match = NAME.fullmatch(path.name)
    if match and match["unit"]:
        return [(match["unit"], range(int(match["start"]), int(match["stop"])))]
    with path.open("rb") as file:
        try:
            index = json.loads(np.load(file, allow_pickle=False)["index"].item())
            return [(unit, range(start, stop)) for unit, start, stop in index]
        except Exception as error:  # damage shows as many kinds of error
            verify(path.name, path.read_bytes())
            raise OSError(f"cannot read {path}: {error}") from error


def verify(name: str, data: bytes) -> re.Match[str]:
    match = NAME.fullmatch(name)
    if not match or name != f"{match['stem']}_{_checksum(match['stem'], data)}.npz":
        raise DamagedError(f"{name} is damaged")
    return match


def _notes(piece: Piece) -> dict[str, Any]:
    notes: dict[str, Any] = {"messages": dict(sorted(piece.messages.items()))}
    if piece.warnings:
        notes["warnings"] = dict(sorted(piece.warnings.items()))
    if piece.columns:
        notes["column_names"] = list(piece.columns)
    if piece.axes:
        notes["axes"] = piece.axes
    return notes


def _as_array(value: Any) -> Any:
    return np.array(json.dumps(value).encode())


def _checksum(stem: str, data: bytes) -> str:
    return hashlib.sha256(stem.encode() + data).hexdigest()[:16]
