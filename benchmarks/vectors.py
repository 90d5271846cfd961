"""The time and memory that it takes to summarise a cell whose estimates are long vectors."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from simstudy.analysis.summary import summarise
from simstudy.core import records
from simstudy.core.records import Axis, Piece
from simstudy.core.units import Cell, Spec, Unit
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store
from simstudy.study.config import Config

SIZES = [(100, 10_000), (1_000, 1_000), (1_000, 10_000)]  # elements and replications


def summarised(length: int, count: int, folder: Path) -> str:
    """The records are made directly: an estimate and a standard error for each element."""
    rng, axis = np.random.default_rng(0), Axis("horizon", tuple(range(length)))
    columns = {"estimate": rng.normal(size=(count, length)), "se": rng.random((count, length))}
    unit = Unit(0, Spec("dgp", "1", {}), 0, Spec("method", "1", {}), None)
    piece = Piece(0, records.blank(count), columns=columns, axes=dict.fromkeys(columns, axis))
    Store(folder).add(unit.id, piece)
    config = Config(name="vectors", truth=0).model_dump(mode="json")
    cells = [Cell({}, count, {"0.05": unit.id})]
    manifest = Manifest(config, [], {}, {}, [0.05], cells, {unit.id: unit})
    began = time.process_time()
    summarise(manifest, Store(folder))
    seconds = time.process_time() - began
    tracemalloc.start()
    summarise(manifest, Store(folder))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    stored = sum(each.nbytes for each in columns.values())
    return f"| {length:,} | {count:,} | {stored / 1e6:.0f} | {seconds:.1f} | {peak / 1e6:.0f} |"


def main() -> None:
    print("| Elements | Replications | Records (MB) | CPU seconds | Peak memory (MB) |")
    print("|--:|--:|--:|--:|--:|")
    for length, count in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            print(summarised(length, count, Path(folder)), flush=True)
