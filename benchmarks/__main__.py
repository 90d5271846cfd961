"""`make bench`: the figures of docs/speed.md, in one run. It needs an otherwise idle machine."""

import os
import sys

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"  # before NumPy starts its thread pool

from benchmarks import (  # noqa: E402
    bubble,
    draws,
    garch,
    own_study,
    paper,
    paths,
    r_calls,
    reading,
    replications,
    runs,
    several_series,
    timing,
    vectors,
)

SECTIONS = {
    "own_study": own_study.main,
    "r_calls": r_calls.main,
    "paper": paper.main,
    "paths": paths.main,
    "replications": replications.main,
    "draws": draws.main,
    "runs": runs.main,
    "vectors": vectors.main,
    "garch": garch.main,
    "bubble": bubble.main,
    "cointegration": several_series.speed,
    "reading": reading.main,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"no section {', '.join(sorted(unknown))}: choose from {', '.join(SECTIONS)}")
    print(timing.machine(), end="\n\n", flush=True)
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
        print(flush=True)
