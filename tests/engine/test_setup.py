"""`setup`, and the check that notices a design which should have been one."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

import simstudy
from tests.stores import stored

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("inline")]

MORE = """
def covariates(rng, n, spread=1.0):
    return {"x": spread * rng.lognormal(size=n), "label": "fixed"}

def responses(rng, n, setup, mu=0.0):
    return mu + setup["x"] * np.r_[1, rng.standard_normal(n - 1)]

def spoils(rng, n, setup):
    data = responses(rng, n, setup)
    setup["x"] += 1
    return data

def sees_design(rng, x, setup):
    return {"estimate": x.mean(), "first": setup["x"][0]}

def population(rng):
    return rng.normal(size=100_000)

def sample(rng, setup, n):
    return rng.choice(setup, n)

def shuffles(rng, n, setup):
    rng.shuffle(setup)
    return setup[:n]

def broken(rng):
    return 1 / 0

UNSEEDED = np.random.default_rng().normal()
SEEN = {}

def unseeded_at_import(rng, n):
    return UNSEEDED + rng.normal(size=n)

def design_from_rng(rng, n):
    if n not in SEEN:
        SEEN[n] = rng.normal(size=n)
    return {"x": SEEN[n], "y": rng.normal(size=n)}

def cache_without_key(rng, n, mu=0.0):
    return SEEN.setdefault("mu", mu) + rng.normal(size=n)

def unseeded(rng, n):
    return np.random.default_rng().normal(size=n)

@functools.cache
def critical_value():
    return np.quantile(np.random.normal(size=99), 0.95)

def cached_null(rng, x):
    return {"estimate": x.mean() - critical_value()}

def timed(rng, x):
    import time
    return {"estimate": x.mean(), "seconds": time.time() % 1}

def honest_cache(rng, n):
    return SEEN.setdefault(n, np.random.default_rng(n).normal(size=n)) + rng.normal(size=n)

def any_data(rng, x):
    return {"estimate": rng.random()}
"""
FIXED = ["setup=traps.py:covariates", "dgp.name=traps.py:responses", "replications=20"]


@pytest.fixture(autouse=True)
def functions(cases):
    cases(MORE)


def run(*words, out="r"):
    simstudy.run("traps.yaml", words, out=out, progress=False)
    return simstudy.load_records(out)


def test_one_design_serves_every_process_and_resumed_run():
    run(*FIXED, "chunk_size=7")
    records = run(*FIXED, "replications=50")
    assert records["first"].nunique() == 1 and records["estimate"].nunique() == 50
    words = [*FIXED, "replications=50"]
    bundle = simstudy.write_jobs("traps.yaml", words, scheduler="slurm", out="j").folder
    subprocess.run(["sh", "job.sh", "0", "outputs/0.zip"], cwd=bundle, check=True)
    simstudy.merge("j")
    assert stored("j") == stored("r")
    assert simstudy.replay("r", {}, 31, run_code=True).matches_stored


def test_the_design_follows_the_seed_and_the_axes_that_setup_takes_and_no_others():
    words = [*FIXED, "grid.spread=[1,2]", "grid.mu=[0,5]", "methods.s=traps.py:sees_design"]
    records = run(*words)
    records["first"] -= records["mu"] * (records["method"] == "m")
    designs = records.round(9).groupby("spread")["first"].unique()
    assert designs.map(len).tolist() == [1, 1] and designs[2][0] != 2 * designs[1][0]
    assert run(*FIXED, "seed=1", out="s")["first"].round(9)[0] != designs[1][0]


def test_a_method_alone_can_take_it_and_shares_its_data_with_the_others():
    records = run("setup=traps.py:covariates", "methods.s=traps.py:sees_design", "replications=9")
    assert (records.groupby("replication")["estimate"].nunique() == 1).all()


def test_no_call_can_change_it():
    assert run(*FIXED, "dgp.name=traps.py:spoils")["first"].nunique() == 1
    assert len(run("setup=traps.py:population", "dgp.name=traps.py:sample", out="s")) == 200
    with pytest.raises(simstudy.InputError, match="Work on a copy"):
        run("setup=traps.py:population", "dgp.name=traps.py:shuffles", out="t")


def test_an_edit_of_setup_is_noticed():
    before = run(*FIXED)["first"][0]
    Path("traps.py").write_text(Path("traps.py").read_text().replace("spread * ", "2 * spread * "))
    with pytest.raises(simstudy.InputError, match=r"traps\.py:covariates has changed"):
        run(*FIXED)
    cube = simstudy.run("traps.yaml", FIXED, out="r", redo=True)
    np.testing.assert_allclose(cube["mean_first"], 2 * before)
    with pytest.raises(simstudy.InputError, match=r"setup\.spread is its default there and 3 here"):
        run(*FIXED, "setup.spread=3")


def test_it_may_be_a_lambda():
    study = {
        "setup": lambda rng: rng.random(),
        "dgp": lambda rng, setup: setup,
        "method": lambda rng, x: {"estimate": x + rng.random(), "shift": x},
        "replications": 9,
    }
    simstudy.run(study, out="r")
    assert simstudy.load_records("r")["shift"].nunique() == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["setup=traps.py:covariates"], "nothing receives the value of traps.py:covariates"),
        (["dgp.name=traps.py:responses"], "'setup' has no default"),
        ([*FIXED, "setup=traps.py:broken"], r"traps.py:broken, line \d+: ZeroDivisionError"),
        ([*FIXED, "setup=arma11"], "name a function of yours"),
        ([*FIXED, "setup.sprad=2"], "Did you mean 'setup.spread'"),
    ],
)
def test_a_faulty_setup_is_named(words, message):
    with pytest.raises(simstudy.InputError, match=message):
        run(*words)
    assert not Path("r").exists()


@pytest.mark.parametrize(
    "words",
    [
        ["dgp.name=traps.py:fixed_design"],
        ["dgp.name=traps.py:unseeded_at_import"],
        ["dgp.name=traps.py:design_from_rng"],
        ["dgp.name=traps.py:cache_without_key", "grid.mu=[0,1]"],
    ],
)
def test_a_design_that_would_differ_between_processes_is_refused(words):
    with pytest.raises(simstudy.InputError, match=r"new process.*use `setup`"):
        run(*words, "methods.m.name=traps.py:any_data")
    assert not Path("r").exists()


@pytest.mark.parametrize(
    ("word", "is_warned"),
    [
        ("dgp.name=traps.py:unseeded", True),
        ("methods.m.name=traps.py:cached_null", True),
        ("methods.m.name=traps.py:timed", False),
        ("dgp.name=traps.py:honest_cache", False),
    ],
)
def test_other_differences_between_processes_are_warned_of(caplog, word, is_warned):
    assert len(run(word, "replications=9")) == 9
    assert ("repeated in a new process" in caplog.text) == is_warned
