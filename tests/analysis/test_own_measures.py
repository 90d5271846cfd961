"""A function for `truth`, a user's own `measures`, common replications and CPU time."""

import json
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.core.errors import InputError
from simstudy.store import job_output, record_file
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store
from tests.stores import snapshot, stored

OWN = """
import numpy as np
import pandas as pd

def design(rng, mu): return mu + rng.spawn(1)[0].normal()
def sample(rng, mu, sd=2.0): return rng.normal(mu, sd, 4)
def around(rng, setup): return np.full(4, setup)
def mean(rng, x): return {"estimate": x.mean(), "pvalue": rng.random()}
def picky(rng, x): return {"estimate": x.mean() if x[0] > 0 else np.nan, "pvalue": 0.01}
def curve(rng, x): return {"estimate": pd.Series(x[:3], pd.Index([1, 2, 4], name="h")), "k": 1}
"""
SUMMARIES = """
import os, sys, time
import numpy as np

generator = np.random.default_rng()

def note(text):
    with open("calls.log", "a") as file: print(text, file=file)
def centre(mu, sd, rng):
    note("truth")
    return mu + sd * 0 * rng.normal()
def drawn(mu, rng): return rng.normal()
def of_setup(setup): return setup
def ramp(mu): return np.array([mu, 0, 1])
def mae(records, truth):
    if records["replication"].is_unique: note("mae")
    return (records["estimate"] - truth).abs().mean()
def exact(records, level, mu): return records["reject"].mean() + level + mu, 0.25
def raises(records, mu): return 1 / mu
def crashes(records, mu): return os._exit(3) if mu == 0 else 1
def hangs(records, mu): return time.sleep(60) if mu == 0 else 1
def fussy(records): return {True: 1}[records["replication"].is_unique]
"""
STUDY = {
    "replications": 50,
    "dgp": "own.py:sample",
    "method": "own.py:mean",
    "grid": {"mu": [0, 1]},
}
BOTH = {"truth": "summaries.py:centre", "measures": {"mae": "summaries.py:mae"}}


@pytest.fixture
def run(inline, cli):
    Path("own.py").write_text(OWN)
    Path("summaries.py").write_text(SUMMARIES)
    return lambda **config: simstudy.run(STUDY | config, out="out", progress=False)


def calls():
    """The calls of the truth, and of `mae` on records that are not resampled, since last asked."""
    found = Path("calls.log").read_text().split() if Path("calls.log").exists() else []
    Path("calls.log").unlink(missing_ok=True)
    return found.count("truth"), found.count("mae")


def cautions(cube):
    return " ".join(json.loads(cube.attrs.get("cautions", "[]")))


def edit(old, new):
    Path("summaries.py").write_text(Path("summaries.py").read_text().replace(old, new))


@pytest.mark.slow
def test_each_is_evaluated_once_and_again_only_when_what_it_depends_on_changes(run, inline):
    run()
    records, units = stored("out"), Manifest.read(Path("out")).units
    inline.clear()
    cube = run(**BOTH)
    assert calls() == (2, 2)
    errors = simstudy.load_records("out").eval("abs(estimate - mu)").to_numpy().reshape(2, 50)
    assert cube["mae"].squeeze().values == pytest.approx(errors.mean(1))
    assert cube["mae_mcse"].squeeze().values == pytest.approx(errors.std(1) / 50**0.5, rel=0.15)
    assert cube["truth"].values.tolist() == [0, 1]

    edit("return 1 / mu", "return 2 / mu  # of another function")
    assert run(**BOTH).identical(simstudy.load("out"))
    assert "mae,mae_mcse" in simstudy.export("out")
    assert calls() == (0, 0)
    edit("return mu + sd", "return 1 + mu + sd")
    assert run(**BOTH)["truth"].values.tolist() == [1, 2]
    assert calls() == (2, 2)
    assert (stored("out"), Manifest.read(Path("out")).units, inline) == (records, units, [])
    run(**BOTH, grid={"mu": [2]})
    assert calls() == (1, 1)


@pytest.mark.slow
def test_a_measure_that_goes_wrong_is_named_and_loses_nothing_else(run):
    names = ("exact", "raises", "crashes", "hangs", "fussy")
    cube = run(measures={name: f"summaries.py:{name}" for name in names}, timeout=2).squeeze()
    assert cube["exact"].values == pytest.approx(cube["rejection_rate"] + 0.05 + cube["mu"])
    assert cube["exact_mcse"].values.tolist() == [0.25, 0.25]
    for name, cause in [("raises", "ZeroDivision"), ("crashes", "status 3"), ("hangs", "timeout")]:
        np.testing.assert_array_equal(cube[name], [np.nan, 1])
        assert f"{name} is missing from 1 cell. At mu=0" in cautions(cube)
        assert cause in cautions(cube)
    assert (cube["fussy"] == 1).all()
    assert cube["fussy_mcse"].isnull().all()
    assert "fussy has no standard error in 2 cells" in cautions(cube)


def test_the_truth_gets_the_same_setup_as_the_dgp(run):
    cube = run(setup="own.py:design", dgp="own.py:around", truth="summaries.py:of_setup")
    assert cube["bias"].values.tolist() == [0, 0]
    assert len(set((cube["truth"] - cube["mu"]).values)) == 2


def test_a_truth_gets_its_keyed_stream_even_if_it_ignores_its_first_parameter(run):
    ignoring = run(truth="summaries.py:drawn")
    edit("return rng.normal()", "return rng.normal() + 0 * mu")
    using = simstudy.run(STUDY | {"truth": "summaries.py:drawn"}, out="other")
    assert ignoring["bias"].equals(using["bias"])


def test_functions_given_as_objects_and_vectors(run):
    def worst(records, truth):
        return (records["estimate"] - truth).abs().max()

    table = {"value": "worst", "rows": ["mu"]}
    config = {"method": "own.py:curve", "measures": [worst], "report": {"tables": [table]}}
    cube = run(truth=lambda mu: np.array([mu, 0, 1]), **config)
    assert cube["truth"].values.tolist() == [[0, 0, 1], [1, 0, 1]]
    assert cube["worst"].dims == ("mu", "h")
    estimates = simstudy.load_records("out").query("mu == 1")["estimate[4]"]
    assert cube["worst"].sel(mu=1, h=4) == (estimates - 1).abs().max()


@pytest.mark.slow
def test_a_merge_runs_no_code_hides_outdated_values_and_names_the_command(run, cli):
    Path("s.yaml").write_text(json.dumps(STUDY | BOTH))
    simstudy.run("s.yaml", ["replications=60"], out="all", progress=False)
    simstudy.run("s.yaml", out="out", progress=False)
    bundle = simstudy.write_jobs("s.yaml", ["replications=60"], scheduler="slurm", out="out")
    unit = Manifest.read(Path("all")).cells[0].units["0.05"]
    files = dict([record_file.encode([(unit, next(Store(Path("all")).pieces(unit)))])])
    job_output.write(bundle.folder / "outputs" / "0", files, 0, {})
    calls()
    [caution] = simstudy.merge("out").cautions
    assert caution.endswith("with: simstudy run s.yaml replications=60 --out out")
    cube = simstudy.load("out").squeeze()
    assert cube["mae"].isnull().values.tolist() == [True, False]
    assert cube["bias"].notnull().all()
    assert calls() == (0, 0)
    assert cli(*caution.split("with: simstudy ")[1].split()).code == 0
    assert simstudy.export("out") == simstudy.export("all")


@pytest.mark.slow
def test_a_truth_that_fails_leaves_the_folder_as_it_was(run):
    run(truth="mu")
    before = snapshot("out")
    with pytest.raises(InputError, match=r"(?s)ZeroDivisionError.*mu=0"):
        run(truth=lambda mu: 1 / mu)
    assert snapshot("out").items() >= before.items()


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"measures": {"bias": "summaries.py:fussy"}}, "name that the results already use"),
        ({"measures": {"mae": "summaries.py:mae"}}, "takes 'truth', which has no value"),
        ({"measures": {"mae": "mean"}}, "name a function of yours"),
        ({"truth": {"a": "summaries.py:ramp"}}, "one function for them all"),
        ({"analysis": {"common_replications": True}}, "compares the entries of 'methods'"),
    ],
)
def test_bad_configs_are_refused(run, config, message):
    with pytest.raises(InputError, match=message):
        run(**config)


def test_common_replications_compare_methods_on_the_same_data(run):
    config = {"method": {}, "methods": {"mean": "own.py:mean", "picky": "own.py:picky"}}
    config["measures"] = {"count": lambda records: (len(records), 0)}
    apart = run(**config).isel(mu=0, level=0)
    cube = run(**config, analysis={"common_replications": True}).isel(mu=0, level=0)
    kept = 50 - apart["failures"].values[1]
    assert 10 < kept < 40
    assert cube["mean_estimate"].values.tolist() == [apart["mean_estimate"].values[1]] * 2
    assert apart["mean_estimate"][0] < apart["mean_estimate"][1]
    assert cube["failures"].equals(apart["failures"])
    assert (
        cube["common_replications"].values.tolist() == cube["count"].values.tolist() == [kept] * 2
    )
    assert simstudy.run_status("out").unfinished == []


def test_cpu_time_is_in_the_cube_but_not_in_the_export_or_the_records(run):
    def slow(rng, x):
        import time

        began = time.process_time()
        while time.process_time() - began < 0.002:
            pass
        return {"estimate": x.mean()}

    cube = run(method={}, methods={"quick": "own.py:mean", "slow": slow}, grid={"mu": [0]})
    quick, costly = cube["cpu_seconds"].squeeze().values
    assert quick < 0.002 <= costly < 0.01
    assert "cpu" not in simstudy.export("out") + simstudy.export("out", records=True)
