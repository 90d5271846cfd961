"""Results that are vectors, from what a method returns to the cube, the export and the records."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.analysis import precision
from simstudy.analysis.cells import vector_axes
from simstudy.core.errors import InputError
from simstudy.engine import trial

OWN = """
import numpy as np
import pandas as pd

def sample(rng, phi=0.5, beta=(1, 2, 3)): return rng.normal(size=12)
def curve(rng, x, axis="h", labels=(1, 2, 12), phi=0.5):
    index = pd.Index(list(labels), name=axis)
    estimate = pd.Series(phi ** index.to_numpy() + x[index - 1], index)
    return {"estimate": estimate, "se": 1, "steps": 3}
def array(rng, x): return {"estimate": x[:3] + [1, 2, 3], "pvalue": np.array([0.01, 0.5, 0.9])}
def named(rng, x): return {"estimate": pd.Series({"z": x[0], "a": x[1]})}
def mixed(rng, x):
    return {"response": curve(rng, x), "rho": {"estimate": x[5]}, "beta": {"estimate": x[:2]}}
"""


@pytest.fixture
def run(inline, cli):
    Path("own.py").write_text(OWN)

    def call(method, **config):
        key = "method" if isinstance(method, str) or "name" in method else "methods"
        study = {"replications": 40, "dgp": "own.py:sample", key: method} | config
        return simstudy.run(study, out="out", progress=False)

    return call


def exported():
    return pd.read_csv(io.StringIO(simstudy.export("out")))


def test_the_index_of_a_series_is_a_numeric_dimension_that_truth_can_use(run):
    short = {"name": "own.py:curve", "labels": [2, 3]}
    cube = run({"all": "own.py:curve", "short": short}, grid={"phi": [0.5, 0.9]}, truth="phi**h")
    assert cube["h"].values.tolist() == [1, 2, 3, 12]
    assert vector_axes(cube) == ["h"]
    assert cube["mean_steps"].dims == ("phi", "method")
    records = simstudy.load_records("out").query("phi == 0.9 and method == 'all'")
    errors = records["estimate[12]"] - 0.9**12
    own = cube.sel({"phi": 0.9, "method": "all", "h": 12})
    assert own["bias"].item() == pytest.approx(errors.mean())
    assert own["coverage"].item() == (errors.abs() < 1.959964).mean()
    assert own["median_estimate"].item() == records["estimate[12]"].median()
    assert own["sd_estimate"].item() == pytest.approx(errors.std())
    assert cube["bias"].sel({"method": "short", "h": [1, 12]}).isnull().all()
    assert abs(cube["relative_precision"].sel({"method": "short", "h": 2})).max() < 1e-9
    assert exported().query("phi == 0.9 and method == 'all' and h == 12")["bias"].item() == (
        pytest.approx(errors.mean())
    )
    assert "cautions" not in cube.attrs
    assert simstudy.load("out").identical(cube)
    assert simstudy.run_status("out").done == 160


@pytest.mark.parametrize("truth", [[1, 2, "1 + 2"], "estimand + 1", "beta"])
def test_an_array_gives_numbered_estimands(run, truth):
    cube = run("own.py:array", truth=truth)
    assert cube["estimand"].values.tolist() == [0, 1, 2]
    assert cube["truth"].values.tolist() == [1, 2, 3]
    assert cube["power"].values.tolist() == [[1, 0, 0]]


def test_named_elements_keep_their_order_and_take_truth_by_name(run):
    cube = run("own.py:named", truth={"a": 2, "z": 1})
    assert cube["truth"].to_series().to_dict() == {"z": 1, "a": 2}
    assert cube["estimand"].values.tolist() == ["z", "a"]
    assert "cautions" not in cube.attrs


def test_vectors_stand_beside_scalar_estimands(run):
    cube = run("own.py:mixed", truth={"response": "phi**h", "rho": 0, "beta": [0, 0]})
    assert cube["estimand"].values.tolist() == ["response", "rho", "beta"]
    assert cube["bias"].dims == ("estimand", "h", "element")
    rows = exported().fillna({"h": -1, "element": -1}).set_index(["estimand", "h", "element"])
    assert rows.index.tolist() == [
        *(("response", h, -1) for h in (1, 2, 12)),
        ("rho", -1, -1),
        *(("beta", -1, element) for element in (0, 1)),
    ]
    records = simstudy.load_records("out")
    assert rows["bias"]["rho", -1, -1] == pytest.approx(records["rho.estimate"].mean())
    assert rows["bias"]["beta", -1, 1] == pytest.approx(records["beta.estimate[1]"].mean())


@pytest.mark.parametrize("axis", ["phi", "level", "bias", "a/b"])
def test_an_axis_whose_name_is_taken_is_renamed_and_the_run_says_so(run, axis):
    cube = run({"name": "own.py:curve", "axis": axis}, grid={"phi": [0.5]}, truth=0)
    [name] = vector_axes(simstudy.load("out"))
    assert name == {"a/b": "a_b"}.get(axis, f"{axis}_")
    assert f"is called {name}" in json.loads(cube.attrs["cautions"])[0]


@pytest.mark.parametrize(
    ("truth", "message"),
    [("phi**hh", "unknown axis.*'hh'"), ([1, 2], "gives 2 numbers, but 'estimate' has 3")],
)
def test_a_truth_that_does_not_fit_is_refused_before_anything_is_stored(run, truth, message):
    with pytest.raises(InputError, match=message):
        run("own.py:curve", truth=truth)
    assert not Path("out").exists()


def test_too_many_elements_for_the_grid_are_refused(run, monkeypatch):
    monkeypatch.setattr(trial, "MOST_ELEMENTS_OF_A_CUBE", 5)
    with pytest.raises(InputError, match="3 elements in each of 2 cells"):
        run("own.py:array", grid={"phi": [0, 1]})


def test_a_target_stops_at_the_most_numbers_of_a_cell(run, monkeypatch, caplog):
    monkeypatch.setattr(precision, "MOST_NUMBERS_OF_A_CELL", 6 * 250)
    cube = run("own.py:array", truth="beta", target_mcse=0.001, target_measure="median_estimate")
    assert cube["replications"].item() == 250
    assert "at most 1,500 returned numbers" in caplog.text
    assert np.isfinite(cube["median_estimate_mcse"]).all()
