"""What each release stored and promised, as `pin.py` recorded it with that release."""

import base64
import json
import re
import shlex
import shutil
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import simstudy
from simstudy.engine.compute import compute
from simstudy.store.manifest import Manifest
from tests.release import pin, studies_0_1_0, studies_0_2_0
from tests.stores import ROOT, snapshot, stored

RELEASES = {"0_1_0": studies_0_1_0, "0_2_0": studies_0_2_0}
RUNS = [
    (release, name)
    for release, module in RELEASES.items()
    for name in [*dict(module.studies()), *module.NOTEBOOKS]
    if name != "jobs"
]
# Release 0.2 corrected other variables of the cube.
UNCORRECTED_SINCE_0_1 = ("rejections", "lag_counts", "bad_draws", "quantile")
WITH_FORMER_DEFAULTS = [("0_1_0", "methods"), ("0_1_0", "exact")]
WITH_FORMER_DEFAULTS += [
    ("0_2_0", name) for name in ("methods", "risk", "levels", "levels_risk", "joint")
]
WITH_FORMER_LAG_RULE = ("dfgls", "ers", "ngperron")


def data(release):
    return ROOT / "tests" / "data" / f"release_{release}"


def pinned(release, stem):
    return json.loads((data(release) / f"{stem}.json").read_text())


@pytest.fixture
def released(cli, inline, release):
    shutil.unpack_archive(data(release) / "runs.zip")


def skip_if_pickled_by_another_python(name):
    if Path(f"{name}.cell").exists() and Path("python.txt").read_text() != pin.PYTHON:
        pytest.skip("a pickled function runs under one minor version of Python")


def columns(csv, wanted):
    rows = [line.split(",") for line in csv.splitlines()]
    return [[row[rows[0].index(name)] for name in wanted] for row in rows]


def assert_same_export(folder, name):
    expected = Path(f"{name}.csv").read_text()
    wanted = expected.partition("\n")[0].split(",")
    assert columns(simstudy.export(folder), wanted) == columns(expected, wanted)


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_every_unit_id_keeps_its_meaning(released, name):
    skip_if_pickled_by_another_python(name)
    kept = stored(name)
    units = Manifest.read(Path(name)).units
    assert {unit for unit, _ in kept} == set(units)
    for key, unit in units.items():
        count = sum(owner == key for owner, _ in kept)
        again = compute(unit, range(count)).piece
        assert unit.id == key
        for r in range(count):
            further = [(k, v[r]) for k, v in sorted(again.columns.items()) if not np.isnan(v[r])]
            record = again.table[r].tobytes() + b"".join(
                k.encode() + v.tobytes() for k, v in further
            )
            assert record == kept[key, r], str(unit)


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_a_folder_opens_unchanged_from_its_cube_or_its_records(released, release, name):
    before, cube = snapshot(name), xr.open_zarr(f"{name}/cube.zarr").load()
    assert_same_export(name, name)
    state = simstudy.run_status(name)
    assert state.done == state.planned == cube["replications"].sum()
    assert snapshot(name) == before
    shutil.move(f"{name}/cube.zarr", "alone/cube.zarr")
    assert_same_export("alone", name)
    assert_same_export(name, name)
    rebuilt = simstudy.load(name)
    for variable in cube.data_vars:
        if release != "0_1_0" or variable in UNCORRECTED_SINCE_0_1:
            np.testing.assert_array_equal(rebuilt[variable], cube[variable], variable)


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_a_folder_tops_up_if_need_be_with_the_overrides_that_it_names(
    released, cli, inline, release, name
):
    skip_if_pickled_by_another_python(name)
    before, kept = snapshot(name), stored(name)
    units = {unit for unit, _ in kept}
    one_more = f"replications={len(kept) // len(units) + 1}"
    if name in RELEASES[release].NOTEBOOKS:
        pin.run_notebook(name, [one_more])
    else:
        words = ["run", f"{name}.yaml", one_more, "--out", name]
        done = cli(*words)
        if (release, name) in WITH_FORMER_DEFAULTS:
            assert (done.code, snapshot(name)) == (2, before)
            done = cli(*words, *shlex.split(done.err.rpartition("To go on as before, add: ")[2]))
        assert done.code == 0, done.err
    assert sum(len(span) for _, span in inline) == len(units)
    assert kept.items() < stored(name).items()


@pytest.mark.parametrize("release", RELEASES)
def test_a_finished_job_output_merges(released):
    merged = simstudy.merge("jobs")
    assert (merged.added, merged.missing, merged.damaged) == (len(stored("own")), {}, [])
    assert stored("jobs") == stored("own")
    assert_same_export("jobs", "own")


@pytest.mark.parametrize("release", RELEASES)
def test_the_pinned_files_name_no_folder_of_the_machine_that_made_them(release):
    with zipfile.ZipFile(data(release) / "runs.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    for name in [name for name in files if name.endswith(("study.json", "manifest.json"))]:
        manifest = json.loads(files[name])
        for key, packed in manifest.get("study", manifest).get("contents", {}).items():
            files[key] = zlib.decompress(base64.b64decode(packed))
    assert not [name for name, text in files.items() if re.search(rb"/(tmp|home|work)/", text)]


@pytest.mark.parametrize(
    ("series", "case"),
    [
        pytest.param(tested["series"], case, id=f"{release}-{case['call']['method']}")
        for release in RELEASES
        for tested in [pinned(release, "results")]
        for case in tested["results"]
    ],
)
def test_one_series_gives_the_released_numbers(series, case):
    def numbers(result):
        """To ten digits: what is only shown, such as a critical value, may round otherwise."""
        floats = [result["statistic"], result["pvalue"], *result["critical_values"].values()]
        keys = ("method", "statistic_name", "lags", "nobs", "trend", "reject", "sizes")
        return [result[key] for key in keys] + [f"{value:.10g}" for value in floats]

    former = {"lags": "maic_gls"} if case["call"]["method"] in WITH_FORMER_LAG_RULE else {}
    found = json.loads(json.dumps(simstudy.test(series, **former | case["call"]).to_dict()))
    assert numbers(found) == numbers(case["result"])
    for part in case["result"]["parts"]:
        if former or part["method"] not in WITH_FORMER_LAG_RULE:
            assert numbers(part) in map(numbers, found["parts"])


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_argument_flag_and_key_is_still_there(release, cli):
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

    assert_within(pinned(release, "surface"), pin.surface(), ())


MODULES_OF_0_2 = {
    "api.jobs": ["merge", "write_jobs"],
    "api.records": ["load_records"],
    "api.results": ["export", "load", "replay", "run_status", "write_report"],
    "api.series": ["test"],
    "api.statistics": ["statistics"],
    "api.studies": ["available", "new_study", "plan", "run"],
    "core.errors": ["InfeasibleTestError", "InputError", "SimstudyError"],
    "series.many": ["Results"],
    "series.result": ["Result"],
}


@pytest.mark.parametrize(("module", "names"), MODULES_OF_0_2.items())
def test_a_public_name_stays_in_the_module_that_stored_functions_know_it_by(module, names):
    assert {getattr(simstudy, name).__module__ for name in names} == {f"simstudy.{module}"}
