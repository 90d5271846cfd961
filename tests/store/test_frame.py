"""The records as a DataFrame."""

import io
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import simstudy
from tests.stores import ROOT

pytestmark = pytest.mark.usefixtures("inline")


def test_the_records_add_up_to_the_cube(cli):
    methods = {"adf": {"lags": "aic"}, "prepivoted": {"lags": 1, "draws": 40}}
    grid = {"n": [30], "phi": [1, 0.7]}
    study = {"dgp": "arma11", "methods": methods, "grid": grid, "levels": [0.05, 0.1]}
    cube = simstudy.run(study, {"replications": 60})
    frame = simstudy.load_records("runs/study")
    counts = frame.groupby(list(cube["rejections"].dims))["reject"].sum()
    assert counts.to_dict() == cube["rejections"].to_series().to_dict()
    assert counts.nunique() > 3
    printed = cli("export", "runs/study", "--records").out
    assert printed == simstudy.export("runs/study", records=True)
    read = pd.read_csv(io.StringIO(printed))
    assert list(read) == list(frame)
    for name in ("statistic", "pvalue", "reject", "lag", "replication"):
        np.testing.assert_allclose(read[name].astype(float), frame[name].astype(float), rtol=1e-12)


def test_names_that_clash_and_failures_are_all_kept(cli):
    def method(rng, x, estimate):
        return {"estimate": estimate if x < 0.5 else np.nan, "replication": x, "=cmd": 1}

    study = {"dgp": lambda rng: rng.random(), "method": method, "grid": {"estimate": [7]}}
    simstudy.run(study, {"replications": 30})
    frame = simstudy.load_records("runs/study")
    assert list(frame) == [
        *("estimate", "replication", "result.estimate", "=cmd", "result.replication"),
        *("status", "message", "warnings"),
    ]
    assert list(frame["replication"]) == list(range(30))
    failed = frame["status"] == "exception"
    assert 0 < failed.sum() < 30
    assert list(failed) == list(frame["result.estimate"].isna()) == list(frame["message"] != "")
    assert cli("export", "--records").out.startswith("estimate,replication,result.estimate,'=cmd,")


def test_format_1_has_records_and_a_cube_alone_has_none(cli):
    shutil.copytree(ROOT / "tests/data/format_1", "old")
    frame, cube = simstudy.load_records("old"), simstudy.load("old")
    assert (len(frame), frame["reject"].sum()) == (
        cube["replications"].sum(),
        cube["rejections"].sum(),
    )
    shutil.rmtree("old/records")
    assert simstudy.load_records("old").empty
    shutil.move("old/cube.zarr", "alone/cube.zarr")
    assert "a cube without its records" in cli("export", "alone", "--records").err


def test_importing_the_package_stays_light():
    script = "import sys, simstudy; assert 'numpy' not in sys.modules; simstudy.Results.to_frame"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_boolean_axis_compares_with_booleans_and_with_its_text(cli):
    shutil.copytree(ROOT / "tests/data/cases", ".", dirs_exist_ok=True)
    simstudy.run("traps.yaml", ["grid.flag=[false,true]", "replications=2"])
    records = simstudy.load_records("runs/traps")
    flag, wanted = records.flag, [False, False, True, True]
    for found in (
        flag == True,  # noqa: E712
        flag != False,  # noqa: E712
        flag.astype(bool),
        flag == "true",
        flag != "false",
        flag.isin(["true"]),
        flag.map({"true": True, "false": False}),
        flag.str.startswith("t"),
    ):
        assert list(found) == wanted
    assert len(records.query("flag == True")) == 2
    assert records.groupby("flag").size().to_dict() == {"false": 2, "true": 2}
    assert simstudy.export("runs/traps", records=True).splitlines()[-1].startswith("25,true,")
