"""What `n`, and the names in `truth` and `where`, stand for."""

import numpy as np
import pytest

import simstudy
from simstudy.study.study import load_study

pytestmark = pytest.mark.usefixtures("cases", "inline")

MORE = """
def shifted(rng, n, shift=2.0, pi=0.25):
    return shift + rng.standard_normal(n)

def successes(rng, size, n=10):
    return rng.binomial(n, 0.5, size)

def by_periods(rng, periods=100):
    return rng.standard_normal(periods)

def centred_at(rng, x, q=0.5):
    return {"estimate": np.quantile(x, q)}
"""


def run(*words, study="traps.yaml", out="r"):
    return simstudy.run(study, words, out=out, progress=False).squeeze()


def test_an_entry_with_its_own_value_is_scored_against_it(caplog):
    cube = run(study="entries.yaml")
    assert cube["truth"].transpose("dgp", "mu").values.tolist() == [[0, 0], [0.2, 0.5]]
    assert (abs(cube["bias"]) < 0.035).all() and (abs(cube["coverage"] - 0.95) < 0.05).all()
    assert "dgps.centred.mu replaces grid.mu" in caplog.text


def test_the_cells_of_an_earlier_request_keep_their_own_values(cases):
    cases(MORE)
    study = {"method": "traps.py:mean", "grid": {"n": [9]}, "replications": 2, "truth": "shift"}
    simstudy.run(study | {"dgps": {"a": {"name": "traps.py:shifted", "shift": 1}}}, out="r")
    simstudy.run(study | {"dgps": {"b": "traps.py:shifted"}}, out="r")
    cube = simstudy.run(study | {"dgps": {"c": {"name": "traps.py:shifted", "shift": 3}}}, out="r")
    assert cube["truth"].squeeze().to_series().to_dict() == {"a": 1, "b": 2, "c": 3}


def test_truth_may_use_a_default_even_one_called_pi(cases, caplog):
    cases(MORE)
    assert run("dgp.name=traps.py:shifted", "truth='shift + pi'")["truth"] == 2.25
    assert "'pi' is the DGP's parameter" in caplog.text


@pytest.mark.parametrize(
    ("overrides", "reading"),
    [
        ({"dgps.other": "traps.py:shifted"}, "'mu' for dgps.other too"),
        (
            {
                "methods": {"a": {"name": "traps.py:centred_at", "q": 0.5}},
                "grid.q": [0.9],
                "truth": "q",
            },
            "'q' is grid.q, and not methods.a.q",
        ),
    ],
)
def test_a_doubtful_name_in_truth_is_explained(cases, overrides, reading):
    cases(MORE)
    assert any(reading in each for each in load_study("entries.yaml", overrides).readings())


def test_a_parameter_called_n_gets_the_axis(caplog):
    assert run("dgp.name=traps.py:grouped")["mean_length"] == 25
    assert "grid.n goes to the parameter 'n' of traps.py:grouped" in caplog.text
    caplog.clear()
    assert run("dgp.name=traps.py:grouped", "dgp.n=30", out="as_before")["mean_length"] == 30
    assert not caplog.text


def test_the_corrected_n_has_another_unit_id():
    [corrected] = load_study("traps.yaml", ["dgp.name=traps.py:grouped"]).units.values()
    [released] = load_study("traps.yaml", ["dgp.name=traps.py:grouped", "dgp.n=30"]).units.values()
    assert (released.n, released.dgp.options) == (25, {})
    assert corrected.id != released.id


def test_a_second_parameter_without_default_still_gets_the_axis(cases, caplog):
    cases(MORE)
    cube = run("dgp.name=traps.py:successes", "truth='n / 2'")
    assert (cube["mean_length"], cube["truth"]) == (25, 5)
    assert "keeps its default, and grid.n goes to 'size'" in caplog.text


def test_a_second_parameter_of_another_name_is_named(cases, caplog):
    cases(MORE)
    assert run("dgp.name=traps.py:by_periods")["mean_length"] == 25
    assert "grid.n goes to 'periods'" in caplog.text


def test_a_method_that_keeps_its_own_n_is_warned_of_until_it_says_so(caplog):
    run("methods.m.name=traps.py:mean_with_default_n")
    assert "The parameter 'n' of traps.py:mean_with_default_n keeps its default" in caplog.text
    assert "methods.m.n=VALUE" in caplog.text
    caplog.clear()
    run("methods.m.name=traps.py:mean_with_default_n", "methods.m.n=100")
    assert "keeps its default" not in caplog.text


def test_an_ordinary_study_needs_no_explaining():
    assert load_study("traps.yaml", ["grid.mu=[0,1]", "truth=mu"]).readings() == []


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("0 <= mu <= 0.3", [0, 0.1, 0.2, 0.3]),
        ("mu > 0.3", [0.4]),
        ("mu == 0", [0]),
        ("mu in [-0.2, 0.3]", [-0.2, 0.3]),
        ("abs(mu) ** 2 == 0.09", [-0.3, 0.3]),
    ],
)
def test_a_condition_sees_the_values_that_are_shown(where, kept):
    grid = {"phi": np.arange(-0.3, 0.45, 0.1), "n": [50]}
    study = {"dgp": "arma11", "method": "adf", "grid": grid, "where": where.replace("mu", "phi")}
    assert [round(cell.at["phi"], 9) for cell in load_study(study).cells] == kept
