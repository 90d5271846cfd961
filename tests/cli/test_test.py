"""``simstudy test`` and ``simstudy.test``, as a user calls them."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from tests.unitroot import naive

WALK = naive.sample(1, 100, theta=0.3, seed=1)[0].round(4)
NOISE = naive.sample(1, 300, phi=0.3, theta=0)[0]
GTEMP = Path(__file__).parents[3] / "shared" / "data" / "gtemp.csv"


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "my data.csv"
    rows = [f"{1900 + i};{value}".replace(".", ",") for i, value in enumerate(WALK)]
    path.write_text("\n".join(["Jahr;Preis $x$", *rows[::-1]]))
    return path


def test_the_default_is_a_table_of_the_main_tests(cli, file):
    done = cli("test", file)
    assert done.code == 0
    for words in ("Preis $x$, 100 values, 1900 to 1999", "terms: constant (c)", "Seed: 2024"):
        assert words in done.out
    for name in ("ADF", "Prepivoted", "BALC", "Phillips-Perron", "DF-GLS", "Ng-Perron", "KPSS"):
        assert f"\n{name}" in done.out
    assert "Wild ADF (BIC) does not reject a unit root" in " ".join(done.out.split())
    assert "newest first" in done.err


def test_the_overview_recognises_a_stationary_series():
    result = simstudy.test(NOISE, "overview", lags=1)
    assert "looks stationary around a mean" in result.conclusion
    assert {part.lags for part in result.parts} == {1}


@pytest.mark.parametrize(
    "method",
    ["adf", "pp", "kpss", "dfgls", "ers", "ngperron", "prepivoted", "balc", "garch", "sequential"],
)
def test_json_matches_the_python_call(cli, file, method):
    found = json.loads(cli("test", file, "--method", method, "--trend", "ct", "--json").out)
    result = simstudy.test(pd.Series(WALK), method, trend="ct")
    for key in ("statistic", "pvalue", "lags", "nobs"):
        assert found[key] == getattr(result, key)
    assert found["method"] == method


def test_options_reach_the_method(cli, file):
    words = "--method adf --lags n^0.25 --trend ct statistic=phi3 --inference simulated draws=200"
    found = json.loads(cli("test", file, *words.split(), "--level", 0.1, "--seed", 3, "--json").out)
    wanted = {
        "statistic_name": "phi3",
        "lags": 3,
        "nobs": 96,
        "draws": 200,
        "level": 0.1,
        "seed": 3,
    }
    assert {key: found[key] for key in wanted} == wanted


def test_the_seed_fixes_the_draws():
    first, again, other = (simstudy.test(WALK, "prepivoted", seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.critical_values != other.critical_values


def test_three_cases_at_once():
    result = simstudy.test(WALK, trend="all", inference="simulated", lags=np.int64(2))
    assert [part.trend for part in result.parts] == ["n", "c", "ct"]
    assert result.parts[1].pvalue == simstudy.test(WALK, inference="simulated", lags=2).pvalue


@pytest.mark.parametrize("inference", ["asymptotic", "simulated", "prepivoted"])
@pytest.mark.parametrize("level", [0.05, 0.3, 0.7])
def test_critical_values_and_pvalues_give_one_decision(inference, level):
    for part in simstudy.test(WALK, trend="ct", inference=inference, level=level).parts:
        critical, name = part.critical_values[level], part.statistic_name
        beyond = (
            part.statistic < critical if name in ("tau", "bias") else abs(part.statistic) > critical
        )
        assert part.reject == beyond == (part.pvalue < level)


def test_standard_input(cli, monkeypatch):
    data = "\n".join(map(str, WALK)).encode()
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))
    found = json.loads(cli("test", "-", "--method", "pp", "--json").out)
    assert found["statistic"] == simstudy.test(WALK, "pp").statistic


def test_the_figure(cli, file):
    assert cli("test", file, "--method", "kpss", "--plot").code == 0
    assert Path("my data-test.png").read_bytes().startswith(b"\x89PNG")
    result = simstudy.test(WALK, "prepivoted", trend="ct")
    series, correlogram, null = result.plot().axes
    fitted = np.polyval(np.polyfit(np.arange(100), WALK, 1), np.arange(100))
    np.testing.assert_allclose(series.lines[1].get_ydata(), fitted, atol=1e-9)
    rest = WALK - fitted
    first_bar = correlogram.collections[0].get_segments()[1]
    assert first_bar[1, 1] == pytest.approx(rest[1:] @ rest[:-1] / (rest @ rest))
    assert null.lines[-1].get_xdata()[0] == result.statistic


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--method dfgsl", "Did you mean 'dfgls'"),
        ("--method kpss --trend n", "must be 'c' or 'ct'"),
        ("--method adf --lags 60", "at least 124 observations"),
        ("--method adf --lags -1", "lags = -1"),
        ("--method adf maxlag=3", "Did you mean 'max_lag'"),
        ("--method balc --lags 3", "chooses the lag itself"),
        ("--method prepivoted warp_speed=true", "one series has none"),
        ("--level 5", "between 0 and 1"),
        ("--level 0.0001", "tables end at level 0.001"),
        ("--seed -1", "whole number"),
        ("--trend all", "needs one method"),
        ("statistic=bias", "needs one method"),
        ("other.csv", "one FILE only"),
        ("--plot data.csv", "must end in .png"),
        ("--plot nowhere/a.png", "no folder"),
        ("--column price", "no column 'price'"),
    ],
)
def test_bad_arguments_exit_with_2_and_name_the_cause(cli, file, words, message):
    done = cli("test", file, *words.split())
    assert (done.code, done.out) == (2, "")
    assert message in done.err


@pytest.mark.skipif(not GTEMP.exists(), reason="needs the temperature data of astsa")
def test_section_5_4():
    x = pd.read_csv(GTEMP, index_col="year")["anomaly"]
    by_tseries = simstudy.test(x, trend="ct", lags="tseries")
    assert (by_tseries.lags, round(by_tseries.statistic, 4)) == (5, -1.6893)
    valid = simstudy.test(x, "prepivoted", trend="ct", lags=3)
    assert (round(valid.statistic, 4), valid.reject) == (-2.2888, False)
    assert valid.pvalue == pytest.approx(0.40, abs=0.06)
    once = [simstudy.test(x, "prepivoted", trend="ct", lags=q, detrend="once") for q in (3, 5)]
    assert [result.reject for result in once] == [True, False]


def test_a_table_of_many_series_shows_the_ends_of_each(cli):
    rows = [f"{1950 + i},{x:.3f},{y:.3f}" for i, (x, y) in enumerate(naive.sample(2, 40).T)]
    Path("two.csv").write_text("\n".join(["year,a,b", *rows]))
    first, last = (float(rows[i].split(",")[2]) for i in (0, -1))
    shown = " ".join(cli("test", "two.csv", "--column", "all").out.split())
    assert f"b 40 {first:g} (1950) {last:g} (1989)" in shown
