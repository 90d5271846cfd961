"""Results as objects: their pickles, and the mapping of many."""

import subprocess
import sys

import numpy as np

import simstudy
from tests.stores import ROOT

# The file holds three results of release 0.2.0 (DF-GLS, the order, and DF-GLS on two series), each
# with what its `to_dict` gave. A fresh process has imported none of the modules that it names.
LOAD = """
import pickle, sys
(one, old_one), (order, old_order), (many, old_many) = pickle.load(open(sys.argv[1], "rb"))
assert old_one.items() <= one.to_dict().items() and many.to_dict() == old_many
assert order.order == old_order["order"] and order.to_dict()["details"] == {}
assert f"{one.statistic:.4f}" in str(one) and "dfgls tau" in str(many) and "level" in str(order)
one.plot()
"""


def test_results_pickled_by_release_0_2_load_and_print():
    pickled = ROOT / "tests" / "data" / "release_0_2_0" / "results.pickle"
    done = subprocess.run([sys.executable, "-c", LOAD, pickled], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_corrected_series_that_needed_no_more_draws_keeps_a_flat_table():
    walks = np.random.default_rng(0).standard_normal((50, 2)).cumsum(axis=0)
    for result in simstudy.test(walks, "adf", inference="simulated").values():
        assert result.parts and not any(part.parts for part in result.parts)
