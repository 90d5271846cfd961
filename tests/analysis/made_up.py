"""Results that are given as arrays, for testing the analysis without running a study."""

from types import SimpleNamespace

import numpy as np

from simstudy.analysis.results import RunResults
from simstudy.core import failure, records
from simstudy.core.units import Cell
from simstudy.store.manifest import Manifest
from simstudy.store.store import Stored
from simstudy.study.config import Config


def stored_of(columns):
    """A replication whose first column is NaN has failed."""
    first = next(iter(columns.values()))
    table = records.blank(len(first))
    table["status"][np.isnan(first)] = failure.EXCEPTION
    return Stored(np.arange(len(first)), table, {}, {}, columns)


def results_of(methods, **config):
    """The `CellResults` of each method, from its columns by name."""
    config = Config(name="made_up", **config).model_dump()
    [level] = config["levels"]
    cells = [Cell({"method": name}, 1, {repr(level): name}) for name in methods]
    manifest = Manifest(config, [], {}, {"method": list(methods)}, [level], cells, {})
    return list(RunResults(manifest, SimpleNamespace(read=lambda name: stored_of(methods[name]))))
