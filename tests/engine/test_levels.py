"""A level that only some methods of a folder were asked for never locks out the others."""

from pathlib import Path

import pytest

import simstudy
from simstudy.unitroot.methods.adf import Adf
from simstudy.unitroot.methods.prepivoted import Prepivoted
from tests.stores import stored

STUDY = """
replications: 6
dgp: arma11
methods:
  table: {name: adf, lags: 1}
  stops: {name: prepivoted, lags: 1, draws: 40}
  balc: {draws: 20, outer_draws: 20}
grid: {n: [30]}
"""


@pytest.fixture
def run(cli, inline):
    """Run the study, and give the count of replications computed."""
    Path("s.yaml").write_text(STUDY)

    def call(*words):
        inline.clear()
        simstudy.run("s.yaml", words)
        return sum(len(span) for _, span in inline)

    return call


def planned(level):
    return simstudy.load("runs/s")["planned"].sel(level=level).values.ravel().tolist()


def test_the_original_command_goes_on_after_a_larger_level_for_one_method(run):
    assert [run(), run("grid.method=[table]", "levels=[0.1]"), run()] == [18, 0, 0]
    assert run("replications=7") == 3
    assert (planned(0.05), planned(0.1)) == ([7, 7, 7], [7, 0, 0])
    assert run("grid.method=[balc]", "levels=[0.1]") == 6
    assert run("replications=7") == 1
    with pytest.raises(simstudy.InputError, match=r"largest of levels is 0\.05 there and 0\.1 "):
        run("levels=[0.1]")


def test_a_level_of_the_folder_that_a_method_cannot_decide_is_left_out(run, monkeypatch):
    def check_levels(self, levels):
        if min(levels) < 0.05:
            raise simstudy.InputError("beyond the table")

    monkeypatch.setattr(Adf, "check_levels", check_levels)
    assert [run(), run("grid.method=[stops]", "levels=[0.025]"), run()] == [18, 0, 0]
    assert planned(0.025) == [0, 6, 0]


def test_a_method_that_has_learnt_to_stop_early_tops_up_as_it_began(run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Prepivoted, "stops_early", False)
        run("grid.method=[stops]")
    before = stored("runs/s")
    assert run("grid.method=[stops]", "replications=7", "levels=[0.1]") == 1
    assert before.items() < stored("runs/s").items()
