"""Engle-Granger's defaults and findings, and Phillips-Ouliaris."""

import numpy as np
import pytest
from arch.unitroot.cointegration import phillips_ouliaris

import simstudy
from simstudy.unitroot.methods.cointegration import EngleGranger, PhillipsOuliaris
from tests.unitroot import systems
from tests.unitroot.systems import FILES, rate, sample

ARCH_NAMES = {"z_t": "Zt", "z_a": "Za", "p_u": "Pu", "p_z": "Pz"}


@pytest.mark.parametrize("options", [{}, {"lags": 0}, {"lags": 4}])
def test_engle_granger_has_its_size_on_six_short_series(options):
    """The limiting table gives 9% at no lags, and under 1% at four."""
    assert 0.038 < rate(EngleGranger(**options), sample(6000, 50, series=6)) < 0.062


@pytest.mark.slow
def test_the_limiting_table_is_warned_of_for_any_number_of_series():
    def notes(n, lags):
        x = sample(1, n, series=6)[0]
        return " ".join(simstudy.test(x, "engle_granger", lags=lags, inference="asymptotic").notes)

    assert "rejects too often" in notes(50, 0) and "rejects too seldom" in notes(50, 4)
    assert "rejects too" not in notes(600, 0)


def test_a_long_system_gets_the_table_of_a_shorter_one():
    assert 0.03 < rate(EngleGranger(), sample(1500, 1200)) < 0.07


@pytest.mark.parametrize("method", ["engle_granger", "phillips_ouliaris"])
def test_the_vector_is_that_of_the_regression(method):
    x = sample(1, 200, series=3, error_phi=0.3)[0] * [1, 10, 1] + [7, 1e6, 0]
    result = simstudy.test(x, method, trend="ct")
    design = np.column_stack([x, systems.terms(200, "ct")])
    assert result.details["vector_names"][-2:] == ["constant", "trend"]
    np.testing.assert_allclose(result.details["vector"][:3], [1, -0.1, -1], rtol=0.1)
    expected = systems.cleared(x[:, 0], x[:, 1:] - x[0, 1:], design[:, 3:])
    np.testing.assert_allclose(design @ result.details["vector"], expected, atol=1e-6)
    assert "the evidence is for cointegration" in result.conclusion


@pytest.mark.parametrize("method", ["engle_granger", "phillips_ouliaris", "johansen"])
def test_a_stationary_or_collinear_input_is_named(method):
    result = simstudy.test(FILES / "eg_stationary_first.csv", method, column="noise,walk", lags=1)
    assert "noise is stationary by itself" in result.conclusion
    assert "evidence is for cointegration" not in result.conclusion
    with pytest.raises(simstudy.InfeasibleTestError, match="b is a multiple of a"):
        simstudy.test(FILES / "eg_collinear.csv", method, column="a,b", lags=0)
    x = sample(1, 60, series=4)[0]
    x[:, 3] = x[:, 0] - 2 * x[:, 2] + 5
    with pytest.raises(simstudy.InfeasibleTestError, match=r"4 is an exact linear .* 1, \D*3,"):
        simstudy.test(x, method)
    with pytest.raises(simstudy.InfeasibleTestError, match=r"too short for a \w+ of 12 series"):
        simstudy.test(sample(1, 20, series=12)[0], method)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("statistic", ARCH_NAMES)
def test_phillips_ouliaris_agrees_with_its_twin_and_with_arch(trend, statistic):
    x = sample(9, 70, series=3, error_phi=0.8) + 5
    found = simstudy.statistics(x, "phillips_ouliaris", statistic=statistic, trend=trend, lags=3)
    twin = [systems.phillips_ouliaris(z, 3, trend)[statistic] for z in x]
    np.testing.assert_allclose(found, twin, rtol=1e-9)
    options = {"test_type": ARCH_NAMES[statistic], "bandwidth": 3, "force_int": True}
    theirs = phillips_ouliaris(x[0, :, 0], x[0, :, 1:], trend, **options).stat
    assert found[0] == pytest.approx(theirs, rel=1e-8)


def test_phillips_ouliaris_agrees_with_the_peers():
    """urca and tseries divide by n - 1, and urca's Pz does not start from the first row."""
    rows = systems.peer_values("phillips_ouliaris")
    rows = [row for row in rows if (row["statistic"], row["peer"][:4]) != ("Pz", "urca")]
    assert len(rows) == 29
    for row in rows:
        x, name = systems.peer_table(row["data"]), "_".join(row["statistic"].lower())
        options = {"statistic": name, "trend": row["trend"], "lags": int(row["bandwidth"])}
        share = 1 if row["peer"].startswith("arch") else (len(x) - 1) / len(x)
        found = simstudy.statistics(x, "phillips_ouliaris", **options)
        assert found * share == pytest.approx(float(row["value"]), rel=1e-8)


@pytest.mark.parametrize("statistic", ARCH_NAMES)
def test_phillips_ouliaris_has_its_size_and_power(statistic):
    method = PhillipsOuliaris(statistic=statistic)
    assert 0.038 < rate(method, sample(4000, 100, series=3, correlation=0.5)) < 0.062
    assert rate(method, sample(200, 100, error_phi=0.5)) > 0.9


@pytest.mark.parametrize("method", ["engle_granger", "phillips_ouliaris", "johansen"])
def test_moving_average_errors_and_a_changing_variance_are_warned_of(method):
    def notes(x):
        return " ".join(simstudy.test(x, method, lags=1).notes)

    walks = sample(1, 200)[0]
    falling = np.diff(walks, axis=0) * np.where(np.arange(199) < 40, 4, 1)[:, None]
    assert "negatively autocorrelated" in notes(sample(1, 200, theta=-0.5)[0])
    assert "changes over time" in notes(falling.cumsum(axis=0)) and not notes(walks)
