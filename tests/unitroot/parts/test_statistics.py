"""Every statistic against arch, statsmodels or a naive twin."""

import numpy as np
import pytest
from arch import unitroot
from statsmodels.tsa.stattools import adfuller

from simstudy.unitroot.methods.adf import STATISTICS, Adf
from simstudy.unitroot.methods.bandwidth import Kpss, PhillipsPerron
from simstudy.unitroot.methods.gls import DfGls, NgPerron, PointOptimal
from tests.unitroot import naive
from tests.unitroot.helpers import measure

LENGTHS = [25, 61, 130, 500]
TERMS = {"n": 0, "c": 1, "ct": 2}
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def sample(n, count=3):
    """With an offset and a slope, which the kernels take out and some statistics need back."""
    return naive.sample(count, n, phi=0.95, theta=0.3, seed=n) + 7 + 0.2 * np.arange(n)


def agree(method, x, reference):
    expected = [reference(row) for row in x]
    np.testing.assert_allclose(measure(method, x)[0], expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("n", LENGTHS)
@pytest.mark.parametrize("lag", [0, 1, 6])
@pytest.mark.parametrize("trend", TERMS)
def test_adf_and_pp_agree_with_the_libraries(n, lag, trend):
    x = sample(n)
    agree(Adf(trend=trend, lags=lag), x, lambda y: adfuller(y, lag, trend, autolag=None)[0])
    for ours, theirs in (("z_t", "tau"), ("z_pi", "rho")):
        agree(
            PhillipsPerron(trend=trend, lags=lag, statistic=ours),
            x,
            lambda y, kind=theirs: unitroot.PhillipsPerron(y, lag, trend, kind).stat,
        )


@pytest.mark.parametrize("n", LENGTHS)
@pytest.mark.parametrize("lag", [0, 1, 6])
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_kpss_and_dfgls_agree_with_arch(n, lag, trend):
    x = sample(n)
    agree(Kpss(trend=trend, lags=lag), x, lambda y: unitroot.KPSS(y, lag, trend).stat)
    agree(DfGls(trend=trend, lags=lag), x, lambda y: unitroot.DFGLS(y, lag, trend).stat)


@pytest.mark.parametrize("n", LENGTHS)
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_the_automatic_bandwidth_agrees_with_arch(n, trend):
    x = sample(n)
    assert measure(Kpss(trend=trend), x)[1].tolist() == [
        unitroot.KPSS(y, None, trend).lags for y in x
    ]


def dickey_fuller(x, lag, terms):
    times = np.arange(lag + 1, len(x))
    d, rows = x[times] - x[times - 1], len(times)
    lagged = [x[times - j] - x[times - j - 1] for j in range(1, lag + 1)]
    fixed = naive.deterministic(np.arange(1, rows + 1), terms)
    design, beta, errors = naive.regress([x[times - 1], *fixed, *lagged], d)
    variance = errors @ errors / (rows - design.shape[1])
    t = beta / np.sqrt(variance * np.diag(np.linalg.inv(design.T @ design)))

    def f(kept):
        restricted = naive.regress(kept + lagged, d)[2]
        return (restricted @ restricted - errors @ errors) / (1 + terms - len(kept)) / variance

    found = {"tau": t[0], "bias": rows * beta[0] / (1 - beta[1 + terms :].sum())}
    if terms == 1:
        found |= {"phi1": f([]), "t_constant": t[1]}
    if terms == 2:
        found |= {"phi2": f([]), "phi3": f(fixed[:1]), "t_constant": t[1], "t_trend": t[2]}
    return found


@pytest.mark.parametrize("n", LENGTHS)
@pytest.mark.parametrize("lags", [0, 3, "aic"])
@pytest.mark.parametrize("trend", TERMS)
def test_the_dickey_fuller_family_agrees_with_its_twin(n, lags, trend):
    x = sample(n, 11)
    for statistic in STATISTICS[trend]:
        values, used = measure(Adf(trend=trend, lags=lags, statistic=statistic), x)
        twins = [dickey_fuller(y, q, TERMS[trend]) for y, q in zip(x, used, strict=True)]
        assert tuple(twins[0]) == STATISTICS[trend]
        np.testing.assert_allclose(values, [twin[statistic] for twin in twins], rtol=1e-8)


def quasi_fit(x, terms, alpha):
    fixed = naive.deterministic(np.arange(1, len(x) + 1), terms)
    y, *columns = (np.append(v[0], v[1:] - alpha * v[:-1]) for v in (x, *fixed))
    _, beta, errors = naive.regress(columns, y)
    return x - np.column_stack(fixed) @ beta, errors @ errors


def efficient(x, lag, terms):
    c, steps = {1: -7, 2: -13.5}[terms], len(x) - 1
    alpha = 1 + c / len(x)
    y, rss = quasi_fit(x, terms, alpha)
    fit = naive.adf(y, lag, 0)
    s2 = fit["rss"] / fit["rows"] / (1 - fit["ar"].sum()) ** 2
    squares, end = y[:-1] @ y[:-1] / steps**2, y[-1] ** 2 / steps
    return {
        "pt": (rss - alpha * quasi_fit(x, terms, 1)[1]) / s2,
        "mza": (end - s2) / (2 * squares),
        "msb": np.sqrt(squares / s2),
        "mzt": (end - s2) / np.sqrt(4 * squares * s2),
        "mpt": (c**2 * squares + (terms - 1 - c) * end) / s2,
    }


@pytest.mark.parametrize("n", LENGTHS)
@pytest.mark.parametrize("lag", [0, 4])
@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("statistic", ["pt", "mza", "msb", "mzt", "mpt"])
def test_the_efficient_tests_agree_with_their_twins(n, lag, trend, statistic):
    method = (PointOptimal if statistic == "pt" else NgPerron)(
        trend=trend, lags=lag, statistic=statistic
    )
    agree(method, sample(n), lambda y: efficient(y, lag, TERMS[trend])[statistic])


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("rule", ["aic", "bic", "maic", "gts", "maic_gls"])
def test_the_criteria_agree_with_their_twins(trend, rule):
    x, terms = naive.sample(12, 80, theta=-0.6), TERMS[trend]
    if rule == "maic_gls":
        alpha = 1 + {"c": -7, "ct": -13.5}[trend] / 80
        expected = [naive.choose(quasi_fit(y, terms, alpha)[0], 0, "maic", 0, 8)[0] for y in x]
    else:
        expected = [naive.choose(y, terms, rule, 0, 8)[0] for y in x]
    for method in (Adf, DfGls):
        assert measure(method(trend=trend, lags=rule, max_lag=8), x)[1].tolist() == expected


@pytest.mark.parametrize(
    ("options", "n", "lag"),
    [
        ({"lags": "schwert4"}, 499, 5),
        ({"lags": "schwert12"}, 130, 12),
        ({"lags": "tseries"}, 130, 5),
        ({"lags": "atsa"}, 499, 5),
        ({"a": 0.25}, 256, 4),
    ],
)
def test_formulas_round_down(options, n, lag):
    assert Adf(**options).resolve(n) == Adf(lags=lag).resolve(n)
