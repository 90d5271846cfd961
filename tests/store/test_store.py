"""Further columns, packs of small units, and the migration from format 1."""

import contextlib
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simstudy
from simstudy.core import records
from simstudy.core.records import Piece
from simstudy.store import job_output, record_file
from simstudy.store import store as stores
from simstudy.store.manifest import FORMAT, Manifest
from simstudy.store.store import Store
from tests.stores import ROOT, record_files, stored

UNITS = [str(digit) * 16 for digit in range(4)]


def piece_of(unit, span):
    """All of it follows from the unit and the replication. `se` is there only from 10 on."""
    numbers, table = np.array(span, float), records.blank(len(span))
    table["statistic"] = numbers
    columns = {f"β/{unit[0]}": numbers + int(unit[0])}
    if span.stop > 10:
        columns["se"] = np.where(numbers >= 10, -numbers, np.nan)
    messages, warnings = {r: unit for r in span if r % 3}, {r: ["a", "b"] for r in span if r % 4}
    return Piece(span.start, table, messages, warnings, columns)


class Killed(BaseException):
    pass


@contextlib.contextmanager
def killed_at(step):
    """End the work at its n-th rename or removal, as a kill would. Gives the steps tried."""
    steps = []

    def counted(real):
        def call(*arguments, **options):
            steps.append(real)
            if len(steps) > step:
                raise Killed
            return real(*arguments, **options)

        return call

    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(Killed):
        for name in ("replace", "unlink"):
            patch.setattr(Path, name, counted(getattr(Path, name)))
        yield steps


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)


SPANS = st.tuples(st.sampled_from(UNITS), st.integers(0, 40), st.integers(1, 25))


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.lists(SPANS, max_size=4), st.integers(0, 9)), max_size=5), st.booleans()
)
def test_nothing_is_lost_whatever_the_order_and_the_kills(tmp_path_factory, tasks, many):
    folder, expected = tmp_path_factory.mktemp("store"), {unit: set() for unit in UNITS}
    with pytest.MonkeyPatch.context() as patch:
        for name, value in [("BLOCK", 20), ("_SMALL_PIECE", 12), ("FEW_UNITS", 1 if many else 9)]:
            patch.setattr(stores, name, value)
        for spans, step in tasks:
            pieces = [(u, piece_of(u, range(start, start + count))) for u, start, count in spans]
            before = sum(map(len, expected.values()))
            for unit, piece in pieces:
                expected[unit] |= set(piece.span)
            store = Store(folder)
            assert store.add_all(pieces) == sum(map(len, expected.values())) - before
            with killed_at(step):
                store.compact(UNITS[:1])
                store.tidy()
        Store(folder).tidy()
    on_disk = [span for path in record_files(folder) for _, span in record_file.contents(path)]
    assert sum(map(len, on_disk)) == sum(map(len, expected.values()))
    for unit, numbers in expected.items():
        found, whole, rows = Store(folder).read(unit), piece_of(unit, range(70)), sorted(numbers)
        assert list(found.replications) == list(found.table["statistic"]) == rows
        assert found.messages == {r: whole.messages[r] for r in numbers & whole.messages.keys()}
        assert found.warnings == {r: whole.warnings[r] for r in numbers & whole.warnings.keys()}
        for name, values in whole.columns.items():
            np.testing.assert_array_equal(found.columns.get(name, np.nan), values[rows])


def test_further_columns_pass_through_a_job_and_a_merge(cli, monkeypatch):
    from simstudy.clusters import job
    from simstudy.engine.batches import Outcome

    def compute(units, span, *_):
        return Outcome([piece_of(UNITS[1], span[:7]) for _ in units], 1, 1.0)

    monkeypatch.setattr(job, "compute_together", compute)
    words = ["replications=20", "grid.n=[50]", "grid.phi=[1]", "grid.theta=[0.5]"]
    folder = simstudy.write_jobs("lag_selectors", words, scheduler="slurm", out="r").folder
    job.run(folder / "manifest.json", 0, folder / "outputs" / "0.zip")
    with job_output.opened(folder / "outputs" / "0.zip") as output:
        assert output.is_whole
    assert simstudy.merge("r").added == 100
    for unit in Manifest.read(Path("r")).units:
        found = Store(Path("r")).read(unit).columns
        np.testing.assert_equal(found, piece_of(UNITS[1], range(20)).columns)


def test_many_small_cells_share_tasks_and_files_and_a_damaged_pack_is_made_again(
    cli, inline, monkeypatch
):
    writes, add = [], Store.add_all
    monkeypatch.setattr(Store, "add_all", lambda *a: writes.append(0) or add(*a))
    phis = [i / 300 for i in range(300)]
    study = {"dgp": "arma11", "method": {"name": "adf", "lags": 0}, "replications": 4}
    Path("s.yaml").write_text(json.dumps(study | {"grid": {"phi": phis, "n": [20]}}))
    cli("run", "s.yaml", "--out", "r")
    assert len(writes) < 150
    cli("run", "s.yaml", "replications=5", "--out", "r")
    pack, before = record_files("r")[0], stored("r")
    assert len(before) == 1500 and len(record_files("r")) <= 8
    cli("run", "s.yaml", f"grid.phi={phis[200:203]}", "chunk_size=1", "--out", "few")
    assert stored("few").items() < before.items()
    pack.write_bytes(pack.read_bytes()[:-9])
    assert f"{pack} is damaged" in cli("status", "r").err
    cli("run", "s.yaml", "replications=5", "--out", "r")
    assert stored("r") == before


@pytest.mark.parametrize("step", [0, 1, 2, 3, 4, 7, 99])
def test_a_migration_that_is_killed_leaves_a_whole_folder(tmp_path, monkeypatch, step):
    monkeypatch.setattr(stores, "FEW_UNITS", 2)  # so that its files are packed, too
    monkeypatch.setattr("simstudy.clusters.merge.update_cube", lambda *_: [])
    kept, folder = ROOT / "tests" / "data" / "format_1", tmp_path / "r"
    shutil.copytree(kept, folder)
    with killed_at(step):
        simstudy.merge(folder)
    written_as = json.loads((folder / "study.json").read_text())["format"]
    assert written_as == (FORMAT if step else 1)
    assert written_as == FORMAT or not list(folder.glob("records/pack*"))
    assert stored(folder) == stored(kept)
    assert Manifest.read(folder) == Manifest.read(kept)
    simstudy.merge(folder)
    assert (stored(folder), len(record_files(folder))) == (stored(kept), 1)
    assert simstudy.export(folder) == simstudy.export(kept)
