import collections
import dataclasses
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.core import failure, keys
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store
from simstudy.usercode.returns import ReplicationError, result

Fit = collections.namedtuple("Fit", "estimate se")
Test = collections.namedtuple("Test", "t p")
Test.__test__ = False


@dataclasses.dataclass
class Interval:
    lower: float
    upper: float


@pytest.mark.parametrize(
    ("returned", "fields", "columns"),
    [
        ({"estimate": 2, "pvalue": 0.5, "steps": 7}, {"pvalue": 0.5}, {"estimate": 2, "steps": 7}),
        ({"a": Fit(1, 2), "b": {"pvalue": 1}}, {}, {"a.estimate": 1, "a.se": 2, "b.pvalue": 1}),
        (Fit(1, 0.5), {}, {"estimate": 1, "se": 0.5}),
        (Test(1, 0.5), {"statistic": 1, "pvalue": 0.5}, {}),
        (Interval(-math.inf, 3), {}, {"lower": -math.inf, "upper": 3}),
        (pd.Series({"estimate": 1.5}), {}, {"estimate": 1.5}),
        ({"estimate": np.array(1.5), "se": None}, {}, {"estimate": 1.5, "se": math.nan}),
        ({"statistic": -2, "converged": True}, {"statistic": -2}, {"converged": 1}),
    ],
)
def test_what_a_method_may_return(returned, fields, columns):
    np.testing.assert_equal(result("f", returned)[:2], (fields, columns))


@pytest.mark.parametrize(
    ("returned", "error", "message"),
    [
        ({"estimate": math.nan}, ReplicationError, "f returned estimate = nan"),
        ({"a": {"estimate": math.inf}}, ReplicationError, "a.estimate = inf"),
        ({"estimate": 1, "se": -1}, ReplicationError, "se = -1"),
        ({"a": Interval(2, 1)}, ReplicationError, "a.lower = 2.0, above a.upper = 1.0"),
        ({"estimate": 1, "pvalue": math.nan}, ReplicationError, "pvalue = nan"),
        ({}, simstudy.InputError, "must return a p-value"),
        ({"estimate": np.eye(2)}, simstudy.InputError, "a vector for 'estimate'"),
        ({"a": {"b": {"se": 1}}}, simstudy.InputError, "a vector for 'a.b'"),
        ({"a": {"se": 1}, "a.se": 2}, simstudy.InputError, "'a.se' twice"),
        ({0: 1.0}, simstudy.InputError, "the key 0"),
        ({"statistic": 1, "p_value": 0.1}, simstudy.InputError, "under 'pvalue', not 'p_value'"),
    ],
)
def test_what_it_may_not(returned, error, message):
    with pytest.raises(error, match=message):
        result("f", returned)


def test_estimates_are_stored_as_columns(cli, inline):
    Path("my.py").write_text(
        "def draw(rng, n):\n"
        "    return rng.standard_normal(n)\n"
        "def first(rng, x):\n"
        "    rare = {'rare': x[2]} if x[2] > 0 else {}\n"
        "    return {'mu': {'estimate': x[0] if x[1] < 1 else float('nan')}, **rare}\n"
    )
    Path("s.yaml").write_text('{replications: 30, dgp: "my.py:draw", method: "my.py:first"}')
    assert cli("run", "s.yaml", "+grid.n=[3]", "chunk_size=4").code == 0
    [unit] = Manifest.read(Path("runs/s")).units
    stored = Store(Path("runs/s")).read(unit)
    streams = keys.generators([2024, ["draw", {}], 3], range(30))
    x = np.array([rng.standard_normal(3) for rng in streams])
    ok = x[:, 1] < 1
    expected = {
        "mu.estimate": np.where(ok, x[:, 0], np.nan),
        "rare": np.where(ok & (x[:, 2] > 0), x[:, 2], np.nan),
    }
    np.testing.assert_equal(stored.columns, expected)
    np.testing.assert_equal(stored.table["status"], np.where(ok, failure.NONE, failure.EXCEPTION))
    assert set(stored.messages.values()) == {"my.py:first returned mu.estimate = nan"}
    assert np.isnan(stored.table["pvalue"]).all()
    assert (stored.table["reject"] == -1).all()


def test_an_estimate_that_would_be_read_as_a_test_is_warned_of(cli, inline, caplog):
    study = {"dgp": lambda rng: 1.0, "method": lambda rng, x: (x, 0.1), "truth": 1}
    simstudy.run(study, {"replications": 2})
    assert "no method returned {'estimate': ...}" in caplog.text
