"""Data of any shape, studies without a length, and several DGPs."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.core import keys
from simstudy.engine.compute import compute
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store
from simstudy.study.study import load_study
from simstudy.unitroot.dgps.multivariate import Multivariate
from tests.stores import ROOT, stored

pytestmark = pytest.mark.usefixtures("inline")

CODE = """\
import numpy as np

BUFFER = np.zeros((4, 2))

def matrix(rng):
    BUFFER[:] = rng.random()
    return BUFFER

def pair(rng, shift=0.0):
    return np.full(3, rng.random() + shift), "text"

def named(rng, n):
    return {0: [rng.random()] * n}

def frame(rng, size):
    import pandas as pd
    return pd.DataFrame({0: np.full(size, rng.random()), 1: np.nan})

def spoil(rng, data, shift, which=0):
    found = data[0][0] - shift
    if hasattr(data, "loc"):
        data.loc[0, 0] = 99.0
    else:
        data[0][0] = 99.0
    return {"estimate": found}

def gaps(rng, n):
    x = rng.standard_normal(n).cumsum()
    x[5] = np.nan if x[0] > 0 else x[5]
    return list(x)

def count(rng, x, n):
    return {"estimate": np.isnan(x).sum(), "size": x.size - n}

def walks(rng, n):
    return rng.standard_normal((n, rng.integers(2, 4))).cumsum(axis=0)
"""


def study(**config):
    Path("my.py").write_text(CODE)
    Path("s.yaml").write_text(json.dumps({"replications": 12, **config}))
    return "s.yaml"


def cells(folder="runs/s"):
    store = Store(Path(folder))
    return [(c.at, store.read(c.units["0.05"])) for c in Manifest.read(Path(folder)).cells]


def test_each_method_gets_its_own_copy_of_any_data(cli):
    options = {"matrix": {}, "pair": {"shift": 2}, "named": {}, "frame": {"size": 5}}
    config = study(
        dgps={name: f"my.py:{name}" for name in options},
        dgp={"size": 5},
        method="my.py:spoil",
        methods={"one": {"which": 1}, "two": {"which": 2}},
        grid={"n": [2], "shift": [2]},
    )
    assert dict(simstudy.run(config)["planned"].sizes)["dgp"] == 4
    for at, kept in cells():
        name = at["dgp"]
        streams = keys.generators([2024, [name, options[name]], 2 * (name == "named")], range(12))
        expected = [rng.random() - 2 * (name != "pair") for rng in streams]
        np.testing.assert_allclose(kept.columns["estimate"], expected, atol=1e-12)
    assert {"dgps.pair", "methods.one"} < set(Manifest.read(Path("runs/s")).settings)

    words = ["replay", "runs/s", "method=one", "replication=3", "--run-code"]
    found = json.loads(cli(*words, "dgp=frame", "--json").out)
    assert found["matches_stored"]
    assert found["series"]["1"] == [None] * 5
    assert found["numbers"] == {"estimate": found["series"]["0"][0] - 2}
    assert np.loadtxt(cli(*words, "dgp=matrix").out.splitlines(), delimiter=",").shape == (4, 2)


@pytest.mark.slow
def test_a_study_needs_no_axis_at_all(cli):
    cube = simstudy.run(study(dgp="my.py:matrix", method={"name": "my.py:spoil", "shift": 0}))
    assert cube["replications"].dims == ("level",)
    assert [cli(command, "runs/s").code for command in ("status", "export", "report")] == [0] * 3


def test_missing_values_reach_a_users_method_but_fail_a_shipped_one(cli):
    methods = {"count": "my.py:count", "adf": {"lags": 0}}
    simstudy.run(study(dgp="my.py:gaps", methods=methods, grid={"n": [30]}))
    (_, own), (_, adf) = cells()
    assert not own.messages
    assert not own.columns["size"].any()
    assert list(adf.messages) == list(np.flatnonzero(own.columns["estimate"]))
    assert set(adf.messages.values()) == {"my.py:gaps returned nan at index 5"}


@pytest.mark.slow
def test_a_folder_of_format_1_goes_on_with_finite_series_only(cli):
    shutil.copytree(ROOT / "tests/data/format_1", "old")
    simstudy.run("old/study.yaml", ["replications=13"], out="old")
    projects = [unit.project for unit in Manifest.read(Path("old")).units.values() if unit.project]
    assert {function.series_only for project in projects for function in project.functions} == {
        True
    }


def test_several_dgps_give_the_records_of_separate_studies(cli):
    methods = {"adf": {"lags": 0}, "engle_granger": {"lags": 0}}
    both = study(
        dgps={"one": "arma11", "two": "multivariate"},
        methods=methods,
        grid={"n": [30], "theta": [0.5], "series": [2, 3]},
        where="(dgp == 'two') == (method == 'engle_granger')",
    )
    simstudy.run(both, out="both")
    assert len(load_study(both, ["dgps.two.phi=0.5", "grid.dgp=[two]"]).units) == 2
    grid = {"n": [30], "theta": [0.5]}
    simstudy.run(study(dgp="arma11", method={"name": "adf", "lags": 0}, grid=grid), out="one")
    assert stored("one").items() < stored("both").items()

    unit = list(Manifest.read(Path("both")).units.values())[-1]
    rng = next(keys.generators(unit.series_stream, range(7, 8)))
    x = Multivariate(series=3, theta=0.5).generate(rng, 30)
    slopes = np.linalg.lstsq(np.c_[np.ones(30), x[:, 1:]], x[:, 0], rcond=None)[0]
    e = x[:, 0] - slopes[0] - x[:, 1:] @ slopes[1:]
    rho = e[:-1] @ np.diff(e) / (e[:-1] @ e[:-1])
    variance = ((np.diff(e) - rho * e[:-1]) ** 2).sum() / 28
    tau = rho / np.sqrt(variance / (e[:-1] @ e[:-1]))
    assert compute(unit, range(12)).piece.table["statistic"][7] == pytest.approx(tau)


@pytest.mark.slow
def test_a_shipped_method_takes_a_users_matrices_of_any_width(cli):
    config = study(dgp="my.py:walks", method={"name": "engle_granger", "lags": 0}, grid={"n": 30})
    assert not simstudy.run(config, out="whole")["failures"].any()
    simstudy.run(config, ["chunk_size=1"], out="single")
    assert stored("whole") == stored("single")


@pytest.mark.parametrize(
    ("dgp", "method", "grid", "message"),
    [
        ("multivariate", "adf", {"n": 30}, "adf tests one series, but the DGP multivariate makes"),
        ("arma11", "panel", {"n": 30}, "panel tests several series, but the DGP arma11 makes one"),
        ("my.py:walks", "adf", {"n": 30}, "must return 30 real numbers, of shape (30,), but"),
        ("my.py:gaps", "engle_granger", {"n": 30}, "(30, series), but returned shape (30,)"),
        ("my.py:matrix", "adf", {}, "'grid.n' is missing"),
        ("my.py:gaps", "my.py:count", {}, "'grid.n' is missing"),
        ("my.py:matrix", "my.py:spoil", {"n": 30, "shift": 0}, "grid.n: no DGP takes it"),
    ],
)
def test_data_that_do_not_fit_are_refused_before_anything_is_stored(
    cli, dgp, method, grid, message
):
    done = cli("run", study(dgp=dgp, method=method, grid=grid))
    assert (done.code, Path("runs").exists()) == (2, False)
    assert message in done.err
