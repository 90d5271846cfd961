"""Many series at once, the order of integration, and seasonal dummies."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.unitroot.series import corrections, seasonal

FILES = Path(__file__).parents[3] / "data" / "series"
NOISE = np.random.default_rng(3).standard_normal((120, 3))
MONTHS = pd.date_range("2001-01-01", periods=120, freq="MS")
FRAME = pd.DataFrame({"walk": NOISE[:, 0].cumsum(), "=noise": NOISE[:, 1], "flat": 1.0}, MONTHS)
PATTERN = np.tile([4, 1, -2, 0, 3, -5, 2, 0, -1, -3, 5, -4], 10)


@pytest.mark.parametrize(("ours", "theirs"), [("holm", "holm"), ("bh", "fdr_bh"), ("by", "fdr_by")])
def test_corrections_agree_with_statsmodels(ours, theirs):
    from statsmodels.stats.multitest import multipletests

    pvalues = np.round(np.random.default_rng(1).random(40) ** 4, 3)
    expected = multipletests(pvalues, method=theirs)[1]
    np.testing.assert_allclose(corrections.adjusted(pvalues, ours), expected)


def test_each_column_has_its_own_result_or_reason():
    alone = {name: simstudy.test(FRAME[name], "pp") for name in ("walk", "=noise")}
    assert dict(simstudy.test(FRAME, "pp", correction="none")) == alone
    results = simstudy.test(FRAME, "pp")
    table = results.to_frame()
    assert table["reject"].tolist() == [False, True, None]
    assert table.loc["=noise", "adjusted_pvalue"] == 2 * results["=noise"].pvalue
    assert "constant" in table.loc["flat", "error"]
    assert "rejected for 1 of 2 series. 1 could not be tested" in results.conclusion
    assert "\n'=noise,120,2001-01-01," in results.to_csv()


def test_the_correction_can_overturn_a_rejection():
    walks = np.random.default_rng(2).standard_normal((100, 40)).cumsum(axis=0)
    alone, together = (
        simstudy.test(walks, lags=0, statistic="tau", correction=name).to_frame()
        for name in ("none", None)
    )
    assert alone["reject"].tolist() == (alone["pvalue"] < 0.05).tolist()
    assert (alone["reject"].any(), together["reject"].any()) == (True, False)


def test_a_bound_that_is_too_coarse_decides_nothing():
    noise = np.random.default_rng(2).standard_normal((100, 12))
    options = {"lags": 0, "statistic": "tau", "level": 0.01, "inference": "asymptotic"}
    results = simstudy.test(noise, **options)
    assert set(results.to_frame()["reject"]) == {None}
    assert "--inference simulated draws=10000" in results.conclusion
    at_the_limit = simstudy.test(noise[:, :10], **options)
    assert at_the_limit.to_frame()["reject"].all()


def test_a_panel_as_a_table_json_and_csv(cli):
    words = ["test", FILES / "panel_rownum.csv", "--by", "country", "--lags", 2]
    assert re.search(r"\nC +25 .*\(1990\) .*\(2014\) +2 +-0.5663", cli(*words).out)
    rows = json.loads(cli(*words, "--json").out)["series"]
    table = pd.read_csv(io.StringIO(cli(*words, "--csv").out))
    assert table["series"].tolist() == [row["series"] for row in rows] == list("ABCDEF")
    assert table["statistic"].tolist() == pytest.approx([row["statistic"] for row in rows])
    assert rows[2]["statistic"] == pytest.approx(-0.56631, abs=1e-5)


@pytest.mark.parametrize(
    ("words", "names"),
    [
        ("yfinance.csv --column all", ["Close", "High", "Low", "Open", "Volume"]),
        ("yfinance.csv --column Low,2 --column open", ["Low", "Close", "Open"]),
        ("worldbank.csv --row L03,L01", ["Land 3", "Land 1"]),
        ("worldbank.csv --by 2 --where 2=L03 --where 2=L04", ["L03", "L04"]),
        ("worldbank.csv --row all", [f"Land {i}" for i in range(12)]),
    ],
)
def test_choosing_many(cli, words, names):
    file, *options = words.split()
    rows = json.loads(cli("test", FILES / file, *options, "--json").out)["series"]
    assert [row["series"] for row in rows] == names


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--column all --method overview", "choose one test"),
        ("--column all --plot", "draws one series"),
        ("--column all maxlag=3", "Did you mean 'max_lag'"),
        ("--column all --method order --correction bh", "no single p-value"),
        ("--column Low --correction bh", "for many series"),
        ("--column Low missing=drop", "write --missing"),
        ("--column Low --method order test=dfgls", "must be adf or pp"),
        ("--column Low --method order max_order=7", "1, 2 or 3"),
        ("--column Low --method order statistic=phi1", "null is a unit root"),
        ("--column Low --seasonal 1", "from 2 to"),
        ("--column Low --seasonal 40", "need at least 120 values"),
    ],
)
def test_options_that_do_not_fit(cli, words, message):
    done = cli("test", FILES / "yfinance.csv", *words.split())
    assert (done.code, done.out) == (2, "")
    assert message in done.err


@pytest.mark.parametrize("order", [0, 1, 2, 3])
def test_the_order_of_integration(order):
    x = NOISE[:, 0]
    for _ in range(order):
        x = x.cumsum()
    result = simstudy.test(x, "order", trend="ct", lags=1)
    assert result.order == result.to_dict()["order"] == (order if order < 3 else None)
    assert len(result.parts) == min(4 - order, 3)
    for d, part in zip((2, 1, 0), result.parts, strict=False):
        alone = simstudy.test(np.diff(x, d), trend="c" if d else "ct", lags=1)
        assert (part.statistic, part.pvalue) == (alone.statistic, alone.pvalue)


def test_a_bootstrapped_order_comes_with_a_warning():
    result = simstudy.test(FRAME["walk"], "order", inference="prepivoted", draws=99)
    assert "the order may be too high" in " ".join(result.notes)


def test_many_breaks():
    shifted = NOISE[:, :2] + 8 * (np.arange(120)[:, None] >= [40, 70])
    results = simstudy.test(pd.DataFrame(shifted, MONTHS), "zivot_andrews", lags=0)
    assert results.to_frame()["break_index"].tolist() == [40, 70]
    assert "2004-04-01" in str(results)


def test_the_order_at_the_command_line(cli):
    done = cli("test", FILES / "i2.csv", "--method", "order", "--plot")
    assert "the series is I(2)" in " ".join(done.out.split())
    assert "\nsecond difference" in done.out
    table = simstudy.test(FRAME, "order", test="pp").to_frame()
    assert table["order"].tolist()[:2] == [1, 0]


def test_seasonal_means_agree_with_a_plain_regression():
    kept = np.delete(np.arange(120), [7, 30, 31])
    x, codes = (NOISE[:, 0].cumsum() + PATTERN)[kept], kept % 12
    design = np.column_stack([np.diff(np.eye(12)[codes], axis=0)[:, 1:], np.ones(len(x) - 1)])
    estimates, rss, *_ = np.linalg.lstsq(design, np.diff(x))
    means, share = seasonal.fit(x, codes)
    np.testing.assert_allclose(means[1:] - means[0], estimates[:-1], atol=1e-10)
    assert share == pytest.approx(1 - rss[0] / np.diff(x).var() / (len(x) - 1))


def test_with_dummies_no_seasonal_pattern_changes_the_test():
    walk = FRAME["walk"].mask(np.arange(120) == 50)
    plain = simstudy.test(walk, seasonal=True, missing="drop").statistic
    patterned = walk + PATTERN
    for data, period in ((patterned, True), (patterned.dropna(), 12), (patterned.to_numpy(), 12)):
        result = simstudy.test(data, seasonal=period, missing="drop")
        assert result.statistic == pytest.approx(plain)
    with pytest.raises(simstudy.InputError, match="such as --seasonal 12"):
        simstudy.test(NOISE[:, 0], seasonal=True)


def test_strong_seasonality_gets_a_note():
    def noted(series, **options):
        return "strongly seasonal" in " ".join(simstudy.test(series, **options).notes)

    assert noted(FRAME["walk"] + PATTERN)
    assert not noted(FRAME["walk"] + PATTERN, seasonal=True)
    assert not noted(FRAME["walk"])


@pytest.mark.slow
def test_error_rates():
    """Three standard errors of 1,000 replications around 5%, and around 95%."""
    rng, rejections, orders = np.random.default_rng(4), [], []
    for walk in rng.standard_normal((1000, 120)).cumsum(axis=1):
        options = {"lags": 0, "statistic": "tau"}
        rejections.append(simstudy.test(walk + PATTERN, seasonal=12, **options).reject)
        orders.append(simstudy.test(walk.cumsum(), "order", **options).order)
    assert np.mean(rejections) == pytest.approx(0.05, abs=0.021)
    assert orders.count(2) / 1000 == pytest.approx(0.95, abs=0.021)
