"""One series is interpreted before anything is compiled, and gets the same bits."""

import os
import subprocess
import sys

import numpy as np
import pytest

import simstudy
from tests.unitroot import naive

SERIES = naive.sample(1, 83, 0.9)[0] + 0.1
CALLS = [
    ("adf", {"trend": "ct"}),
    ("adf", {"trend": "n", "lags": "gts"}),
    ("adf", {"lags": "bic"}),
    ("pp", {"trend": "ct", "lags": "auto"}),
    ("kpss", {}),
    ("ers", {"trend": "ct"}),
    ("ngperron", {"lags": "maic"}),
    ("zivot_andrews", {"break_in": "both"}),
]
SCRIPT = f"""
import simstudy
from simstudy.core.cache import COMPILED_HERE
from simstudy.unitroot.kernels import interpreted
calls = {CALLS}
with interpreted.allowed(1000):
    print([simstudy.test({SERIES.tolist()}, name, **options).to_dict() for name, options in calls])
print(COMPILED_HERE)
"""


@pytest.mark.slow
def test_the_asymptotic_tests_compile_nothing_and_give_the_compiled_bits(tmp_path):
    empty = os.environ | {"SIMSTUDY_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=empty, capture_output=True, text=True)
    expected = [simstudy.test(SERIES, name, **options).to_dict() for name, options in CALLS]
    assert done.stdout.splitlines() == [str(expected), "[]"], done.stderr


@pytest.mark.slow
def test_the_first_overview_goes_without_the_screen_and_is_the_same(tmp_path):
    x, cache = np.random.default_rng(0).standard_normal(80).cumsum(), tmp_path / "cache"
    np.savetxt(tmp_path / "x.csv", x)
    words = [sys.executable, "-m", "simstudy", "test", tmp_path / "x.csv", "--json"]
    printed = subprocess.check_output(words, env=os.environ | {"SIMSTUDY_CACHE_DIR": str(cache)})
    assert b'"balc"' in printed
    assert list(cache.rglob("*drawn_taus*.nbi")) and not list(cache.rglob("*screened_taus*.nbi"))
    simstudy.test(x, "balc")  # puts the screen in the usual cache
    assert printed == subprocess.check_output(words)
