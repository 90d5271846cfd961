"""`simstudy.batched`."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import simstudy
from tests.stores import stored

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("inline")]

CODE = """
import os, warnings
import numpy as np
import simstudy

@simstudy.batched
def samples(rng, n, size, mu=0.0):
    return mu + rng.standard_normal((size, n))

def sample(rng, n, mu=0.0):
    return mu + rng.standard_normal(n)

@simstudy.batched
def means(rng, x):
    se = np.full(len(x), x.shape[1] ** -0.5)
    return {"estimate": x.mean(axis=1), "se": se, "noise": rng.random(len(x))}

def mean(rng, x):
    return {"estimate": x.mean(), "se": len(x) ** -0.5}

@simstudy.batched
def pairs(rng, size, n):
    x = rng.normal(size=(size, n))
    return {"x": x, "y": 2 * x + rng.normal(size=(size, n))}

@simstudy.batched
def slopes(rng, data):
    return {"estimate": (data["x"] * data["y"]).sum(axis=1) / (data["x"] ** 2).sum(axis=1)}

def slope(rng, data):
    return {"estimate": (data["x"] * data["y"]).sum() / (data["x"] ** 2).sum()}

@simstudy.batched
def troubled(rng, x, how="raise"):
    if (x[:, 0] > 2.4).any():
        {"raise": lambda: 1 / 0, "crash": lambda: os._exit(3),
         "warn": lambda: warnings.warn("high")}[how]()
    return {"estimate": x[:, 0], "noise": rng.random(len(x))}

def first(rng, x):
    return {"estimate": x[0]}

@simstudy.batched
def transposed(rng, n, size):
    return rng.standard_normal((n, size))

@simstudy.batched
def without_size(rng, n):
    return rng.standard_normal(n)

@simstudy.batched
def wrong_axis(rng, x):
    return {"estimate": x.mean(axis=0)}

@simstudy.batched
def no_axis(rng, x):
    return {"estimate": x.mean()}
"""
STUDY = {
    "dgp": "own.py:samples",
    "methods": {"batched": "own.py:means", "plain": "own.py:mean"},
    "grid": {"n": [20]},
    "replications": 700,
    "truth": 0,
}


@pytest.fixture(autouse=True)
def code(cli):
    Path("own.py").write_text(CODE)


def records(changes, out="r"):
    simstudy.run(STUDY, changes, out=out, progress=False)
    return simstudy.load_records(out).set_index(["method", "replication"])


@pytest.mark.parametrize("dgp", ["own.py:samples", "own.py:sample", "arma11"])
def test_the_numbers_depend_on_no_chunks_resuming_or_other_methods(dgp):
    found = records({"dgp": dgp})
    np.testing.assert_allclose(found.loc["batched", "estimate"], found.loc["plain", "estimate"])
    assert found.loc["batched", "estimate"].is_unique and found.loc["batched", "noise"].is_unique
    records({"dgp": dgp, "replications": 100, "chunk_size": 33, "grid.method": ["plain"]}, "s")
    records({"dgp": dgp, "replications": 300, "chunk_size": 77}, "s")
    bundle = simstudy.write_jobs(STUDY, {"dgp": dgp}, scheduler="slurm", out="s").folder
    subprocess.run(["sh", "job.sh", "0", "outputs/0.zip"], cwd=bundle, check=True)
    simstudy.merge("s")
    assert stored("s") == stored("r")
    assert simstudy.replay("r", {"method": "batched"}, 300, run_code=True).matches_stored


def test_intervals_cover_and_a_shipped_test_keeps_its_size():
    kpss = {"name": "kpss", "lags": 0}
    changes = {"replications": 20_000, "grid.n": [100], "methods.plain": kpss}
    cube = simstudy.run(STUDY, changes).squeeze()
    assert abs(cube["coverage"].sel({"method": "batched"}) - 0.95) < 0.005
    assert abs(cube["rejection_rate"].sel({"method": "plain"}) - 0.05) < 0.006


def test_data_may_be_a_dict_of_arrays():
    methods = {"batched": "own.py:slopes", "plain": "own.py:slope"}
    found = records({"dgp": "own.py:pairs", "methods": methods})["estimate"]
    np.testing.assert_allclose(found["batched"], found["plain"])
    assert abs(found.mean() - 2) < 0.03


@pytest.mark.parametrize(
    ("how", "column", "text"),
    [
        ("raise", "message", "ZeroDivisionError"),
        ("crash", "message", "crashed"),
        ("warn", "warnings", "high"),
    ],
)
def test_trouble_in_a_block_is_traced_to_its_replication(how, column, text):
    methods = {"batched": {"name": "own.py:troubled", "how": how}, "plain": "own.py:first"}
    found = records({"methods": methods, "replications": 150})
    is_high = found.loc["plain", "estimate"] > 2.4
    assert is_high.any() and (found.loc["batched", column].str.contains(text) == is_high).all()
    if how != "crash":
        records({"methods": methods, "replications": 150, "chunk_size": 40}, "s")
        assert stored("s") == stored("r")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"dgp": "own.py:transposed"},
            r"such as shape \(256, 20\), but it returned shape \(20, 256",
        ),
        ({"dgp": "own.py:without_size"}, "must take 'size'"),
        ({"methods.batched": "own.py:no_axis"}, r"'estimate' with one row .* shape \(256,\)"),
        ({"methods.batched": "own.py:wrong_axis", "grid.n": [256]}, r"shape \(128,\), but"),
    ],
)
def test_a_wrong_shape_is_refused_with_the_right_one(changes, message):
    with pytest.raises(simstudy.InputError, match=message):
        records(changes)
