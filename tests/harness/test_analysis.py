"""The estimates and their standard errors, against cases whose answers are known."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import simstudy
from simstudy.analysis import comparisons, estimates
from simstudy.core import records
from simstudy.store.store import Stored
from tests.stores import stored

pytestmark = pytest.mark.usefixtures("inline", "cli")


def as_records(pvalues):
    table = records.blank(len(pvalues))
    table["pvalue"] = pvalues
    return Stored(np.arange(len(table)), table, {})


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


def test_size_adjustment_pairing_and_discrepancy():
    write_z_tests()
    analysis = "analysis={null_at:{mean:0},paired:true,pvalue_discrepancy:true}"
    cube = simstudy.run("z.yaml", [analysis, "exact_pvalues=true", "quantiles=[0.1]"]).squeeze()
    power, loose = norm.sf(norm.isf(0.05) - 1.5), cube.sel({"mean": 1.5, "method": "loose"})
    assert abs(loose["adjusted_rate"] - power) < 3 * loose["adjusted_mcse"]
    assert abs(loose["quantile"] - norm.ppf(0.1, 1.5)) < 3 * loose["quantile_se"]
    assert cube["adjusted_rate"].sel(mean=0).values == pytest.approx(0.05)
    gain, paired = norm.sf(norm.isf(0.05) - 2) - power, loose.sel(versus="exact")
    assert abs(paired["difference"] - gain) < 3 * paired["difference_mcse"]
    assert paired["difference_mcse"] == pytest.approx(np.sqrt(gain * (1 - gain) / 4000), rel=0.05)
    assert paired["adjusted_difference"] == paired["adjusted_difference_mcse"] == 0
    cdf = cube["pvalue_cdf"].sel({"mean": 0, "method": "loose"})
    np.testing.assert_allclose(cdf, norm.cdf(norm.ppf(cdf["nominal"]) + 0.5), atol=0.025)
    written = {path.name for path in simstudy.write_report("runs/z").parent.iterdir()}
    assert {"table_adjusted_rate.md", "table_difference.md", "figure_pvalue_cdf.png"} <= written


def test_the_standard_error_of_size_adjusted_power_is_its_spread_over_repeated_studies():
    rng, found = np.random.default_rng(0), []
    for _ in range(400):
        own, null = (as_records(norm.sf(rng.normal(mean, 1, 2000))) for mean in (1.5, 0))
        found.append(comparisons.size_adjusted(own, null, 0.05).mean_and_error())
    rates, errors = np.transpose(found)
    assert errors.mean() == pytest.approx(rates.std(), rel=0.12)
    assert errors.mean() > 1.5 * np.sqrt(0.25 / 2000)  # well above the binomial error alone


def test_tied_pvalues_are_adjusted_to_the_exact_level():
    coarse = np.repeat(np.arange(10) / 10, 100)
    estimate = comparisons.size_adjusted(as_records(coarse), as_records(coarse), 0.05)
    assert estimate.mean_and_error()[0] == pytest.approx(0.05)


def test_the_standard_error_of_a_quantile():
    sample, p = np.random.default_rng(0).standard_normal(200_000), np.array([0.05, 0.5])
    expected = np.sqrt(p * (1 - p) / len(sample)) / norm.pdf(norm.ppf(p))
    np.testing.assert_allclose(estimates.quantiles(sample, p)[1], expected, rtol=0.15)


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
    assert simstudy.export("warp").splitlines()[0].endswith(",warp_speed")
    assert "Warp-speed approximation" in simstudy.write_report("warp").read_text()
