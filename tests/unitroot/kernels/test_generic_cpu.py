import os
import subprocess
import sys

import pytest

from tests.stores import ROOT

SCRIPT = """
import hashlib
from numba.core.registry import cpu_target
from simstudy.engine.compute import compute
from simstudy.study.study import load_study

words = ["grid.phi=[0.97]", "grid.theta=[-0.5]", "grid.n=[90]", "grid.trend=[n,ct]"]
for unit in load_study("lag_selectors", words).units.values():
    print(hashlib.sha256(compute(unit, range(12)).piece.table.tobytes()).hexdigest())
print(cpu_target.target_context.codegen().magic_tuple()[1:])
"""


@pytest.mark.slow
def test_a_cpu_without_avx2_or_fma_gives_the_same_bits():
    native, generic = (
        subprocess.check_output(
            [sys.executable, "-c", SCRIPT], cwd=ROOT, env=os.environ | cpu, text=True
        ).splitlines()
        for cpu in ({}, {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""})
    )
    assert generic.pop() == "('generic', '')"
    assert generic == native[:-1]
    assert len(set(generic)) == 10
