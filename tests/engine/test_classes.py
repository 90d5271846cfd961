"""A user's subclass of DGP or Method, named as FILE.py:CLASS or given as an object."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy import DGP
from tests.stores import stored

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("inline")]

CODE = """
import os, warnings
import numpy as np
from scipy.stats import norm
from simstudy import DGP, InputError, Method
from simstudy.core import records

class Noise(DGP):
    mu: float = 0.0

    def generate(self, rng, n):
        return self.mu + rng.standard_normal(n)

class Mean(Method):
    tail = "upper"
    trouble: str = "none"
    rows: int | None = None

    def resolve(self, n):
        if (self.rows or 0) > n:
            raise InputError("too many rows")
        return self.model_copy(update={"rows": self.rows or n})

    def run(self, series, keys, stop_level, risk=None):
        if (series[:, 0] > 1.5).any():
            {"none": int, "raise": lambda: 1 / 0, "crash": lambda: os._exit(3),
             "warn": lambda: warnings.warn("high")}[self.trouble]()
        table = records.blank(len(series))
        table["statistic"] = series[:, : self.rows].sum(axis=1) / self.rows**0.5
        table["pvalue"] = norm.sf(table["statistic"])
        return table

class Unfinished(Method):
    pass

def first(rng, x):
    return {"estimate": x[0]}
"""
STUDY = {
    "dgp": "own.py:Noise",
    "methods": {"z": "own.py:Mean", "first": "own.py:first"},
    "grid": {"n": [20]},
    "replications": 30,
}


@pytest.fixture(autouse=True)
def code(cli):
    Path("own.py").write_text(CODE)


def test_classes_give_the_right_size_and_power_here_and_in_a_job():
    changes = {"grid.mu": [0, 0.5], "replications": 4000}
    rates = simstudy.run(STUDY, changes, out="r")["rejection_rate"].sel({"method": "z"}).squeeze()
    np.testing.assert_allclose(rates, [0.05, 0.7228], atol=0.02)
    bundle = simstudy.write_jobs(STUDY, changes, scheduler="slurm", out="j").folder
    subprocess.run(["sh", "job.sh", "0", "outputs/0.zip"], cwd=bundle, check=True)
    simstudy.merge("j")
    assert stored("j") == stored("r")


def test_options_that_resolve_alike_are_computed_once():
    assert simstudy.plan(STUDY, {"grid.rows": [None, 20, 10], "grid.method": ["z"]}).tests == 2


@pytest.mark.parametrize(
    ("trouble", "column", "text"),
    [
        ("raise", "message", "own.py:Mean, line 26: ZeroDivisionError"),
        ("crash", "message", "own.py:Mean crashed"),
        ("warn", "warnings", "own.py:Mean: UserWarning: high"),
    ],
)
def test_trouble_in_a_batch_is_traced_to_its_replication(trouble, column, text):
    simstudy.run(STUDY, {"methods.z.trouble": trouble}, out="r")
    records = simstudy.load_records("r").set_index(["method", "replication"])
    is_high = records.loc["first", "estimate"] > 1.5
    assert is_high.any() and (records.loc["z", column].str.startswith(text) == is_high).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"methods.z.rows": 99}, "too many rows"),
        ({"methods.z.rows": "a"}, "rows = 'a': must be a valid integer"),
        ({"methods.z.row": 1}, "Did you mean 'methods.z.rows'"),
        ({"methods.z": "own.py:Noise"}, "own.py:Noise is not a subclass of Method"),
        ({"methods.z": "own.py:Unfinished"}, "must define run"),
    ],
)
def test_a_class_is_checked_like_an_installed_one(changes, message):
    with pytest.raises(simstudy.InputError, match=message):
        simstudy.run(STUDY, changes, out="r")


def test_a_class_that_is_defined_again_in_memory_resumes():
    def walk(scale):
        class Walk(DGP):
            drift: float = scale

            def generate(self, rng, n):
                return (self.drift + rng.standard_normal(n)).cumsum()

        return Walk

    study = {"method": {"name": "adf", "lags": 0}, "grid": {"n": [30]}}
    simstudy.run(study, {"dgp": walk(0.5), "replications": 5}, out="r")
    cube = simstudy.run(study, {"dgp": walk(0.5), "replications": 9}, out="r")
    assert cube["replications"] == 9
    with pytest.raises(simstudy.InputError, match="has changed"):
        simstudy.run(study, {"dgp": walk(0.7), "replications": 9}, out="r")
