import os
import subprocess
import sys

import pytest

from tests.stores import ROOT

UNCOMPILED = """
import pkgutil
from numba.core.registry import CPUDispatcher
from simstudy.unitroot import kernels

modules = [getattr(kernels, each.name) for each in pkgutil.iter_modules(kernels.__path__)]
found = [value for module in modules for value in vars(module).values()]
found += [cell.cell_contents for f in found for cell in getattr(f, "__closure__", None) or ()]
entries = {f for f in [*found, *kernels.resampling._KERNELS.values()] if type(f) is CPUDispatcher}
print(len(entries), *(f.py_func.__qualname__ for f in entries if not f._cache.has_any()))
"""


@pytest.mark.slow
def test_simstudy_compile_leaves_no_kernel_for_later(tmp_path):
    where = {"cwd": ROOT, "env": os.environ | {"SIMSTUDY_CACHE_DIR": str(tmp_path)}, "text": True}
    subprocess.check_output([sys.executable, "-m", "simstudy", "compile"], **where)
    count, *left = subprocess.check_output([sys.executable, "-c", UNCOMPILED], **where).split()
    assert int(count) > 25
    assert not left


def test_compiling_imports_nothing_that_a_jobs_image_lacks():
    code = "import sys, simstudy.study.compiling; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"psutil", "dask", "distributed", "pandas", "xarray"} & set(loaded)
