"""A note names only what the output shows, and says which row it concerns."""

import numpy as np

import simstudy

WALKS = np.random.default_rng(0).standard_normal((100, 2)).cumsum(axis=0)
WALK = WALKS[:, 0]


def test_a_note_on_another_statistic_comes_only_with_its_row():
    assert "ADF bias rejects too often" in str(simstudy.test(WALK))
    assert "bias" not in str(simstudy.test(WALK, "order"))
    assert "bias" not in str(simstudy.test(WALKS, correction="none"))


def test_a_note_on_one_row_of_several_says_which():
    [note] = simstudy.test(WALK, trend="all").notes
    assert note.startswith("With trend ct: ADF tau rejects too often")
    [note] = simstudy.test(WALK, "order", trend="ct", max_order=1).notes
    assert note.startswith("In the level: ADF tau rejects too often")


def test_the_overview_shows_each_test_that_its_verdict_names():
    noise = np.random.default_rng(0).standard_normal(251)
    result = simstudy.test((noise[1:] - 0.8 * noise[:-1]).cumsum(), "overview", outer_draws=20)
    for title in "Wild ADF (BIC)", "Wild ADF (MAIC)", "KPSS (1 lag)":
        assert title in result.conclusion and f"\n{title}  " in str(result)
