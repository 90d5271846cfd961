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
            further = {}
            for name in note.get("column_names", []):
                labels = note.get("axes", {}).get(name, ["", [""]])[1]
                for r in own:
                    for label, value in zip(labels, numbers, strict=False):
                        if not np.isnan(value):
                            further[r, f"{name}{label}"] = value.tobytes()
            for (r, name), value in sorted(further.items()):
                own[r] += name.encode() + value
            for r, content in own.items():
                assert found.setdefault((unit, r), content) == content
        assert next(rows, None) is next(numbers, None) is None
    return found


def _notes(arrays):
    return {
        key: json.loads(arrays[key].item()) for key in ("column_names", "axes") if key in arrays
    }


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
