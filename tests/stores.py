"""Looking into a run folder the way a user would, with NumPy alone."""

import json
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]


def record_files(folder):
    return sorted(Path(folder, "records").glob("*.npz"))


def stored(folder):
    """The bytes of every record, by unit and replication."""
    found = {}
    for path in record_files(folder):
        arrays = np.load(path)
        pack = path.name.startswith("pack")
        index = json.loads(arrays["index"].item()) if pack else [path.stem.split("_")[:3]]
        keys = [(unit, r) for unit, start, stop in index for r in range(int(start), int(stop))]
        for (unit, r), record in zip(keys, arrays["records"], strict=True):
            assert found.setdefault((unit, r), record.tobytes()) == record.tobytes()
    return found


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}
