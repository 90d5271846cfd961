"""The estimates and their standard errors, against cases whose answers are known."""

import io
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest, norm

import simstudy
from simstudy.analysis import cells, rates
from simstudy.core import records
from tests.stores import ROOT, stored

pytestmark = pytest.mark.usefixtures("inline", "cli")


def write_z_tests():
    """`loose` is the same test as `exact` with a wrong cut-off, so it gains no real power."""
    Path("z.py").write_text(
        "import math\n"
        "def shifted(rng, n, mean=0.0): return rng.normal(mean, 1, n)\n"
        "def z_test(rng, x, slack=0.0): return x[0], math.erfc((x[0] + slack) / 2**0.5) / 2\n"
    )
    Path("z.yaml").write_text(
        "replications: 4000\ndgp: z.py:shifted\nmethod: z.py:z_test\n"
        "methods: {exact: {}, loose: {slack: 0.5}}\ngrid: {n: [3], mean: [0, 1.5]}\n"
    )


@pytest.mark.slow
def test_size_adjustment_pairing_and_discrepancy():
    write_z_tests()
    analysis = "analysis={null_at:{mean:0},paired:true,pvalue_discrepancy:true}"
    cube = simstudy.run("z.yaml", [analysis, "exact_pvalues=true", "quantiles=[0.1]"]).squeeze()
    power, loose = norm.sf(norm.isf(0.05) - 1.5), cube.sel({"mean": 1.5, "method": "loose"})
    assert abs(loose["adjusted_rate"] - power) < 3 * loose["adjusted_mcse"]
    assert abs(loose["quantile"] - norm.ppf(0.1, 1.5)) < 3 * loose["quantile_se"]
    assert loose["rejection_rate"] > power + 0.15
    gain, paired = norm.sf(norm.isf(0.05) - 2) - power, loose.sel(versus="exact")
    assert abs(paired["difference"] - gain) < 3 * paired["difference_mcse"]
    assert paired["difference_mcse"] == pytest.approx(np.sqrt(gain * (1 - gain) / 4000), rel=0.05)
    assert paired["adjusted_difference"] == paired["adjusted_difference_mcse"] == 0
    cdf = cube["pvalue_cdf"].sel({"mean": 0, "method": "loose"})
    np.testing.assert_allclose(cdf, norm.cdf(norm.ppf(cdf["nominal"]) + 0.5), atol=0.025)
    written = {path.name for path in simstudy.write_report("runs/z").parent.iterdir()}
    assert {"table_adjusted_rate.md", "table_difference.md", "figure_pvalue_cdf.png"} <= written


def test_the_standard_error_of_a_quantile():
    sample, p = np.random.default_rng(0).standard_normal(200_000), np.array([0.05, 0.5])
    expected = np.sqrt(p * (1 - p) / len(sample)) / norm.pdf(norm.ppf(p))
    np.testing.assert_allclose(rates.quantiles(sample, p)[1], expected, rtol=0.15)


def test_target_mcse_adds_replications_where_they_are_needed_whatever_the_path():
    write_z_tests()
    words = ["replications=100", "target_mcse=0.02", "grid.method=[exact]"]
    cube = simstudy.run("z.yaml", words, out="a").squeeze()
    assert (cube["mcse"] <= 0.02).all()
    assert cube["replications"].sel(mean=0) < 400 < cube["replications"].sel(mean=1.5) < 800
    capped = simstudy.run("z.yaml", [*words, "max_replications=250", "chunk_size=33"], out="b")
    assert capped["replications"].max() == 250
    simstudy.run("z.yaml", words, out="b")
    assert stored("a") == stored("b")


def test_warp_speed_is_labelled_and_near_the_full_bootstrap():
    cell = ["grid.phi=[0.97]", "grid.theta=[-0.5]", "grid.n=[100]", "grid.a=[0.25]"]
    full = simstudy.run("lag_sweep", [*cell, "replications=3000"], out="full").squeeze()
    words = [*cell, "replications=3000", "method.warp_speed=true"]
    warp = simstudy.run("lag_sweep", words, out="warp").squeeze()
    assert warp["mcse"] > full["mcse"]
    assert abs(warp["rejection_rate"] - full["rejection_rate"]) < 3 * warp["mcse"]
    assert simstudy.export("warp").splitlines()[0].endswith(",warp_speed,wilson_lower,wilson_upper")
    assert "Warp-speed approximation" in simstudy.write_report("warp").read_text()


def run(**config):
    Path("s.yaml").write_text(json.dumps(config))
    return simstudy.run("s.yaml", out="s")


def exported(folder):
    return pd.read_csv(io.StringIO(simstudy.export(folder)))


@pytest.mark.parametrize(("rejections", "count"), [(0, 20), (20, 20), (1, 7), (480, 10_000)])
def test_wilson_limits_are_scipys(rejections, count):
    rate = rejections / count
    found = cells.wilson(rate, np.sqrt(rate * (1 - rate) / count), count)
    assert found == pytest.approx(binomtest(rejections, count).proportion_ci(method="wilson"))


def test_a_larger_error_than_the_binomial_widens_the_wilson_limits():
    lower, upper = cells.wilson(0.5, 0.01, 10**6)
    assert upper - lower == pytest.approx(2 * 1.96 * 0.01, rel=0.001)


def test_the_failure_bounds_hold_the_rate_that_selective_failures_hide(caplog):
    Path("own.py").write_text(
        "def shy(rng, x, fails=0.0):\n"
        "    if 0 < x[0] < fails: raise ValueError('would have rejected')\n"
        "    return bool(x[0] > 0)\n"
    )
    grid = {"phi": [0], "n": [5], "fails": [0, 0.7]}
    cube = run(replications=400, dgp="arma11", method="own.py:shy", grid=grid).squeeze()
    whole, shy = exported("s").to_dict("records")
    assert shy["wilson_upper"] < whole["rejection_rate"] == shy["rate_ceiling"]
    assert shy["rate_floor"] == pytest.approx(whole["rejection_rate"] - shy["failures"] / 400)
    assert whole["rate_floor"] == whole["rate_ceiling"] == cube["rate_floor"][0]
    assert f"from {shy['rate_floor']:.3f} to {shy['rate_ceiling']:.3f}" in caplog.text


def test_a_quantile_has_an_honest_error_or_none():
    rng, p = np.random.default_rng(1), np.array([0.001, 0.04, 0.05, 0.5, 0.95, 0.999])
    found = np.array([rates.quantiles(rng.standard_normal(100), p) for _ in range(1000)])
    known = ~np.isnan(found[0, 1])
    assert p[known].tolist() == [0.05, 0.5, 0.95]
    errors, misses = found[:, 1, known], found[:, 0, known] - norm.ppf(p[known])
    np.testing.assert_allclose(errors.mean(0), np.sqrt((misses**2).mean(0)), rtol=0.2)


def test_the_warp_speed_error_is_the_spread_over_repeated_studies():
    rng, table, found = np.random.default_rng(2), records.blank(2000), []
    table["pvalue_kind"] = records.POOLED
    for _ in range(300):
        table["statistic"], table["warp_statistic"] = rng.normal([[-2], [0]], 1, (2, 2000))
        found.append(rates.rejection_rate(table, 0.05)[1:])
    values, errors = np.transpose(found)
    assert errors.mean() == pytest.approx(values.std(), rel=0.15)


def test_target_mcse_is_met_at_warp_speed():
    method = {"name": "prepivoted", "lags": 1, "warp_speed": True}
    grid = {"phi": [0.9], "n": [100]}
    cube = run(replications=200, target_mcse=0.02, dgp="arma11", method=method, grid=grid)
    assert 0.012 < cube["mcse"].item() <= 0.02


def test_the_distribution_of_bounded_pvalues_is_the_rejection_rate_at_each_level():
    method = {"name": "adf", "statistic": "bias", "inference": "simulated", "lags": 1}
    cube = run(
        replications=100,
        exact_pvalues=True,
        levels=[0.02, 0.04, 0.1],
        dgp="arma11",
        method=method | {"draws": 50},
        grid={"phi": [0.8], "n": [100]},
        analysis={"pvalue_discrepancy": True},
    ).squeeze()
    assert cube["rejection_rate"][0] > 0.3
    np.testing.assert_array_equal(
        cube["pvalue_cdf"].sel(nominal=cube["level"]), cube["rejection_rate"]
    )
    assert cube["pvalue_cdf"].sel(nominal=0.01).isnull()  # 50 draws cannot tell


def test_adding_a_level_leaves_the_distributions_of_a_method_that_takes_the_level():
    Path("own.py").write_text("def test(rng, x, level=0.05): return level, 4 * level\n")
    study = {
        "replications": 10,
        "exact_pvalues": True,
        "quantiles": [0.5],
        "dgp": "arma11",
        "method": "own.py:test",
        "grid": {"phi": [0], "n": [5]},
        "analysis": {"pvalue_discrepancy": True},
    }
    one, two = run(**study, levels=[0.1]), run(**study, levels=[0.05, 0.1])
    for name in ("quantile", "quantile_se", "pvalue_cdf"):
        np.testing.assert_array_equal(two[name].sel(level=0.1), one[name])
    assert two["quantile"].values.ravel().tolist() == [0.05, 0.1]
    assert len(list(simstudy.write_report("s").parent.glob("table_quantile*.md"))) == 2


def test_an_axis_may_have_the_name_of_a_newer_variable():
    Path("own.py").write_text("def test(rng, x, rate_floor=0, wilson_lower=0): return 0.5\n")
    grid = {"phi": [0], "n": [5], "rate_floor": [3, 4], "wilson_lower": [7]}
    run(replications=5, dgp="arma11", method="own.py:test", grid=grid)
    assert exported("s")["rate_floor"].tolist() == [3, 4]
    simstudy.write_report("s")


def test_a_released_cube_gives_way_to_its_records_or_gains_what_follows_from_it():
    shutil.unpack_archive(ROOT / "tests" / "data" / "release_0_1_0" / "runs.zip")
    released = json.loads(Path("exact/cube.zarr/.zattrs").read_text())["fingerprint"]
    rebuilt = simstudy.load("exact")
    assert rebuilt.attrs["fingerprint"] != released
    shutil.rmtree("exact/records")
    alone = simstudy.load("exact")
    assert alone.attrs["fingerprint"] == released
    assert alone["quantile_se"].isnull().all()  # from 8 replications
    assert alone.drop_dims("reason").equals(rebuilt[list(alone)].drop_dims("reason"))
    assert "wilson_upper" in alone
