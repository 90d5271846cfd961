"""The checks on the results find each mistake, and are quiet on correct studies."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.study.study import load_study
from tests.stores import ROOT

OWN = """
import math
import numpy as np

def z_test(rng, x, unused=0):
    z = x.sum() / len(x) ** 0.5
    return z, math.erfc(abs(z) / 2**0.5)
def share(rng, x):  # k / B
    return x.mean(), (abs(rng.normal(0, len(x) ** -0.5, 20)) > abs(x.mean())).mean()
def plus_one(rng, x):
    return x.mean(), (1 + (abs(rng.normal(0, len(x) ** -0.5, 200)) > abs(x.mean())).sum()) / 201
def table(rng, x):
    z, p = z_test(rng, x)
    return z, min(max(p, 0.01), 0.1)
def ranks(rng, x):
    z = np.sign(x).sum() / (len(x) + 1) ** 0.5
    return z, math.erfc(abs(z) / 2**0.5)
def decides(rng, x, cut=2.0):
    return bool(abs(x.mean()) * len(x) ** 0.5 > cut)
def oracle(rng, x):
    return {"estimate": math.pi, "se": 0.1, "bandwidth": len(x) ** -0.2}
def tails(rng, x):
    return {"estimate": x.mean(), "miss_low": x[0] < -2, "miss_high": x[0] > 2}
def trimmed(rng, x, k=0):
    return {"estimate": np.sort(x)[k:].mean()}
def capped(rng, x, most=100):
    return {"estimate": min(x.mean(), most)}
def by_name(rng, x, k=0):
    return {"estimate": x[locals()["k"]]}

def t_pair(rng, x):
    return x.mean(), x.std(ddof=1) / len(x) ** 0.5
def bootstrap(rng, x):
    return x.mean(), rng.random()
def short_names(rng, x):
    return {"b": {"estimate": x.mean(), "confLow": x.min(), "confHigh": x.max()}}
def named(rng, x):
    return {"b": {"pvalue": 1 - rng.integers(20) / 20}}
def on_grid(rng, x, shift=0):
    return x[0], (1 + rng.integers(10 + shift)) / 20
"""
ONE = {"m": {"name": "own.py:z_test"}}


@pytest.fixture
def run(inline, cli):
    """Run traps.yaml with these overrides, where M= and D= name its functions."""
    shutil.copytree(ROOT / "tests/data/cases", ".", dirs_exist_ok=True)
    Path("own.py").write_text(OWN)

    def call(words):
        words = words.replace("M=", "methods.m.name=traps.py:").replace(
            "O=", "methods.m.name=own.py:"
        )
        done = cli("run", "traps.yaml", *words.replace("D=", "dgp.name=traps.py:").split())
        assert done.code == 0, done.err
        return done.err

    return call


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("D=reseeded", "np.random.seed(42)"),
        ("D=reseeded O=bootstrap ~truth", "statistic is -0.163508 in all 200"),
        ("M=permutation dgp.mu=3 ~truth", "200 p-values of traps.py:permutation equal the level"),
        ("M=permutation replications=400 ~truth", "rejection_rule=at_most"),
        ("O=named replications=400 ~truth", "rejection_rule=at_most"),
        ("M=estimate_and_se ~truth", "they are all 0.2"),
        ("M=estimate_and_se grid.n=[1000] ~truth", "they are all 0.0316"),
        ("O=t_pair ~truth", "hardly any spread"),
        ("M=own_interval", "name them 'lower' and 'upper'"),
        ("O=short_names", "'confLow' and 'confHigh'"),
        ("grid.flag=[false,true]", "flag changes nothing: traps.py:noise takes it"),
        ("O=capped grid.most=[50,100]", "most changes nothing: its values give the same"),
    ],
)
def test_a_mistake_raises_just_its_own_warning(run, symptoms, words, message):
    assert message in run(words)
    assert len(symptoms) == 1


@pytest.mark.parametrize(
    "words",
    [
        "O=share grid.mu=[0,0.3,3] replications=400 ~truth",
        "O=plus_one dgp.mu=3 ~truth",
        "O=table grid.mu=[0,3] levels=[0.05,0.1] ~truth",
        "O=ranks grid.mu=[0,9] ~truth",
        "O=decides dgp.mu=3 grid.cut=[2,3] ~truth",
        "O=oracle truth=pi",
        "O=tails",
        "O=by_name grid.k=[0,1]",
        "methods.t.name=own.py:trimmed grid.k=[0,1]",
        "O=capped grid.most=[50,100] replications=3",
        "M=rare replications=2 grid.mu=[0,1,2,3,4,5]",
    ],
)
def test_a_correct_study_is_quiet(run, symptoms, words):
    run(words)
    assert symptoms == []


def test_values_that_resolve_to_one_unit_are_quiet(inline, cli, symptoms):
    grid = ["grid.phi=[1]", "grid.theta=[0]", "grid.n=[50]", "grid.a=[0.25,0.26]"]
    assert len(load_study("lag_sweep", grid).units) == 1
    simstudy.run(
        "lag_sweep", [*grid, "replications=2000", "method.draws=100", "exact_pvalues=true"]
    )
    assert (simstudy.load_records("runs/lag_sweep")["pvalue"] == 0.05).sum() > 8
    assert symptoms == []


@pytest.mark.slow
@pytest.mark.parametrize("name", [path.stem for path in sorted(ROOT.glob("configs/study/*.yaml"))])
def test_no_shipped_study_raises_a_symptom(inline, cli, symptoms, name):
    """Each method and two values of each other axis, with enough replications for the checks."""
    study = load_study(name)
    config, words = study.config, {"replications": 25}
    if not config.zip and not config.where:
        for axis, values in config.grid.items():
            null = [at[axis] for at in [config.analysis.null_at] if axis in at]
            words[f"grid.{axis}"] = list(dict.fromkeys([*null, *values]))[:2]
    if "n" in config.grid:
        words["grid.n"] = sorted(config.grid["n"])[:1]
    simstudy.run(name, words)
    assert symptoms == []


@pytest.mark.slow
def test_status_merge_and_the_report_show_a_symptom(run, cli):
    run("D=reseeded")
    for text in (
        cli("status", "runs/traps").out,
        cli("merge", "runs/traps").err,
        simstudy.write_report("runs/traps").read_text(),
        Path("runs/traps/report/report.tex").read_text(),
    ):
        assert "The replications are identical in 1 cell" in text


def test_at_most_applies_to_every_decision(run, inline, symptoms):
    words = "O=on_grid methods.o={name:own.py:on_grid,shift:10} methods.b.name=own.py:named ~truth "
    words += "exact_pvalues=true analysis={paired:true,pvalue_discrepancy:true"
    run(words + "}")
    assert simstudy.load("runs/traps")["rejections"].sum() == 0
    inline.clear(), symptoms.clear()
    run(words + ",rejection_rule:at_most}")
    assert inline == symptoms == []
    cube, table = simstudy.load("runs/traps").squeeze(), simstudy.load_records("runs/traps")
    rates = (table["pvalue"] == 0.05).groupby(table["method"]).mean()
    own = cube.sel({"method": "m"})
    assert own["rejection_rate"] == own["pvalue_cdf"].sel(nominal=0.05) == rates["m"] > 0
    assert own["difference"].sel(versus="o") == pytest.approx(rates["m"] - rates["o"])
    assert cube["power"].sel({"method": "b"}) == np.isclose(table["b.pvalue"], 0.05).sum() / 200 > 0
    assert table["reject"].groupby(table["method"]).mean()["m"] == rates["m"]
    first = int(table.query("method == 'm' and pvalue == 0.05")["replication"].iloc[0])
    assert simstudy.replay("runs/traps", {"method": "m"}, first, run_code=True).result["reject"]


def test_at_most_is_refused_for_a_test_that_stops_drawing(inline, cli):
    study = {"dgp": "arma11", "grid": {"phi": [1], "n": [30]}, "replications": 5}
    Path("own.py").write_text(OWN)
    Path("s.yaml").write_text(json.dumps(study | {"methods": {"a": "prepivoted"} | ONE}))
    rule = "analysis.rejection_rule=at_most"
    assert "Set exact_pvalues=true" in cli("run", "s.yaml", rule).err
    assert cli("run", "s.yaml").code == 0
    assert "in a new folder" in cli("run", "s.yaml", rule, "grid.method=[m]").err
    assert cli("run", "s.yaml", rule, "exact_pvalues=true", "--out", "exact").code == 0


def test_target_mcse_goes_on_past_a_rare_event_that_has_not_yet_occurred(run):
    words = "M=rare target_measure=mean_rare seed=2 replications=100 "
    run(words)
    assert simstudy.load("runs/traps")["mean_rare"] == 0
    assert "cannot vouch" in run(words + "target_mcse=0.003 max_replications=100")
    assert "cannot vouch" not in run(words + "target_mcse=0.003")
    assert abs(simstudy.load("runs/traps")["mean_rare"] - 0.01) < 0.006
