"""`decisions_only` in a study: which cells it applies to, and what is made of their records."""

import json
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.study.study import load_study

ON = "decisions_only=true"
LAGS = {"kind": "lags", "lines": "method"}
STUDY = {
    "name": "s",
    "dgp": {"name": "arma11", "theta": -0.5, "phi": 0.9},
    "methods": {"balc": {"draws": 40, "outer_draws": 40}, "adf": {}},
    "grid": {"n": [30, 40]},
    "replications": 40,
}


def partial_cells(study, *overrides):
    study = load_study(study, overrides)
    return [
        cell.at | {"level": float(level)}
        for cell in study.cells
        for level, unit in cell.units.items()
        if study.units[unit].decisions_only
    ]


def test_the_cells_of_the_papers_figures_are_done_in_full():
    partial = partial_cells("lag_selectors", ON)
    assert {at["selector"] for at in partial} == {"balc"} and len(partial) == 30
    figures = load_study("lag_selectors").config.report.figures[0].numbers.values()
    assert not any(figure.items() <= at.items() for figure in figures for at in partial)


def test_only_the_units_that_it_changes_get_another_id():
    plain, quick = (load_study(STUDY, words).units for words in ([], [ON]))
    assert [quick[key].method.name for key in quick.keys() - plain.keys()] == ["balc", "balc"]
    assert all("decisions_only" not in unit.to_json() for unit in plain.values())


@pytest.mark.parametrize(
    ("more", "lengths"),
    [
        ({"analysis": {"paired": True}, "target_mcse": 0.1}, [30, 40]),
        ({"report": {"figures": [LAGS | {"only": {"n": [30.0]}}]}}, [40]),
        ({"report": {"figures": [LAGS | {"only": {"level": [0.1]}}]}, "levels": [0.1]}, []),
        ({"report": {"figures": [LAGS]}}, []),
        ({"report": {"figures": [{"x": "n", "lines": "method", "approximation": "balc"}]}}, []),
        ({"report": {"tables": [{"rows": ["n"], "value": "quantile"}]}}, []),
        ({"quantiles": [0.5]}, []),
        ({"exact_pvalues": True, "analysis": {"pvalue_discrepancy": True}}, []),
    ],
)
def test_a_cell_is_done_in_full_if_anything_needs_more_than_decisions(more, lengths):
    assert [at["n"] for at in partial_cells(STUDY | more, ON)] == lengths


@pytest.fixture
def run(cli, inline):
    def call(folder, *words, **more):
        Path("s.yaml").write_text(json.dumps(STUDY | more))
        return cli("run", "s.yaml", "levels=[0.05,0.2]", *words, "--out", folder)

    return call


def test_partial_records_give_the_same_rates_and_nothing_else(run):
    assert run("whole").code == run("partial", ON).code == 0
    whole, partial = simstudy.load("whole"), simstudy.load("partial")
    for name in ("rejection_rate", "mcse", "failures"):
        np.testing.assert_array_equal(whole[name], partial[name])
    balc = partial.sel({"method": "balc"})
    assert balc["decisions_only"].all() and not balc["lag_counts"].any()
    assert not partial["decisions_only"].sel({"method": "adf"}).any()
    assert "decisions_only" not in whole

    rows = simstudy.load_records("partial").query("method == 'balc' and status == 'ok'")
    assert rows[["statistic", "pvalue", "lag"]].isna().all(axis=None)
    assert set(rows["pvalue_kind"]) == {"decision only"} and rows["reject"].notna().all()
    again = simstudy.replay("partial", {"n": 30, "method": "balc", "level": 0.2}, 3)
    assert again.matches_stored and again.result["pvalue_kind"] == "decision only"
    assert again.result["lag"] is again.result["pvalue"] is None


def test_a_folder_keeps_each_cell_as_it_began(run, inline):
    run("whole"), run("partial", ON)
    inline.clear()
    assert run("whole", ON).code == 0 and not inline
    assert "decisions_only is true there and false here" in run("partial").err


def test_a_later_figure_of_lags_says_why_it_lacks_cells(run, cli):
    run("r", ON)
    assert (
        run("r", ON, report={"figures": [LAGS | {"only": {"n": [30], "level": [0.2]}}]}).code == 0
    )
    assert "decisions_only have no lags" in cli("report", "r").err
    quantiles = {"tables": [{"rows": ["probability"], "value": "quantile"}]}
    assert run("r", ON, quantiles=[0.5], report=quantiles).code == 0
    assert simstudy.load("r")["quantile"].sel({"method": "balc"}).isnull().all()
    assert "decisions_only have no lags or statistics" in cli("report", "r").err


def test_a_users_measure_never_gets_partial_records(run):
    Path("own.py").write_text("def lag(records):\n    return records['lag'].mean()\n")
    own = {"typical": "own.py:lag"}
    run("r", ON, grid={"n": [40]})
    assert "typical is left out of" in run("r", ON, measures=own).err
    typical = simstudy.load("r")["typical"].sel({"method": "balc"})
    assert typical.sel(n=40).isnull().all() and typical.sel(n=30).notnull().all()
