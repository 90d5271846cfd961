"""Studies of estimators, from the config to the cube, the export and the report."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.core.estimands import UNNAMED
from simstudy.study.study import load_study
from simstudy.study.truth import Truth
from tests.stores import stored

OWN = """
import math, warnings
import numpy as np

def sample(rng, mu=0.0, size=10, bias=0, estimand=0):
    return rng.normal(mu, 1, size)
def skewed(rng, mu=0.0):
    return mu + rng.lognormal(0, 1, 3)
def mean(rng, x, fails=0.0):
    if rng.random() < fails:
        raise ValueError("unlucky")
    return {"estimate": x.mean(), "se": len(x) ** -0.5}
def median(rng, x):
    return {"estimate": np.median(x), "lower": x.min(), "upper": x.max(), "a/b": x[0] > 0}
def patchy(rng, x):
    if x[1] > 1:
        warnings.warn("<i>slow</i>")
    return {"estimate": x.mean(), "lower": x.min() if x[0] < 0.5 else None}
def moments(rng, x):
    location = {"estimate": x.mean(), "se": 0.3, "pvalue": rng.random(), "steps": 2}
    return {"mean": location, "variance": {"estimate": x.var(ddof=1)}, "seconds": 3}
def test(rng, x):
    return rng.random()
"""


@pytest.fixture
def study(inline, cli):
    """Write a study of the mean of a normal sample, and give its file."""

    def write(**config):
        Path("own.py").write_text(OWN)
        usual = {"replications": 200, "dgp": "own.py:sample", "method": "own.py:mean"}
        usual |= {"grid": {"mu": [0, 2]}, "truth": "mu"}
        kept = {key: value for key, value in (usual | config).items() if value is not None}
        Path("s.yaml").write_text(json.dumps(kept))
        return "s.yaml"

    return write


def methods(*names):
    return {name: {"name": f"own.py:{name}"} for name in names}


def exported(cli):
    return pd.read_csv(io.StringIO(cli("export", "runs/s").out))


def test_a_new_truth_rebuilds_the_cube_and_simulates_nothing(study, inline, caplog):
    cube = simstudy.run(study(truth=None))
    assert "empirical_se" in cube
    assert not {"bias", "coverage", "truth"} & set(cube)
    assert "need 'truth'" in caplog.text
    inline.clear()
    right, shifted = (simstudy.run(study(truth=truth)) for truth in ("mu", "mu + 1"))
    assert inline == []
    np.testing.assert_allclose(right["bias"], cube["mean_estimate"] - [0, 2], atol=1e-14)
    np.testing.assert_allclose(shifted["bias"], right["bias"] - 1)
    assert (right["coverage"] > 0.9).all()
    assert (shifted["coverage"] < 0.2).all()


@pytest.mark.slow
def test_without_a_pvalue_nothing_shows_a_rejection_rate(study, cli):
    """Here from the cube alone, in a study with `dgps` and no `n`."""
    dgps = {"normal": {"name": "own.py:sample"}, "skewed": {"name": "own.py:skewed"}}
    file = study(
        dgp=None,
        dgps=dgps,
        methods=methods("mean", "median"),
        truth="mu if dgp == 'normal' else mu + exp(0.5)",
        replications=1000,
        exact_pvalues=True,
        analysis={"paired": True, "pvalue_discrepancy": True, "null_at": {"mu": 0}},
    )
    assert "Set analysis.robust_mcse=true" in cli("run", file).err
    assert "robust_mcse" not in cli("run", file, "analysis.robust_mcse=true").err
    shutil.rmtree("runs/s/records")
    Path("runs/s/study.json").unlink()
    cube = simstudy.load("runs/s")
    assert (abs(cube["bias"] / cube["bias_mcse"]).sel({"method": "mean"}) < 3.5).all()
    page = simstudy.write_report("runs/s")
    everything = " ".join([*cube.data_vars, *exported(cli), *map(str, page.parent.iterdir())])
    for word in ("reject", "adjusted", "difference", "wilson", "pvalue", "rate_"):
        assert word not in everything
    assert "Rejection" not in page.read_text()
    assert {"figure_nested_loop_bias.pdf", "figure_zip_mu=2.pdf"} <= {
        path.name for path in page.parent.iterdir()
    }
    assert "mean_a_b_mcse" in exported(cli)
    assert "8 of 8 complete" in cli("status", "runs/s").out


def test_an_estimator_beside_a_test_has_no_rate_and_the_test_no_bias(study, cli):
    entries = methods("test") | {"mean": {"fails": 0.05}}
    assert "any rate from" not in cli("run", study(methods=entries, levels=[0.05, 0.5])).err
    table = exported(cli).set_index(["method", "level"]).sort_index()
    assert table.loc["mean", ["rejection_rate", "wilson_lower", "rate_floor"]].isna().all(axis=None)
    assert table.loc["test", ["bias", "coverage"]].isna().all(axis=None)
    assert table.loc[("test", 0.5), "rejection_rate"].between(0.38, 0.62).all()
    assert table.loc[("mean", 0.5), "coverage"].between(0.38, 0.62).all()


@pytest.mark.slow
def test_named_estimands_in_a_study_without_axes(study, cli, caplog):
    truth = {"mean": "mu", "variance": 1}
    dgp = {"name": "own.py:sample", "mu": 3}
    cube = simstudy.run(study(method="own.py:moments", dgp=dgp, grid={}, truth=truth))
    assert cube["truth"].to_series().to_dict() == {"mean": 3, "variance": 1}
    assert (abs(cube["bias"]) < 3.5 * cube["bias_mcse"]).all()
    assert (cube["mean_seconds"].item(), cube["mean_steps"].sel(estimand="mean")) == (3, 2)
    assert 0 < cube["power"].sel(estimand="mean") < 0.12
    assert list(exported(cli)["estimand"]) == ["mean", "variance"]
    assert "variance" in simstudy.write_report("runs/s").read_text()
    assert cli("status", "runs/s").code == 0
    said = cli("run", "s.yaml", "truth={mean:3,varience:1}").err
    assert "no value for variance" in said
    assert "names varience" in said


def test_an_axis_may_have_the_name_of_a_result(study, caplog):
    grid = {"bias": [0, 1], "estimand": [0]}
    cube = simstudy.run(study(method="own.py:moments", grid=grid, truth=0))
    assert cube["rmse"].dims == ("bias", "estimand", "estimand_")
    assert "The results lack bias" in caplog.text


@pytest.mark.slow
def test_failures_gaps_and_warnings_are_reported(study, cli):
    entries = methods("mean", "patchy") | {"some": {"fails": 0.3}, "lost": {"fails": 1}}
    cube = simstudy.run(study(methods=entries, grid={"mu": [0]})).squeeze()
    some = cube.sel({"method": "some"})
    assert 40 < some["failures"] < 80
    assert some["coverage_ceiling"] - some["coverage_floor"] == pytest.approx(
        some["failures"] / 200
    )
    assert cube["interval_width"].sel({"method": "patchy"}) == np.inf
    page = simstudy.write_report("runs/s").read_text()
    warned = int(cube["warning_counts"].sum())
    assert 10 < warned < 60
    assert f"{warned} &times; " in page
    assert "&lt;i&gt;slow" in page
    assert Path("runs/s/report/warnings.csv").read_text().endswith(f"patchy,0.05,{warned},200\n")
    assert "The measures leave them out" in page
    assert "lack a number: lower in up to" in page
    assert "coverage_floor" in exported(cli)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("measure", "target"),
    [(None, 0.01), ("rmse", 0.008), ("coverage", 0.007), ("relative_precision", 1.5)],
)
def test_target_mcse_aims_at_any_measure_whatever_the_path(study, measure, target, caplog):
    grid = {"size": [5, 20]}
    file = study(methods=methods("mean", "median"), grid=grid, truth=0, target_measure=measure)
    cube = simstudy.run(file, [f"target_mcse={target}"], out="a")
    errors = cube[f"{measure or 'bias'}_mcse"]
    assert 0.8 * target < errors.max() <= target
    assert len(np.unique(cube["replications"])) > 1
    assert "short of" not in caplog.text
    simstudy.run(file, [f"target_mcse={target}", "max_replications=200"], out="b")
    assert "cells are short of target_mcse" in caplog.text
    simstudy.run(file, [f"target_mcse={target}", "chunk_size=333"], out="b")
    assert stored("a") == stored("b")


def test_a_target_that_nothing_gives_is_reported(study, caplog):
    simstudy.run(study(target_mcse=0.001, target_measure="mean_steps"))
    assert "nothing that gives mean_steps" in caplog.text


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("truth=ph", "Did you mean 'phi'"),
        ("truth='1 / (1 - phi)'", "fails at {'phi': 1}"),
        ("truth='(-phi) ** 0.5'", "fails at"),
        ("truth='9 ** 9 ** 9'", "fails at"),
        ("truth='phi ^ 2'", "may use only"),
        ("truth='phi.real'", "may use only"),
        ("truth='ln(phi)'", "unknown function 'ln'"),
        ("truth='phi +'", "is not an expression"),
        ("truth=[1,true]", "must be a number"),
        ("truth={a:{b:1}}", "truth.a"),
        ("truth=nan", "must be finite"),
        ("target_measure=bais", "Did you mean 'bias'"),
        ("target_measure=bias", "needs 'truth'"),
        ("target_measure=relative_precision", "two or more"),
        ("target_mcse=0.5", "less than 0.5"),
        ("analysis.reference=ols", "analysis.reference"),
        ("report.figures=[{kind:nested_loop,x:phi}]", "takes 'loops'"),
        ("report.figures=[{kind:zip,lines:phi}]", "no 'lines'"),
        ("report.figures=[{value:[bias,mse],x:measure}]", "one of the 'panels'"),
        ("report.tables=[{value:model_se,rows:[phi],bold:row}]", "best to bold"),
    ],
)
def test_bad_configs_are_refused(tmp_path, override, message):
    file = tmp_path / "s.yaml"
    file.write_text("dgp: arma11\nmethod: adf\ngrid: {phi: [0.5, 1], n: [50]}\ntarget_mcse: 0.1")
    with pytest.raises(simstudy.InputError) as refusal:
        load_study(file, [override])
    assert message in str(refusal.value)


def test_the_truth_reads_lists_flags_and_an_axis_named_like_a_function():
    truth = Truth({"truth": "gamma(1 + 1 / gamma) * beta[1] if scaled else 0"}, {}, {})
    assert truth.of(UNNAMED, {"gamma": 0.5, "beta": "[9, 3]", "scaled": "true"}) == 6
    assert truth.of(UNNAMED, {"gamma": 0.5, "beta": "[9, 3]", "scaled": "false"}) == 0
