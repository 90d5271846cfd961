"""The example package: its numbers, and its use once it is installed."""

import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from statsmodels.api import OLS
from statsmodels.tsa.tsatools import detrend

import simstudy
from simstudy.core import records, registry
from simstudy.core.keys import children
from tests.stores import ROOT

PACKAGE = ROOT / "examples" / "simstudy-kss"
KSS = f"{PACKAGE}/simstudy_kss.py:Kss"
PEERS = ROOT.parent / "shared" / "references" / "peers"


def naive(x, trend, lag):
    v = x if trend == "n" else detrend(x, len(trend) - 1)
    times = range(lag + 1, len(v))
    design = [[v[t - 1] ** 3, *(v[t - j] - v[t - j - 1] for j in range(1, lag + 1))] for t in times]
    return OLS([v[t] - v[t - 1] for t in times], np.array(design)).fit().tvalues[0]


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("lag", [0, 1, 4])
def test_the_statistic_is_that_of_a_naive_twin(trend, lag):
    walks = 3 + np.random.default_rng(lag).standard_normal((11, 60)).cumsum(axis=1)
    expected = [naive(x, trend, lag) for x in walks]
    np.testing.assert_allclose(
        simstudy.statistics(walks, KSS, trend=trend, lags=lag), expected, 1e-8
    )


@pytest.mark.skipif(not PEERS.exists(), reason="the peers' data are not ours to ship")
def test_the_statistic_is_that_of_the_r_package():
    rows = pd.read_csv(PEERS / "values.csv").query("test == 'kss'")
    assert len(rows)
    for row in rows.itertuples():
        x = pd.read_csv(PEERS / "data" / f"{row.data}.csv").iloc[:, 0]
        options = dict(word.split("=") for word in row.options.split(";"))
        found = simstudy.statistics(x, KSS, trend=options["trend"], lags=int(options["lags"]))
        assert found == pytest.approx(float(row.value), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("trend", "published"),
    [("n", [-2.82, -2.22, -1.92]), ("c", [-3.48, -2.93, -2.66]), ("ct", [-3.93, -3.40, -3.13])],
)
def test_the_simulated_limit_is_the_papers(trend, published):
    limit = registry.from_file(KSS)(trend=trend).limit()
    assert limit.at(np.array([0.01, 0.05, 0.1])) == pytest.approx(published, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"inference": "asymptotic"},
        {"inference": "simulated"},
        {"inference": "prepivoted"},
        {"inference": "prepivoted", "resampling": "wild"},
    ],
    ids=str,
)
def test_size_and_power_against_smooth_transitions(options):
    shocks = np.random.default_rng(1).standard_normal((2000, 100))
    estar = shocks.copy()
    for t in range(1, 100):
        last = estar[:, t - 1]
        estar[:, t] += last - 0.5 * last * (1 - np.exp(-0.1 * last**2))
    method = registry.from_file(KSS)(draws=39, **options).resolve(100)
    size, power = (
        records.rejects(method.run(x, children(1, range(len(x))), 0.05), 0.05).mean()
        for x in (shocks.cumsum(axis=1), estar[:200])
    )
    assert 0.035 < size < 0.065 and power > 0.6


STUDY = """
replications: 200
exact_pvalues: true
dgp: arma11
method: {name: kss, lags: 1, inference: simulated, draws: 39}
grid: {phi: [1, 0.5], n: [100]}
analysis: {null_at: {phi: 1}}
"""


@pytest.mark.slow
def test_installed_it_works_in_a_study_in_a_bundle_and_on_a_series(tmp_path):
    def sh(script, folder=tmp_path, path=tmp_path / "site"):
        env = os.environ | {"PYTHONPATH": str(path), "PYTHON": sys.executable}
        script = f'simstudy() {{ "$PYTHON" -m simstudy "$@"; }}; {script}'
        done = subprocess.run(
            ["sh", "-ec", script], cwd=folder, env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    shutil.copytree(PACKAGE, tmp_path / "source")
    sh('"$PYTHON" -m pip install -q --no-index --no-deps --no-build-isolation -t site ./source')
    (tmp_path / "kss.yaml").write_text(STUDY)
    np.savetxt(tmp_path / "noise.csv", np.random.default_rng(0).standard_normal(100))

    assert "t_nl" in sh("simstudy list kss")
    said = " ".join(sh("simstudy test noise.csv --method kss --inference simulated").split())
    assert "KSS rejects the null of a unit root" in said
    assert "the evidence is for nonlinear mean reversion around a mean." in said

    sh("simstudy run kss.yaml workers=1 --out local")
    sh("simstudy jobs kss.yaml --scheduler slurm --out bundled")
    sh("simstudy jobs kss.yaml --scheduler slurm --container build --out imaged")
    recipe = tmp_path / "imaged" / "jobs" / "image"
    assert "kss" not in (recipe / "requirements.txt").read_text()  # no index has it
    with zipfile.ZipFile(recipe / "simstudy.zip") as archive:
        archive.extractall(tmp_path / "image")
    assert "adf =" in next(tmp_path.glob("image/simstudy-*/entry_points.txt")).read_text()
    # The job finds the test only where an image would have it.
    sh("sh job.sh 0 outputs/job-0.zip", tmp_path / "bundled" / "jobs" / "1", tmp_path / "image")

    assert "kss" not in registry.METHODS  # merging and analysing do without it
    simstudy.merge(tmp_path / "bundled")
    assert simstudy.export(tmp_path / "bundled") == simstudy.export(tmp_path / "local")
    assert simstudy.load(tmp_path / "bundled")["adjusted_rate"].sel(phi=0.5).item() > 0.8
