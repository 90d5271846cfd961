"""What release 0.1.0 (commit 8460974) stored and promised, as `pin.py` recorded it there."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import simstudy
from simstudy.engine.compute import compute
from simstudy.store.manifest import Manifest
from simstudy.study.config import Config
from tests.release import pin
from tests.stores import ROOT, snapshot, stored

PINNED = ROOT / "tests" / "data" / "release_0_1_0"
RUNS = ["methods", "exact", "blocks", "arma11", "arma", "ar_roots", "local_to_unity", "own"]
TESTED = json.loads((PINNED / "results.json").read_text())


@pytest.fixture
def released(cli, inline):
    shutil.unpack_archive(PINNED / "runs.zip")


def columns(csv, wanted):
    rows = [line.split(",") for line in csv.splitlines()]
    return [[row[rows[0].index(name)] for name in wanted] for row in rows]


def assert_same_export(folder, name):
    expected = Path(f"{name}.csv").read_text()
    wanted = expected.partition("\n")[0].split(",")
    assert columns(simstudy.export(folder), wanted) == columns(expected, wanted)


@pytest.mark.parametrize("name", RUNS)
def test_every_unit_id_keeps_its_meaning(released, name):
    kept = stored(name)
    units = Manifest.read(Path(name)).units
    assert {unit for unit, _ in kept} == set(units)
    for key, unit in units.items():
        count = sum(owner == key for owner, _ in kept)
        again = compute(unit, range(count)).piece.table
        assert unit.id == key
        assert again.tobytes() == b"".join(kept[key, r] for r in range(count)), str(unit)


@pytest.mark.parametrize("name", RUNS)
def test_a_folder_opens_unchanged_from_its_cube_or_its_records(released, name):
    before, cube = snapshot(name), xr.open_zarr(f"{name}/cube.zarr").load()
    assert_same_export(name, name)
    state = simstudy.run_status(name)
    assert state.done == state.planned == cube["replications"].sum()
    assert snapshot(name) == before
    shutil.move(f"{name}/cube.zarr", "alone/cube.zarr")
    assert_same_export("alone", name)
    assert_same_export(name, name)
    rebuilt = simstudy.load(name)
    for variable in ("rejections", "lag_counts", "bad_draws", "quantile"):
        if variable in cube:
            np.testing.assert_array_equal(rebuilt[variable], cube[variable])


@pytest.mark.parametrize("name", RUNS)
def test_a_folder_tops_up_if_need_be_with_the_overrides_that_it_names(released, cli, inline, name):
    before, kept = snapshot(name), stored(name)
    units = {unit for unit, _ in kept}
    words = ["run", f"{name}.yaml", f"replications={len(kept) // len(units) + 1}", "--out", name]
    done = cli(*words)
    if "To go on as before, add: " in done.err:
        assert (done.code, snapshot(name)) == (2, before)
        assert name in ("methods", "exact")
        done = cli(*words, *shlex.split(done.err.rpartition("add: ")[2]))
    assert done.code == 0, done.err
    assert sum(len(span) for _, span in inline) == len(units)
    assert kept.items() < stored(name).items()


def test_a_finished_job_output_merges(released):
    merged = simstudy.merge("jobs")
    assert (merged.added, merged.missing, merged.damaged) == (48, {}, [])
    assert stored("jobs") == stored("own")
    assert_same_export("jobs", "own")


@pytest.mark.parametrize("case", TESTED["results"], ids=lambda case: case["call"]["method"])
def test_one_series_gives_the_released_numbers(case):
    def numbers(result):
        """To ten digits: what is only shown, such as a critical value, may round otherwise."""
        floats = [result["statistic"], result["pvalue"], *result["critical_values"].values()]
        keys = ("method", "statistic_name", "lags", "nobs", "trend", "reject", "sizes")
        return [result[key] for key in keys] + [f"{value:.10g}" for value in floats]

    found = json.loads(json.dumps(simstudy.test(TESTED["series"], **case["call"]).to_dict()))
    assert numbers(found) == numbers(case["result"])
    for part in case["result"]["parts"]:
        assert numbers(part) in map(numbers, found["parts"])


def test_every_name_argument_flag_and_key_is_still_there():
    def assert_within(old, new, where):
        if isinstance(old, dict):
            for key in old:
                assert key in new, (*where, key)
                assert_within(old[key], new[key], (*where, key))
        elif where[0] == "arguments":
            new = {p[0]: p for p in new}
            places = [list(new).index(name) for name, _, _ in old]
            assert places == sorted(places), where
            for name, kind, default in old:  # None stands for a default that is chosen later
                assert new.pop(name) in ([name, kind, default], [name, kind, "None"]), where
            added = new.values()
            assert all(kind == "KEYWORD_ONLY" and "empty" not in d for _, kind, d in added), where
        else:
            assert set(old) <= set(new) or (where[0] == "flags" and not new), where

    assert_within(json.loads((PINNED / "surface.json").read_text()), pin.surface(Config), ())
