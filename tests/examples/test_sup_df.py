"""The example of a right-tailed test in a single file."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from tests.stores import ROOT
from tests.unitroot import naive

SUP_DF = f"{ROOT}/examples/sup_df.py:SupDf"
SHOCKS = np.random.default_rng(0).standard_normal(100)
BUBBLE = 50 + SHOCKS.cumsum() + np.r_[np.zeros(50), 1.2 ** np.arange(20), np.zeros(30)]


def test_the_statistic_is_the_largest_tau_of_the_growing_samples():
    expected = max(naive.adf(BUBBLE[:end], 0, 1)["tau"] for end in range(22, 101))
    assert simstudy.statistics(BUBBLE, SUP_DF) == pytest.approx(expected, abs=1e-8)


def test_the_command_says_it_in_the_tests_own_words(cli, tmp_path):
    pd.DataFrame({"year": range(1901, 2001), "price": BUBBLE}).to_csv("x.csv", index=False)
    words = ["test", "x.csv", "--method", SUP_DF, "--inference", "simulated"]
    said = " ".join(cli(*words, "--plot", "x.png").out.split())
    assert "Sup DF rejects the null of a unit root" in said and "stationar" not in said
    assert "the evidence is for an explosive episode. Tau peaks at 1970." in said
    found = json.loads(cli(*words, "--json").out)
    assert found["details"] == {"peak": 70} and found["critical_values"]["0.05"] > 0
    assert not simstudy.test(SHOCKS, SUP_DF, inference="simulated").reject


def test_its_tail_is_not_reversed_for_a_null_of_white_noise():
    with pytest.raises(simstudy.InputError, match="takes no null_model"):
        simstudy.test(BUBBLE, SUP_DF, inference="simulated", null_model="white_noise")


@pytest.mark.slow
def test_size_adjustment_uses_its_tail_without_its_code(cli, inline):
    """Both cells lie beyond the table, so that only the tail can rank their replications."""
    study = {
        "replications": 400,
        "exact_pvalues": True,
        "dgp": {"name": "arma", "start": 10},
        "method": "sup_df.py:SupDf",
        "grid": {"phi": [1.05, 1.08], "n": [60]},
        "analysis": {"null_at": {"phi": 1.05}},
    }
    file = Path(shutil.copy(ROOT / "examples" / "sup_df.py", "."))
    simstudy.run(study, out="run")
    file.unlink()
    shutil.rmtree("run/cube.zarr")
    cube = simstudy.load("run").squeeze()
    assert (cube["rejection_rate"] == 1).all()
    assert cube["adjusted_rate"].sel(phi=1.08) > 0.9
