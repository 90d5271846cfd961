"""Size adjustment, judged on samples that took no part in choosing the cut-off."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import simstudy
from simstudy.analysis.adjustment import size_adjusted, tail_of
from simstudy.core import failure, records
from simstudy.core.units import Spec, Unit, units_from_json, units_to_json
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store, Stored

pytestmark = pytest.mark.usefixtures("inline", "cli")


def as_records(pvalues, **fields):
    table = records.blank(len(pvalues))
    for name, values in {"pvalue": pvalues, **fields}.items():
        table[name] = values
    return Stored(np.arange(len(table)), table, {})


def rate(own, null, tail="lower"):
    return size_adjusted(own, null, 0.05, tail).estimate.mean_and_error()[0]


def run(**config):
    Path("s.yaml").write_text(json.dumps({"exact_pvalues": True, "dgp": "arma11", **config}))
    return simstudy.run("s.yaml", out="s").squeeze()


@pytest.mark.parametrize("steps", [10, 50, 10**9])
def test_an_oversized_test_gets_its_level_on_fresh_null_series(steps):
    rng = np.random.default_rng(0)
    null, fresh = (np.floor(steps * rng.random(100_000) ** 2) / steps for _ in range(2))
    assert (fresh < 0.05).mean() > 0.2
    assert rate(as_records(fresh), as_records(null)) == pytest.approx(0.05, abs=0.003)


def test_a_tie_rejects_in_proportion_and_is_measured():
    null = as_records(np.repeat([0.0, 0.1, 0.2], [2, 12, 86]))
    own = as_records(np.repeat([0.0, 0.1, 0.2], [10, 40, 50]))
    assert rate(own, null) == pytest.approx(0.1 + 0.4 * 3 / 12)
    assert size_adjusted(own, null, 0.05, "lower").tie == 0.12
    assert size_adjusted(own, null, 0.14, "lower").tie == 0


def test_beyond_all_draws_is_stronger_than_beyond_all_but_one():
    kinds = [records.AT_MOST, records.EXACT]
    null = as_records([0.01] * 100, pvalue_kind=np.repeat(kinds, [5, 95]), draws=100)
    own = as_records([0.01] * 100, pvalue_kind=np.repeat(kinds, [70, 30]), draws=100)
    assert rate(own, null) == pytest.approx(0.7)


@pytest.mark.parametrize("kind", [records.AT_MOST, records.AT_LEAST])
@pytest.mark.parametrize(("tail", "sign"), [("lower", -1), ("upper", 1), ("both", -1)])
def test_beyond_either_end_of_a_table_the_statistic_decides(kind, tail, sign):
    rng = np.random.default_rng(1)
    own, null = (
        as_records([0.5] * 20_000, pvalue_kind=kind, statistic=sign * rng.normal(mean, 1, 20_000))
        for mean in (12, 10)
    )
    assert rate(own, null, tail) == pytest.approx(norm.sf(norm.isf(0.05) - 2), abs=0.02)


@pytest.mark.parametrize(
    ("name", "options", "tail"),
    [
        ("adf", {}, "lower"),
        ("adf", {"statistic": "phi1"}, "upper"),
        ("adf", {"statistic": "t_constant"}, "both"),
        ("kpss", {}, "upper"),
        ("sequential", {}, "lower"),
    ],
)
def test_a_folder_that_stored_no_tail_gets_that_of_its_method(name, options, tail):
    assert tail_of(Unit(1, Spec("arma", 1, {}), 50, Spec(name, 1, options), None)) == tail


def test_a_stored_tail_needs_no_installed_method_and_changes_no_id():
    bare = Unit(1, Spec("arma", 1, {}), 50, Spec("long_gone", 1, {}), None)
    [unit] = units_from_json(units_to_json({bare.id: replace(bare, tail="upper")})).values()
    assert (tail_of(unit), unit.id) == ("upper", bare.id)


def test_the_standard_error_is_the_spread_over_repeated_studies():
    rng, found = np.random.default_rng(0), []
    for _ in range(400):
        own, null = (as_records(norm.sf(rng.normal(mean, 1, 2000))) for mean in (1.5, 0))
        found.append(size_adjusted(own, null, 0.05, "lower").estimate.mean_and_error())
    rates, errors = np.transpose(found)
    assert errors.mean() == pytest.approx(rates.std(), rel=0.12)
    assert errors.mean() > 1.5 * np.sqrt(0.25 / 2000)  # well above the binomial error alone


def test_the_failure_bounds_are_what_the_worst_outcomes_would_give():
    rng = np.random.default_rng(3)
    own, null = rng.random(1000) ** 4, rng.random(1000)
    lost, null_lost = np.arange(1000) < 100, np.arange(1000) < 20
    found = size_adjusted(
        as_records(own, status=lost * failure.SINGULAR),
        as_records(null, status=null_lost * failure.SINGULAR),
        0.05,
        "lower",
    )
    for bound, outcome in [(found.floor, 1), (found.ceiling, 0)]:
        filled = np.where(lost, outcome, own), np.where(null_lost, 1 - outcome, null)
        assert bound == pytest.approx(rate(*map(as_records, filled)))


def test_phillips_perron_keeps_its_power_when_its_null_pvalues_are_off_the_table(caplog):
    grid = {"phi": [1, 0.9], "theta": [-0.8], "n": [250]}
    cube = run(replications=500, method="pp", grid=grid, analysis={"null_at": {"phi": 1}})
    store, cells = Store(Path("s")), Manifest.read(Path("s")).cells
    null, own = (store.read(cell.units["0.05"]).table["statistic"] for cell in cells)
    power = (own < np.sort(null)[24]).mean()
    assert cube["adjusted_rate"].sel(phi=0.9) == pytest.approx(power)
    assert power > 0.85
    assert "tie" not in caplog.text


def test_too_few_draws_for_a_cut_off_are_reported(caplog):
    method = {"name": "pp", "inference": "simulated", "lags": 3, "draws": 20}
    grid = {"phi": [1, 0.9], "theta": [-0.8], "n": [100]}
    cube = run(replications=60, method=method, grid=grid, analysis={"null_at": {"phi": 1}})
    assert (cube["cutoff_tie"] > 0.8).all()
    assert "is a tie in 2 cells" in caplog.text
    assert simstudy.export("s").splitlines()[0].endswith(",cutoff_tie")


def test_each_method_may_have_its_own_null():
    study = {"replications": 300, "methods": {"adf": {}, "kpss": {}}, "method": {"lags": 1}}
    study["grid"] = {"phi": [1, 0.5], "n": [100]}
    nulls = {"null_at": {"phi": 1}, "null_at_for": {"kpss": {"phi": 0.5}}, "paired": True}
    cube = run(**study, analysis=nulls)
    rates = cube["adjusted_rate"].to_series()
    assert rates[1, "adf"] == rates[0.5, "kpss"] == 0.05
    assert min(rates[0.5, "adf"], rates[1, "kpss"]) > 0.7
    assert cube["adjusted_difference"].sel({"method": "adf", "versus": "kpss"}).isnull().all()
    for wrong, message in [({"kps": {"phi": 1}}, "kpss"), ({"kpss": {"phi": 0}}, "not in grid")]:
        with pytest.raises(simstudy.InputError, match=message):
            run(**study, analysis={"null_at_for": wrong})
