import numpy as np
import pytest

import simstudy
from tests.stores import ROOT

MAP = {"kind": "heat_map", "x": "phi", "y": "n"}


@pytest.fixture(scope="module")
def cube():
    return simstudy.load(ROOT / "results" / "ar1_bias")


def test_panels_share_colours_that_diverge_from_the_ideal(cube, figure_of):
    figure, _ = figure_of(cube, **MAP, value="coverage", panels=["method"], percent=True)
    first, second, bar = figure.axes
    expected = cube["coverage"].sel({"method": "corrected"}).squeeze().transpose("n", "phi")
    np.testing.assert_array_equal(second.images[0].get_array(), expected)
    assert second.texts[1].get_text() == f"{100 * expected[0, 1]:.1f}"
    assert first.images[0].get_clim() == second.images[0].get_clim()
    assert np.mean(first.images[0].get_clim()) == pytest.approx(0.95)
    assert bar.get_ylim()[1] <= 1


def test_a_reference_that_varies_is_subtracted_for_the_colours(cube, figure_of):
    figure, _ = figure_of(cube, **MAP, value="mean_estimate", reference="truth")
    bias = cube["bias"].isel(method=0).transpose("n", "phi")
    np.testing.assert_allclose(figure.axes[0].images[0].get_array(), bias)
    assert figure.axes[1].get_ylabel() == "Mean estimate less Truth"


def test_failed_and_absent_cells_differ(coins, figure_of):
    cube = coins(grid={"fails": [0, 1], "power": [0.2, 0.9]}, where="fails == 0 or power < 0.5")
    figure, notes = figure_of(cube, kind="heat_map", x="fails", y="power")
    texts = {words.get_position(): words.get_text() for words in figure.axes[0].texts}
    assert (texts[1, 0], (1, 1) in texts, len(texts)) == ("×", False, 3)
    assert "every replication failed. A blank cell has no value." in notes
