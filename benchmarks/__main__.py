"""`make bench`: every figure in docs/speed.md, in one run. It needs an otherwise idle machine."""

import os
import sys

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # before NumPy starts its thread pool

from benchmarks import draws, driver, garch, paths, runs  # noqa: E402

SECTIONS = {
    "paths": paths.main,
    "driver": driver.main,
    "draws": draws.main,
    "runs": runs.main,
    "garch": garch.main,
    "tests": paths.tests,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
        print(flush=True)
