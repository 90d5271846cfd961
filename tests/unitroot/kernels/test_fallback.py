"""Without numba's private interfaces, or with its JIT turned off, the numbers are the same."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

WORK = """
import numpy as np
from simstudy.core import keys, registry
x = registry.DGPS["arma"](garch_alpha=0.1).generate_all(keys.streams("x", range(9)), 50)
for name, options in {calls}:
    method = registry.METHODS[name](draws=24, **options).resolve(50)
    print(method.run(x, np.arange(9, dtype=np.uint64), None).tobytes().hex())
"""
CALLS = [("prepivoted", {"lags": 1}), ("adf", {"inference": "simulated"}), ("garch", {})]
UNTRIED = "import numba; numba.version_info = numba.version_info._replace(short=(9, 9))\n"
CHANGES = {
    "a class is gone": "import numba.core.caching as c; del c.CompileResultCacheImpl\n",
    "a method is gone": "import numba.core.caching as c; del c.Cache._index_key\n",
    "a method acts otherwise": UNTRIED + "numba.core.caching.IndexDataCacheFile.load = None\n"
    "numba.core.caching.IndexDataCacheFile.save = None\n",
}


def run(before="", calls=CALLS, **variables):
    code = before + WORK.format(calls=calls)
    env = os.environ | variables
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout, "cannot cache its kernels" in done.stderr


def test_stock_numba_gives_the_same_bits():
    assert run(CHANGES["a class is gone"]) == (run()[0], True)


@pytest.mark.parametrize("change", ["a method is gone", "a method acts otherwise"])
def test_the_check_notices_a_change(change):
    assert run(CHANGES[change], calls=[]) == ("", True)


def test_an_untried_version_that_passes_the_trial_keeps_the_cache():
    assert run(UNTRIED, calls=[]) == ("", False)


def test_disabling_the_jit_changes_nothing(tmp_path):
    assert run(NUMBA_DISABLE_JIT="1", SIMSTUDY_CACHE_DIR=str(tmp_path)) == run()
