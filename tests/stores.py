"""Looking into a run folder the way a user would, with NumPy alone."""

import json
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]


def record_files(folder):
    return sorted(Path(folder, "records").glob("*.npz"))


def stored(folder):
    """The bytes of every record and of its further numbers, by unit and replication."""
    found = {}
    for path in record_files(folder):
        arrays = np.load(path)
        pack = path.name.startswith("pack")
        index = json.loads(arrays["index"].item()) if pack else [path.stem.split("_")[:3]]
        notes = json.loads(arrays["notes"].item()) if pack else [_notes(arrays)]
        rows, numbers = iter(arrays["records"]), iter(arrays.get("columns", []))
        for (unit, start, stop), note in zip(index, notes, strict=True):
            own = {r: next(rows).tobytes() for r in range(int(start), int(stop))}
            for name in note.get("column_names", []):
                for r, value in zip(own, numbers, strict=False):
                    own[r] += b"" if np.isnan(value) else name.encode() + value.tobytes()
            for r, content in own.items():
                assert found.setdefault((unit, r), content) == content
        assert next(rows, None) is next(numbers, None) is None
    return found


def _notes(arrays):
    names = json.loads(arrays["column_names"].item()) if "column_names" in arrays else []
    return {"column_names": names}


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
