"""The committed size audit, and the warnings that come from it."""

import numpy as np
import pytest

import simstudy
from simstudy.core import registry
from simstudy.unitroot.parts import size_audit as warnings
from simstudy.unitroot.tables import audit
from tests.stores import ROOT

WALK = np.random.default_rng(0).standard_normal(1000).cumsum()


@pytest.fixture(scope="module")
def cube():
    return simstudy.load(ROOT / "results" / "size_audit")


@pytest.fixture(scope="module")
def cubes():
    return [simstudy.load(folder) for folder in sorted(ROOT.glob("results/size_audit*"))]


@pytest.fixture(scope="module")
def sizes(cube):
    return audit.sizes(cube)


def test_every_method_is_audited(cubes):
    sizes = audit.sizes(*cubes)
    assert set(sizes["method"]) == set(registry.METHODS)
    assert (sizes["replications"] >= 1000).all()


def test_a_further_study_adds_the_worst_of_its_null_cells_at_its_own_lengths(cube, cli, inline):
    study = {
        "replications": 200,
        "levels": [0.05, 0.1],
        "dgp": "arma",
        "methods": {"pp": {"lags": 2}},
        "grid": {"n": [70], "phi": [1, 0], "theta": [0, -0.5]},
        "report": {"null_when": "phi == 1"},
    }
    further = simstudy.run(study)
    worst = further["rejection_rate"].sel(phi=1, theta=-0.5, level=0.05).item()
    head, *rows = audit.table(cube, further).splitlines()
    assert head.endswith("lags,25,50,70,100,250")
    assert f"pp,z_t,iid,asymptotic,c,2,,,{worst:g},," in rows


def test_bootstrap_and_simulated_tests_hold_their_size_from_50_values_on(sizes):
    drawn = sizes.query("inference != 'asymptotic' and n >= 50")
    assert drawn["failed"].max() < 0.01
    off = drawn[~drawn["rejection_rate"].between(0.025, 0.075)]
    off = off.query("method != 'sequential'")
    assert set(off["inference"]) == {"prepivoted"}
    assert set(off.query("resampling == 'iid'")["method"]) == {"ers", "ngperron"}
    assert off.query("resampling == 'iid'")["rejection_rate"].between(0.02, 0.08).all()
    assert off["rejection_rate"].max() < 0.09


def test_the_shipped_list_is_that_of_the_committed_runs(cubes):
    assert warnings.PATH.read_text() == audit.table(*cubes)


@pytest.mark.slow
@pytest.mark.parametrize(
    "cell",
    [
        {"test": "adf", "inference": "prepivoted", "lags": "schwert12"},
        {"test": "dfgls", "inference": "simulated", "lags": "aic"},
        {"test": "pp_block_wild", "inference": "prepivoted", "lags": "auto"},
    ],
)
def test_a_committed_cell_is_recomputed(cube, cell, cli, inline):
    cell = cell | {"trend": "ct", "n": 50, "dgp": "walk"}
    again = simstudy.run("size_audit", [f"grid.{axis}=[{value}]" for axis, value in cell.items()])
    assert again["rejections"].item() == cube["rejections"].sel(cell).item()


def notes(n, *method, **options):
    return " ".join(simstudy.test(WALK[:n], *method, **options).notes)


def test_one_series_is_warned_where_the_audit_finds_the_size_off():
    assert "DF-GLS rejects too often at this length" in notes(50, "dfgls", trend="ct", lags=0)
    assert "Simulated inference has the right size" in notes(40, "dfgls", trend="ct", lags="aic")
    assert "rejects too often" in notes(25, "kpss", trend="ct", lags="schwert12_plus1")
    assert "mzt rejects too seldom" in notes(30, "ngperron", trend="ct", lags=0)
    assert "sequential procedure rejects too often" in notes(1000, "sequential")
    assert "rejects too" not in notes(1000, "dfgls", trend="ct", lags=0)
    assert "rejects too" not in notes(50, "dfgls", trend="ct", lags=0, inference="simulated")


def test_the_warnings_follow_the_default_lag_rule_and_the_further_studies(sizes):
    cell = "test == 'mzt' and inference == 'asymptotic' and trend == 'ct' and n == 50"
    size = sizes.query(f"{cell} and lags == 'maic'")["rejection_rate"].item()
    assert f"about {size:.0%} of the time" in notes(50, "ngperron", trend="ct", statistic="mzt")
    assert "rejects too often" in notes(100, "zivot_andrews", lags="gts", lag_choice="each_date")


def test_a_former_default_is_warned_of():
    assert "wrong size" in notes(50, "prepivoted", residuals="unrestricted")
    assert "rejects too often" in notes(50, inference="simulated", simulated_lag="held")


@pytest.mark.slow
def test_a_committed_cell_of_the_wider_audit_is_recomputed(cli, inline):
    cell = {"test": "adf_wild_bic", "dgp": "variance_falls", "trend": "c", "n": 50}
    again = simstudy.run("robustness", [f"grid.{axis}=[{value}]" for axis, value in cell.items()])
    committed = simstudy.load(ROOT / "results" / "robustness").sel(cell)
    for measure in "rejection_rate", "adjusted_rate":
        np.testing.assert_array_equal(again[measure].sel(cell), committed[measure])
