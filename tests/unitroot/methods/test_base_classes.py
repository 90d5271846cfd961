"""What a subclass of the public base classes owns, and what it gets for nothing."""

import pickle
import subprocess
import sys
from typing import Literal, get_args

import numpy as np
import pytest

import simstudy
from simstudy.core import records, registry
from simstudy.core.keys import children
from simstudy.unitroot import AutoregressiveTest, JointTest
from simstudy.unitroot.parts.null_models import Scheme

SHOCKS = np.random.default_rng(0).standard_normal((2000, 100))


class Breitung(AutoregressiveTest):
    statistic: Literal["rho"] = "rho"

    def values(self, x, lags):
        y = x.detrended()[0].rows
        return (y.cumsum(axis=1) ** 2).sum(axis=1) / (x.n**2 * (y**2).sum(axis=1))


class Quarterly(AutoregressiveTest):
    """The coefficient of Dickey, Hasza and Fuller's test."""

    null_hypothesis = "a seasonal unit root"
    alternative = "seasonal stationarity"

    statistic: Literal["bias"] = "bias"

    def values(self, x, lags):
        y = x.detrended()[0].rows
        return x.n * ((y[:, 4:] - y[:, :-4]) * y[:, :-4]).sum(axis=1) / (y[:, :-4] ** 2).sum(axis=1)

    def null_series(self, shocks):
        return shocks.reshape(len(shocks), -1, 4).cumsum(axis=1).reshape(shocks.shape)


class Trace(JointTest):
    """The sum of the squared canonical correlations of changes and lagged levels."""

    tail = "upper"
    null_hypothesis = "no cointegration"
    alternative = "at least one relation"

    statistic: Literal["trace"] = "trace"

    def values(self, x, lags):
        both = np.diff(x.systems, axis=1), x.systems[:, :-1]
        a, b = (np.linalg.qr(y - y.mean(axis=1, keepdims=True))[0] for y in both)
        return x.n * ((a.mT @ b) ** 2).sum(axis=(1, 2))


def rate(model, data, **options):
    method = model(draws=39, **options).resolve(100)
    return records.rejects(method.run(data, children(1, range(len(data))), 0.05), 0.05).mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"inference": "asymptotic"},
        {"inference": "simulated"},
        {"lags": "balc", "outer_draws": 20},
        *({"inference": "prepivoted", "resampling": scheme} for scheme in get_args(Scheme)),
    ],
    ids=str,
)
def test_a_new_statistic_gets_every_inference_and_scheme(options):
    assert rate(Breitung, SHOCKS.cumsum(axis=1), **options) == pytest.approx(0.05, abs=0.025)
    assert rate(Breitung, SHOCKS[:50], **options) > 0.6


def test_a_seasonal_test_is_judged_under_its_own_null():
    seasonal_walks = Quarterly().null_series(SHOCKS)
    assert rate(Quarterly, seasonal_walks, inference="simulated", lags=0) == pytest.approx(
        0.05, abs=0.015
    )
    said = simstudy.test(SHOCKS[0], Quarterly, inference="simulated").conclusion
    assert "null of a seasonal unit root" in said and "for seasonal stationarity." in said
    with pytest.raises(simstudy.InputError, match="bootstrap draws under a unit root"):
        simstudy.test(SHOCKS[0], Quarterly, inference="prepivoted")


def test_a_joint_test_gets_whole_data_sets():
    walks = SHOCKS.reshape(1000, 100, 2).cumsum(axis=1)
    assert rate(Trace, walks, inference="simulated", lags=0) == pytest.approx(0.05, abs=0.02)
    together = walks[0, :, :1] + SHOCKS[:2].T
    said = str(simstudy.test(together, Trace, inference="simulated"))
    assert "the evidence is for at least one relation" in " ".join(said.split())
    assert f"100 values; first {together[0, 1]:.8g}, last {together[-1, 1]:.8g}" in said


HEAD = (
    "from simstudy.unitroot import *\nclass Mine(AutoregressiveTest):\n    statistic: str = 't'\n"
)
VALUES = "    def values(self, x, lags): return x.rows[:, -1]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD, "My.py:Mine must define values"),
        (HEAD + VALUES + "    tail = 'right'", "must be lower, upper or both"),
        (HEAD + VALUES + "    tail = 'upper'", "must say what a rejection is evidence for"),
        (HEAD + VALUES.replace("[:, -1]", ""), "one number for each"),
        ("def Mine(rng, x): pass", "is not a test of a series"),
        ("class Mines: pass", "Did you mean 'Mines'"),
        ("1 / 0", "cannot import My.py: ZeroDivisionError"),
    ],
)
def test_a_faulty_class_is_a_named_error(cli, tmp_path, text, message):
    (tmp_path / "My.py").write_text(text)
    np.savetxt("x.csv", SHOCKS[0])
    done = cli("test", "x.csv", "--method", "My.py:Mine", "--inference", "simulated")
    assert done.code == 2 and message in done.err


def test_capitals_in_a_tests_own_names_and_values_are_kept(cli, tmp_path):
    fields = "    kernel: Literal['flat', 'Parzen'] = 'flat'\n"
    (tmp_path / "My.py").write_text("from typing import Literal\n" + HEAD + fields + VALUES)
    np.savetxt("x.csv", SHOCKS[0])
    words = "method=My.py:Mine statistic=Z_a kernel=Parzen inference=SIMULATED --json"
    done = cli("test", "x.csv", *words.split())
    assert '"statistic_name": "Z_a"' in done.out, done.err


OWN_STUDY = """
import sys, simstudy

def loaded():
    return [name for name in ("numba", "simstudy.unitroot") if name in sys.modules]

assert not loaded()
open("own.py", "a").write('''
def spy(rng, x):
    import sys
    assert "numba" not in sys.modules and "simstudy.unitroot" not in sys.modules
    return rng.random()

def noise(rng, n, mean):
    return mean + rng.standard_normal(n)
''')
study = {
    "replications": 20, "workers": 1, "exact_pvalues": True,
    "dgp": "own.py:noise", "method": "own.py:spy",
    "grid": {"n": [10], "mean": [0, 1]}, "analysis": {"null_at": {"mean": 0}},
}
assert simstudy.run(study, out="run")["failures"].sum() == 0
simstudy.write_report("run")
assert not loaded(), loaded()
"""


@pytest.mark.slow
def test_a_study_of_ones_own_functions_loads_neither_the_toolbox_nor_numba(tmp_path):
    done = subprocess.run([sys.executable, "-c", OWN_STUDY], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_a_stored_function_still_finds_the_result_classes_by_their_released_names():
    for module, name in (("result", "Result"), ("many", "Results")):
        found = pickle.loads(f"csimstudy.series.{module}\n{name}\n.".encode())
        assert found is getattr(simstudy, name) and found.__module__ == f"simstudy.series.{module}"


@pytest.mark.parametrize("name", ["sequential", "prepivoted"])
def test_a_class_stands_for_its_installed_name(name):
    walk = SHOCKS[0].cumsum()
    by_class = simstudy.test(walk, registry.METHODS[name], draws=40)
    assert str(by_class) == str(simstudy.test(walk, name, draws=40))
