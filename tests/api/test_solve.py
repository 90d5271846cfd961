"""`simstudy.solve` and its command, on real run folders."""

import math
from pathlib import Path

import pandas as pd
import pytest
from scipy.stats import norm

import simstudy
from simstudy import InputError
from simstudy.api import solver

CODE = """
import math
import pandas as pd

def mean(rng, n, d=0.5):
    return n, rng.normal(d, n**-0.5)

def z_test(rng, data, inflation=1.0):
    n, mean = data
    if n == 4:
        raise ValueError("too short")
    return {"pvalue": math.erfc(mean * (n / 2) ** 0.5 / inflation) / 2}

def two_estimates(rng, data):
    n, mean = data
    noisy = mean + rng.normal(0, (3 / n) ** 0.5)
    return {"good": {"estimate": mean}, "noisy": {"estimate": noisy}}

def curve(rng, data):
    n, mean = data
    index = pd.Index([1, 4], name="horizon")
    return {"estimate": pd.Series(rng.normal(1 / n, (index / n) ** 0.5), index)}

def true_value(n):
    return 1 / n

def mae(records, truth):
    errors = records["estimate"].sub(truth).abs()
    return errors.mean(), errors.sem()
"""
STUDY = {"dgp": "z.py:mean", "method": "z.py:z_test", "workers": 1}
POWER = {"vary": "n", "between": (2, 200), "target": 0.8, "budget": 3000, "out": "out"}


@pytest.fixture(autouse=True)
def folder(cli, inline):
    Path("z.py").write_text(CODE)


@pytest.fixture
def no_figure(monkeypatch):
    monkeypatch.setattr(solver, "write_solution", lambda *_: None)


def computed(tasks):
    return sum(len(span) for _, span in tasks)


def assert_near(row, true, share):
    """The tolerance is about four standard errors."""
    assert row["status"] == "found"
    assert row["lower"] <= row["value"] <= row["upper"]
    assert row["crossing"] == pytest.approx(true, rel=share)


@pytest.mark.slow
def test_the_command_solves_each_cell_and_level_in_an_ordinary_folder(cli, inline):
    Path("z.yaml").write_text(
        "dgp: z.py:mean\nmethods: {'=a': z.py:z_test, b: {name: z.py:z_test, inflation: 1.5}}\n"
        "levels: [0.01, 0.05]\ngrid: {n: [10]}\nreport: {tables: [{rows: [n], only: {n: [10]}}]}"
    )
    words = "solve z.yaml --vary n --between 2 400 --target 0.8 --budget 3000"
    done = cli(*words.split())
    assert done.code == 0 and "too short" in done.err
    out = Path("runs/z_solve_n")
    found = pd.read_csv(out / "solution.csv")
    assert found["method"].tolist() == ["'=a", "'=a", "b", "b"]
    for (_, row), inflation in zip(found.iterrows(), [1, 1, 1.5, 1.5], strict=True):
        assert_near(row, ((inflation * norm.isf(row["level"]) + norm.ppf(0.8)) / 0.5) ** 2, 0.1)
    assert (out / "solution.png").stat().st_size > 10_000
    status = simstudy.run_status(out)
    assert not status.unfinished
    assert len(simstudy.load_records(out)) == status.done == 2 * computed(inline)
    (command,) = simstudy.load(out).attrs["commands"]
    again = cli(*command.split()[1:])
    assert again.out == done.out and "Nothing to compute" in again.err
    assert cli("export", out).code == cli("report", out).code == 0


@pytest.mark.slow
def test_a_search_resumes_and_a_larger_budget_goes_on(cli, inline, monkeypatch, no_figure):
    whole = simstudy.solve(STUDY, **POWER | {"out": "whole"})
    assert computed(inline) == whole["replications"].item() <= 3000
    inline.clear()
    compute_round = solver.compute_round

    def interrupted(*arguments):
        if computed(inline) > 1500:
            raise KeyboardInterrupt
        compute_round(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(solver, "compute_round", interrupted)
        simstudy.solve(STUDY, **POWER)
    assert "repeat `simstudy solve`" in cli("status", "out").out
    pd.testing.assert_frame_equal(simstudy.solve(STUDY, **POWER), whole)
    assert computed(inline) == whole["replications"].item()
    more = simstudy.solve(STUDY, **POWER | {"budget": 5000})
    assert computed(inline) == more["replications"].item() > 4900
    # The further records do not change the first answer.
    pd.testing.assert_frame_equal(simstudy.solve(STUDY, **POWER), whole)


@pytest.mark.slow
def test_a_fixed_option_of_the_dgp_is_varied_as_a_real_number(no_figure):
    study = STUDY | {"dgp": {"name": "z.py:mean", "d": 1}, "grid": {"n": [25]}}
    found = simstudy.solve(study, **POWER | {"vary": "d", "between": (0, 2)})
    assert_near(found.iloc[0], (norm.isf(0.05) + norm.ppf(0.8)) / 5, 0.05)


@pytest.mark.slow
def test_values_of_an_option_of_the_method_get_different_data(no_figure):
    study = STUDY | {"grid": {"n": [64]}}
    found = simstudy.solve(study, **POWER | {"vary": "inflation", "between": (1, 4)})
    assert_near(found.iloc[0], (4 - norm.ppf(0.8)) / norm.isf(0.05), 0.04)
    assert simstudy.load_records("out")["replication"].is_unique
    assert not simstudy.run_status("out").unfinished


@pytest.mark.slow
def test_an_rmse_is_solved_for_each_estimand_and_once_for_all_levels(no_figure):
    study = STUDY | {"method": "z.py:two_estimates", "truth": "d", "levels": [0.05, 0.1]}
    found = simstudy.solve(study, **POWER | {"measure": "rmse", "target": 0.25})
    assert found["estimand"].tolist() == ["good", "noisy"] and "level" not in found
    assert_near(found.iloc[0], 16, 0.13)
    assert_near(found.iloc[1], 64, 0.13)
    with pytest.raises(InputError, match=r"no replication gave rejection_rate.*rmse"):
        simstudy.solve(study, **POWER)


@pytest.mark.slow
def test_an_own_measure_of_a_vector_with_a_truth_function(no_figure):
    study = STUDY | {"method": "z.py:curve", "truth": "z.py:true_value"}
    study["measures"] = {"mae": "z.py:mae"}
    found = simstudy.solve(study, **POWER | {"measure": "mae", "target": 0.2})
    assert found["horizon"].tolist() == [1, 4]
    for _, row in found.iterrows():
        assert_near(row, row["horizon"] * 2 / math.pi / 0.2**2, 0.14)
    assert simstudy.load("out")["mae"].notnull().all()


@pytest.mark.slow
def test_a_target_outside_the_range_is_a_warning_and_a_row(caplog):
    found = simstudy.solve(STUDY, **POWER | {"between": (3, 8)})
    assert found["status"].item() == "outside range" and math.isnan(found["value"].item())
    assert "rejection_rate stays below 0.8" in caplog.text


@pytest.mark.parametrize(
    ("keys", "arguments", "message"),
    [
        ({}, {"between": (200, 20)}, "the smaller one first"),
        ({}, {"between": 200}, "must be two numbers"),
        ({}, {"between": (20.5, 200)}, "whole number"),
        ({}, {"target": 80}, "between 0 and 1"),
        ({}, {"budget": 100}, "from 1,500"),
        ({}, {"measure": "rmsee"}, "Did you mean 'rmse'"),
        ({}, {"measure": "rmse"}, "needs 'truth'"),
        ({}, {"measure": "adjusted_rate"}, "a single cell"),
        ({"grid": {"n": [50]}}, {"vary": "fi"}, "unknown axis"),
        ({"where": "n > 30"}, {}, "'where' cannot use it"),
        ({"grid": {"n": [50], "phi": [1]}, "zip": [["n", "phi"]]}, {}, "'zip' cannot use it"),
        ({"grid": {"phi": [i / 600 for i in range(600)]}}, {}, "600 searches are too many"),
    ],
)
def test_bad_input_is_refused_before_any_work(keys, arguments, message):
    with pytest.raises(InputError, match=message):
        study = {"dgp": "arma11", "method": "adf"} | keys
        simstudy.solve(study, **POWER | {"between": (20, 200)} | arguments)
    assert not Path("out").exists()


def test_a_full_disk_stops_a_search_with_advice(monkeypatch):
    def fail(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("simstudy.store.store.Store.add_all", fail)
    with pytest.raises(simstudy.SimstudyError, match="Finished work is saved in out"):
        simstudy.solve(STUDY, **POWER)
