"""The measures of estimators: against rsimsum, and their errors against repeated studies."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.analysis import performance
from simstudy.analysis.results import evaluate
from simstudy.core.estimands import Estimand
from simstudy.core.measures import installed_measures
from tests.analysis.made_up import results_of
from tests.stores import ROOT

REFERENCES = ROOT.parent / "shared" / "references"
RSIMSUM = {
    "thetamean": "mean_estimate",
    "bias": "bias",
    "rbias": "relative_bias",
    "empse": "empirical_se",
    "mse": "mse",
    "relprec": "relative_precision",
    "modelse": "model_se",
    "relerror": "relative_error",
    "cover": "coverage",
    "becover": "bias_eliminated_coverage",
    "power": "rejection_rate",
}
# The DGP's one draw tells which replication it is, and so which row of the file to return.
REPLAY = """
import csv, json, math, os
ROWS = csv.DictReader(open("estimates.csv"))
ROWS = {(float(r["gamma"]), r["method"], int(r["replication"])): r for r in ROWS}
ORDER = json.load(open("order.json"))
def draw(rng, gamma=1.0):
    return gamma, rng.random()
def note(rng, data):
    return {"draw": data[1]}
def fit(rng, data, model=""):
    row = ROWS[data[0], model, ORDER.get(repr(data[1]), 1)]
    estimate, se = float(row["theta"]), float(row["se"])
    return {"estimate": estimate, "se": se, "pvalue": math.erfc(abs(estimate / se) / 2**0.5)}
"""


@pytest.mark.slow
@pytest.mark.skipif(not REFERENCES.is_dir(), reason="needs the estimates of Morris et al.")
def test_a_run_of_the_estimates_of_morris_exports_the_summary_of_rsimsum(inline, cli):
    Path("estimates.csv").write_text((REFERENCES / "morris2019_estimates.csv").read_text())
    Path("own.py").write_text(REPLAY)
    Path("order.json").write_text("{}")
    study = {"replications": 1600, "dgp": "own.py:draw", "grid": {"gamma": [1, 1.5]}}
    Path("s.yaml").write_text(json.dumps(study | {"method": "own.py:note"}))
    simstudy.run("s.yaml", out="draws")
    files = [np.load(path) for path in Path("draws/records").glob("*.npz")]
    draws = [file[name] for file in files for name in file if file[name].dtype == float]
    order = {
        repr(draw): i % 1600 + 1 for each in draws for i, draw in enumerate(each.ravel().tolist())
    }
    Path("order.json").write_text(json.dumps(order))
    models = {model: {"model": model} for model in ("Exponential", "Weibull", "Cox")}
    study |= {"method": "own.py:fit", "methods": models, "analysis": {"reference": "Weibull"}}
    Path("s.yaml").write_text(json.dumps(study | {"truth": -0.5}))
    cube = simstudy.run("s.yaml", out="r")
    assert "cautions" not in cube.attrs

    ours = pd.read_csv(io.StringIO(cli("export", "r").out)).set_index(["gamma", "method"])
    theirs = pd.read_csv(REFERENCES / "morris2019_summary.csv").set_index(["gamma", "method"])
    ours["rejection_rate_mcse"] = ours["mcse"]
    for stat, name in RSIMSUM.items():
        rows = theirs[theirs["stat"] == stat].loc[ours.index]
        np.testing.assert_allclose(ours[name], rows["est"], rtol=0, atol=1e-10, err_msg=name)
        if stat != "thetamean":
            np.testing.assert_allclose(ours[f"{name}_mcse"], rows["mcse"], rtol=0, atol=1e-10)


def measures(numbers, truth, level=0.05, reference=None, robust=False):
    """Every measure of the estimand `b`, as (value, error)."""
    methods = {"reference": {"b.estimate": reference}} if reference is not None else {}
    methods["own"] = {f"b.{key}": values for key, values in numbers.items()}
    config = {"truth": truth, "levels": [level], "analysis": {"robust_mcse": robust}}
    inputs = results_of(methods, **config)[-1].inputs(Estimand("b")) | {
        "values": numbers.get("top")
    }
    table = [m for m in installed_measures().values() if m.by_estimand and m.has_error]
    found = {m.name: evaluate(m, {k: v for k, v in inputs.items() if v is not None}) for m in table}
    return {name: performance.Measured(*each.values()) for name, each in found.items() if each}


def normal(rng, count):
    x = rng.normal(1.2, 1, (count, 8))
    return x.mean(1), x.std(1, ddof=1) / 8**0.5, np.median(x, 1)


def skewed(rng, count):
    """Heavy tails too, and a standard error that rises with the estimate."""
    x = rng.gamma(0.3, 4, (count, 4))
    return x.mean(1), x.std(1, ddof=1) / 2, np.median(x, 1)


def errors_over_spreads(draw, robust, studies=1000, count=1000):
    """For each measure, its typical standard error over its spread in repeated studies."""
    rng, found = np.random.default_rng(0), []
    for _ in range(studies):
        estimate, se, rival = draw(rng, count)
        numbers = {"estimate": estimate, "se": se, "pvalue": rng.random(count) ** 2, "top": rival}
        found.append(measures(numbers, 1.0, 0.1, rival, robust))
    names = found[0].keys() - {"median_KEY", "sd_KEY"}  # see test_errors_of_summaries.py
    assert len(names) == 15
    pairs = {name: np.array([each[name] for each in found]).T for name in names}
    return {name: np.sqrt(np.mean(e**2)) / v.std(ddof=1) for name, (v, e) in pairs.items()}


@pytest.mark.slow
@pytest.mark.parametrize(("draw", "robust"), [(normal, False), (normal, True), (skewed, True)])
def test_each_standard_error_is_the_spread_over_repeated_studies(draw, robust):
    """The spread itself is known to 2.2%."""
    ratios = errors_over_spreads(draw, robust)
    assert ratios == pytest.approx(dict.fromkeys(ratios, 1), abs=0.07)


@pytest.mark.slow
def test_the_errors_that_assume_normal_estimates_fail_for_skewed_ones():
    ratios = errors_over_spreads(skewed, robust=False)
    off = {name for name, ratio in ratios.items() if abs(ratio - 1) > 0.07}
    assert {"empirical_se", "relative_precision"} <= off
    assert off <= {
        "empirical_se",
        "relative_precision",
        "relative_error",
        "bias_eliminated_coverage",
    }


def test_measures_worked_by_hand():
    estimate, se = np.array([1.0, 2, 6]), np.array([1.0, 1, 5])
    found = measures({"estimate": estimate, "se": se}, 4)
    expected = {
        "mean_estimate": 3,
        "bias": -1,
        "relative_bias": -0.25,
        "empirical_se": 7**0.5,
        "model_se": 3,
        "mean_se": 7 / 3,
        "relative_error": 100 * (3 / 7**0.5 - 1),
        "mse": 17 / 3,
        "rmse": (17 / 3) ** 0.5,
        "coverage": 1 / 3,
        "bias_eliminated_coverage": 2 / 3,
        "interval_width": 2 * 1.959964 * 7 / 3,
    }
    assert {name: each.value for name, each in found.items()} == pytest.approx(expected)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("estimates", [[0.1], [0.1] * 7, [1e200, -1e200, 0], [0, 0]])
def test_degenerate_estimates_raise_nothing(estimates, robust, recwarn):
    estimate = np.array(estimates, float)
    found = measures({"estimate": estimate, "se": 0 * estimate}, 0.0, 0.05, estimate, robust)
    assert np.isnan(found["relative_bias"]).all()
    assert np.isnan(found["relative_error"]).all()
    assert not recwarn


def test_relative_precision_pairs_the_replications_in_which_neither_failed():
    values = np.random.default_rng(0).standard_normal(50)
    own, reference = values / 2, values.copy()
    own[:10] = reference[40:] = np.nan
    found = measures({"estimate": own}, None, reference=reference)["relative_precision"]
    assert found == pytest.approx((300, 0), abs=1e-5)


@pytest.mark.parametrize("reach", [1.0, np.inf])
def test_the_zip_has_the_misses_on_top_in_their_true_share(reach):
    centre = np.random.default_rng(0).normal(3.3, 1, 5000)
    lower, upper = performance.zipped(centre - 1.5, centre + reach, 3.0, 200)
    covers = performance.covers(lower, upper, 0)
    assert list(covers) == sorted(covers, reverse=True)
    coverage = performance.coverage(centre - 1.5, centre + reach, 3.0).value
    assert abs(covers.mean() - coverage) <= 0.5 / 200
