"""An estimator study from a script's own closures: real workers, real kills and a real job."""

import os
import signal
import subprocess
import sys

import pandas as pd
import pytest

import simstudy
from tests.engine.test_faults import wait_for_progress
from tests.stores import stored

SCRIPT = """\
import json, os, sys, time
import numpy as np
import simstudy

# Over 256 kB, so that a worker has to ask for it.
POPULATION = np.random.default_rng(1).standard_t(5, 40_000)
noise = np.random.default_rng()

def regression(errors):
    def sample(rng, size, slope):
        time.sleep(float(os.environ.get("PAUSE", 0)))
        x = rng.standard_normal(size)
        y = slope * x + errors(rng, size)
        y[rng.random(size) < 0.2] = np.nan
        return {"x": x, "y": y}
    return sample

def complete_cases(rng, data):
    seen = ~np.isnan(data["y"])
    (slope, level), v = np.polyfit(data["x"][seen], data["y"][seen], 1, cov=True)
    rare = {"rare": rng.random()} if slope > 1.5 else {}
    se = v[0, 0] ** 0.5
    return {"slope": {"estimate": slope, "se": se}, "level": {"estimate": level}, **rare}

def imputed(rng, data, slope):
    gaps = np.isnan(data["y"])
    data["y"][gaps] = noise.standard_normal(gaps.sum())
    estimate = np.polyfit(data["x"], data["y"], 1)[0] if gaps.any() else np.nan
    return {"slope": {"estimate": estimate}, "error": estimate - slope}

study = {
    "dgps": {
        "normal": regression(lambda rng, size: rng.standard_normal(size)),
        "resampled": regression(lambda rng, size: rng.choice(POPULATION, size)),
    },
    "methods": [imputed, complete_cases],
    "grid": {"size": [10], "slope": [1]},
    "replications": 300,
}
out, overrides = sys.argv[1], json.loads(sys.argv[2])
if out == "bundle":
    simstudy.write_jobs(study, scheduler="slurm", out=out)
else:
    simstudy.run(study, overrides, out=out)
"""


@pytest.mark.slow
def test_the_same_records_across_chunk_sizes_kills_and_a_bundle(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)

    def start(out, overrides, **environment):
        command = [sys.executable, script, out, overrides]
        options = {"cwd": tmp_path, "env": os.environ | environment, "stderr": subprocess.PIPE}
        return subprocess.Popen(command, start_new_session=True, text=True, **options)

    def finish(out, overrides="{}"):
        process = start(out, overrides)
        said = process.communicate(timeout=900)[1]
        assert process.returncode == 0, said

    finish("whole", '{"workers": 1}')
    counts = []
    for size in (3, 11):
        process = start("killed", f'{{"workers": 1, "chunk_size": {size}}}', PAUSE="0.1")
        try:
            wait_for_progress(tmp_path / "killed", process)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
            process.communicate()
        counts.append(len(stored(tmp_path / "killed")))
    assert 0 < counts[0] < counts[1] < 1200
    finish("killed", '{"workers": 2, "chunk_size": 17}')
    finish("bundle")
    script.unlink()
    job = ["sh", "job.sh", "0", "outputs/job-0.zip"]
    subprocess.run(job, cwd=tmp_path / "bundle/jobs/1", check=True)
    assert simstudy.merge(tmp_path / "bundle").added == 1200

    whole = simstudy.load_records(tmp_path / "whole")
    assert 0 < whole["rare"].count() < 200
    assert 0 < (whole["status"] != "ok").sum() < 200
    assert whole["slope.estimate"].nunique() == (whole["status"] == "ok").sum()
    for other in ("killed", "bundle"):
        assert stored(tmp_path / other) == stored(tmp_path / "whole")
        pd.testing.assert_frame_equal(
            simstudy.load_records(tmp_path / other), whole, check_exact=True
        )
