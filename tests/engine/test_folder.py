"""Topping up, widening, refusing, and repairing a run folder."""

import csv
import errno
import io
import json
import os
import shutil
import warnings
from pathlib import Path

import numba
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import simstudy
from simstudy.core import records
from simstudy.store import store as stores
from simstudy.store.manifest import FORMAT
from simstudy.study import catalogue
from simstudy.unitroot.methods.prepivoted import Balc
from tests.stores import ROOT, record_files, snapshot, stored

pytestmark = pytest.mark.usefixtures("inline")
SMALL = ["lag_selectors", "replications=30", "grid.phi=[0.97]", "grid.theta=[0.5]", "grid.n=[50]"]
TWO = [*SMALL, "grid.selector=[aic,balc]", "method.outer_draws=20"]


def computed(tasks):
    count = sum(len(span) for _, span in tasks)
    tasks.clear()
    return count


def rows(cli, folder):
    return list(csv.DictReader(io.StringIO(cli("export", folder).out)))


def test_only_what_is_missing_is_computed_and_the_result_is_that_of_one_run(cli, inline):
    wide = [*TWO, "replications=45", "grid.n=[40,50]", "grid.selector=[aic,maic,balc]"]
    for words, expected in [
        (TWO, 60),
        (TWO, 0),
        ([*TWO, "replications=45", "chunk_size=4"], 30),
        ([*TWO, "replications=45", "grid.n=[40]"], 90),
        (wide, 90),
    ]:
        assert cli("run", *words, "--out", "grown").code == 0
        assert computed(inline) == expected
    cli("run", *wide, "--out", "once")
    assert cli("export", "grown").out == cli("export", "once").out
    assert [p.name for p in record_files("grown")] == [p.name for p in record_files("once")]
    assert len(stored("once")) == 270


def test_a_smaller_request_takes_nothing_away(cli):
    cli("run", *TWO, "--out", "r")
    before = cli("export", "r").out
    cli("run", *TWO, "replications=5", "grid.selector=[aic]", "--out", "r")
    assert cli("export", "r").out == before


def test_an_axis_or_a_smaller_level_can_be_added(cli, inline):
    one = [*SMALL, "grid.selector=[aic]"]
    cli("run", *one, "--out", "r")
    computed(inline)
    assert cli("run", *one, "grid.trend=[n,c]", "levels=[0.01]", "--out", "r").code == 0
    assert computed(inline) == 30
    assert [(row["trend"], row["level"]) for row in rows(cli, "r")] == [
        ("n", "0.01"), ("n", "0.05"), ("c", "0.01"), ("c", "0.05"),
    ]  # fmt: skip
    assert "the axes are" in cli("run", *one, "--out", "r").err


def test_balc_aims_at_each_level_on_its_own(cli):
    cli("run", *TWO, "levels=[0.05,0.1]", "--out", "both")
    cli("run", *TWO, "levels=[0.1]", "--out", "one")
    rates = [row["rejection_rate"] for row in rows(cli, "both") if row["level"] == "0.1"]
    assert rates == [row["rejection_rate"] for row in rows(cli, "one")]
    assert len(record_files("both")) == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("seed=7", "seed is 2024 there and 7 here"),
        ("method.draws=200", "methods.aic.draws is 100 there and 200 here"),
        ("method.reselect=false", "methods.aic.reselect is True there and False here"),
        ("dgp.start=zero", "dgp.start is stationary there and zero here"),
        ("methods.aic.lags=bic", "lags is aic there and bic here"),
        ("exact_pvalues=true", "exact_pvalues is False there and True here"),
        ("levels=[0.1]", "the largest of levels is 0.05 there and 0.1 here"),
    ],
)
def test_a_change_of_meaning_is_refused_by_name(cli, change, message):
    cli("run", *TWO, "--out", "r")
    before = snapshot("r")
    result = cli("run", *TWO, "grid.n=[60]", change, "--out", "r")
    assert result.code == 2
    assert message in result.err
    assert snapshot("r") == before


def test_another_version_of_a_method_is_refused(cli, monkeypatch):
    cli("run", *TWO, "--out", "r")
    monkeypatch.setattr(Balc, "version", 2)
    catalogue.restore.cache_clear()
    try:
        assert "methods.balc.version is 1 there and 2 here" in cli("run", *TWO, "--out", "r").err
    finally:
        catalogue.restore.cache_clear()


def test_the_cube_opens_with_plain_xarray_and_no_warning(cli):
    cli("run", *TWO, "--out", "r")
    with warnings.catch_warnings(action="error"):
        cube = xr.open_zarr("r/cube.zarr").load()
    assert cube["rejection_rate"].dims == ("phi", "theta", "n", "selector", "level")
    cell = cube.sel(selector="balc").squeeze()
    assert int(cell["lag_counts"].sum()) == int(cell["replications"]) == 30
    rate = float(cell["rejection_rate"])
    assert float(cell["mcse"]) == pytest.approx(np.sqrt(rate * (1 - rate) / 30))
    assert json.loads(cube.attrs["config"])["replications"] == 30
    assert "numba" in json.loads(cube.attrs["versions"])


@pytest.mark.parametrize("damage", ["truncate", "flip", "empty"])
def test_a_damaged_piece_is_reported_and_recomputed(cli, inline, damage):
    cli("run", *TWO, "--out", "r")
    before, path = stored("r"), record_files("r")[0]
    data = path.read_bytes()
    flipped = data[:99] + bytes([data[99] ^ 1]) + data[100:]
    path.write_bytes({"truncate": data[:-9], "flip": flipped, "empty": b""}[damage])
    state = cli("status", "r")
    assert f"{path} is damaged" in state.err
    assert "30 done, 30 missing" in state.out
    computed(inline)
    assert f"{path} is damaged" in cli("run", *TWO, "--out", "r").err
    assert (computed(inline), stored("r")) == (30, before)


def test_a_damaged_cube_gives_no_wrong_number(cli):
    cli("run", *TWO, "--out", "r")
    before = cli("export", "r").out
    next(Path("r/cube.zarr/rejection_rate").glob("0*")).unlink()
    assert cli("export", "r").out == before
    shutil.copytree("r/cube.zarr", "alone/cube.zarr")
    result = cli("export", "alone")
    assert (result.code, result.out) == (1, "")
    assert "damaged" in result.err


def test_a_damaged_manifest_is_rewritten_without_recomputing(cli, inline):
    cli("run", *TWO, "--out", "r")
    before, path = cli("export", "r").out, Path("r/study.json")
    path.write_text(path.read_text().replace('"replications": 30', '"replications": 31'))
    assert "study.json is damaged" in cli("status", "r").err
    computed(inline)
    assert cli("run", *TWO, "--out", "r").code == 0
    assert (computed(inline), cli("export", "r").out) == (0, before)


def test_a_cube_without_its_records_can_be_read_but_not_overwritten(cli):
    cli("run", *TWO, "--out", "r")
    shutil.copytree("r/cube.zarr", "summary/cube.zarr")
    assert cli("export", "summary").out == cli("export", "r").out
    assert "without its records" in cli("run", *TWO, "--out", "summary").err


def test_a_newer_format_is_refused(cli):
    cli("run", *TWO, "--out", "r")
    path = Path("r/study.json")
    path.write_text(path.read_text().replace(f'"format": {FORMAT}', f'"format": {FORMAT + 1}'))
    before = snapshot("r")
    for words in (["export", "r"], ["status", "r"], ["run", *TWO, "--out", "r"]):
        result = cli(*words)
        assert result.code == 2
        assert "from a newer simstudy" in result.err
    assert snapshot("r") == before


def test_a_run_stopped_by_a_full_disk_reports_true_counts_and_goes_on(cli, monkeypatch):
    words = [*TWO, "chunk_size=4"]
    real, calls = os.fsync, []

    def fsync(descriptor):
        if Path("r/records").exists():
            calls.append(descriptor)
        if len(calls) > 4:  # two files, each with its folder
            raise OSError(errno.ENOSPC, "No space left on device")
        real(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        result = cli("run", *words, "--out", "r")
    assert result.code == 1
    assert "No space left on device" in result.err
    assert 0 < sum(int(row["replications"]) for row in rows(cli, "r")) == len(stored("r")) < 60
    assert cli("report", "r").code == 0
    assert "The run is unfinished" in Path("r/report/table_11.md").read_text()
    cli("run", *words, "--out", "r")
    cli("run", *words, "--out", "whole")
    assert stored("r") == stored("whole")


def test_replay_gives_the_stored_record_and_every_method_sees_the_same_series(cli):
    cli("run", *TWO, "--out", "r")
    aic, balc = (
        json.loads(cli("replay", "r", f"selector={name}", "replication=17", "--json").out)
        for name in ("aic", "balc")
    )
    assert aic["matches_stored"] is balc["matches_stored"] is True
    assert aic["series"] == balc["series"]
    assert len(aic["series"]) == 50
    assert simstudy.replay("r", {"selector": "aic"}, 99).matches_stored is None
    assert "one of aic, balc" in cli("replay", "r", "replication=1").err


def test_plan_counts_the_work(cli):
    plan = simstudy.plan("lag_sweep", ["grid.n=[50]", "replications=25", "chunk_size=10"])
    assert (plan.cells, plan.tests, plan.replications, plan.chunks) == (66, 36, 900, 108)
    assert plan.core_hours > 0
    assert not list(Path().iterdir())


def test_a_store_of_format_1_opens_whole_and_can_be_topped_up(cli, inline):
    kept = ROOT / "tests" / "data" / "format_1"
    shutil.copytree(kept, "r")
    expected = cli("export", "r").out
    released = (kept / "export.csv").read_text().splitlines()
    assert [",".join(line.split(",")[:8]) for line in expected.splitlines()] == released
    shutil.copytree("r/cube.zarr", "alone/cube.zarr")
    assert cli("export", "alone").out == expected
    shutil.rmtree("r/cube.zarr")
    assert cli("export", "r").out == expected
    assert simstudy.run_status("r").exceptions
    cli("run", "r/study.yaml", "replications=13", "--out", "r")
    assert computed(inline) == len(record_files(kept))
    cli("run", "r/study.yaml", "replications=13", "--out", "fresh")
    assert stored("r") == stored("fresh")


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(0, 50), st.integers(1, 25), st.booleans()), max_size=8))
def test_pieces_in_any_order_and_overlap_give_each_replication_once(tmp_path_factory, pieces):
    folder, unit, expected = tmp_path_factory.mktemp("store"), "0" * 16, set()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stores, "BLOCK", 20)
        for start, count, compact in pieces:
            table = records.blank(count)
            table["statistic"] = span = range(start, start + count)
            store = stores.Store(folder)
            assert store.add(unit, records.Piece(start, table)) == len(set(span) - expected)
            expected |= set(span)
            if compact:  # as if killed before the parts were removed
                parts = snapshot(folder)
                store.compact(unit)
                for path, data in parts.items():
                    path.write_bytes(data)
    store = stores.Store(folder)
    found = store.read(unit)
    assert list(found.replications) == list(found.table["statistic"]) == sorted(expected)
    assert {r for gap in store.missing(unit, range(60)) for r in gap} == set(range(60)) - expected


@pytest.mark.parametrize("error", [MemoryError(), numba.core.errors.TypingError("no compiler")])
def test_a_fault_of_the_machine_is_not_stored_as_a_failed_replication(cli, monkeypatch, error):
    def broken(*_):
        raise error

    monkeypatch.setattr(Balc, "run", broken)
    with pytest.raises(type(error)):
        simstudy.run(SMALL[0], [*SMALL[1:], "grid.selector=[balc]"], out="r")
    assert not stored("r")
    assert "0 done, 30 missing" in cli("status", "r").out
    assert cli("export", "r").out.splitlines()[1] == "0.97,0.5,50,balc,,,0,0,,"
    assert "Nothing has been computed yet" in simstudy.write_report("r").read_text()
