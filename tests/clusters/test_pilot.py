"""What the pilot of a bundle finds out, and what `jobs --test` measures."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest

import simstudy
from simstudy.clusters import image
from simstudy.core.units import Spec, Unit
from simstudy.engine import pricing

pytestmark = pytest.mark.slow

MEAN = "def mean(rng, x):\n    return {'estimate': x.mean()}\n"


def study(folder, code, **more):
    (folder / "mine.py").write_text(f"import os, time\nimport numpy as np\n{code}\n{MEAN}")
    parts = {
        "dgp": {"name": f"{folder}/mine.py:data"},
        "method": {"name": f"{folder}/mine.py:mean"},
    }
    return {"name": "mine", "grid": {"n": [5]}, "replications": 20} | parts | more


def manifest(bundle):
    return json.loads((bundle.folder / "manifest.json").read_text())


def run_job(bundle):
    subprocess.run(["sh", "job.sh", "0", "outputs/job-0.zip"], cwd=bundle.folder, check=True)


SLEEPER = "def data(rng, n, pause):\n    time.sleep(pause)\n    return rng.random(n)"


def test_each_value_of_an_axis_has_its_own_price(tmp_path):
    """A pause takes at least its length on any machine, so only lower bounds are asserted."""
    config = study(tmp_path, SLEEPER, grid={"n": [5], "pause": [0, 0.2]}, replications=1000)
    assert simstudy.plan(config).core_hours * 3600 >= 200
    bundle = simstudy.write_jobs(config, scheduler="slurm", out=tmp_path / "run", duration="10s")
    units = manifest(bundle)["units"]
    for job in manifest(bundle)["jobs"]:
        pauses = [units[u]["dgp"]["options"]["pause"] * (b - a) for u, a, b in job["work"]]
        assert sum(pauses) <= 10


def test_a_large_grid_is_priced_from_a_sample():
    def unit(n, lags):
        return Unit(0, Spec("d", 1, {}), n, Spec("m", 1, {"lags": lags}), None)

    units = {f"{n}-{lags}": unit(n, lags) for n in (10, 100, 1000) for lags in (1, 2, 4, 8)}
    true = {k: pricing.Price(0, 1e-6 * u.n * u.method.options["lags"], 9) for k, u in units.items()}
    known = {key: price for key, price in true.items() if key not in ("1000-8", "10-1")}
    found = pricing._predicted(known, pricing._features(units))
    for key, price in found.items():
        assert price.method_seconds == pytest.approx(true[key].method_seconds, rel=0.1)
    assert len(found) == 2


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs Linux")
def test_the_users_code_gets_one_core_while_a_bundle_is_written(tmp_path):
    code = (
        "def data(rng, n):\n"
        f"    with open({str(tmp_path / '..' / f'{tmp_path.name}.seen')!r}, 'a') as seen:\n"
        "        print(len(os.sched_getaffinity(0)), os.environ['OMP_NUM_THREADS'], file=seen)\n"
        "    return rng.random(n)"
    )
    before = os.sched_getaffinity(0)
    simstudy.write_jobs(study(tmp_path, code), scheduler="slurm", out=tmp_path / "run")
    assert set((tmp_path.parent / f"{tmp_path.name}.seen").read_text().splitlines()) == {"1 1"}
    assert os.sched_getaffinity(0) == before


@pytest.mark.parametrize("where", ["beside the study", "elsewhere", "relative"])
def test_an_absolute_path_is_warned_of(tmp_path, where, caplog, monkeypatch):
    (home := tmp_path / "study").mkdir()
    monkeypatch.chdir(home)
    table = (tmp_path if where == "elsewhere" else home) / "table.txt"
    table.write_text("1 2 3")
    path = table.name if where == "relative" else str(table)
    code = f"def data(rng, n):\n    return rng.choice(np.loadtxt({path!r}), n)"
    simstudy.write_jobs(study(home, code), scheduler="ospool", out=tmp_path / "run")
    assert (f"reads {table} by its absolute path" in caplog.text) == (where != "relative")


def test_large_data_travels_once_and_not_in_the_manifest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("table.npy", np.random.default_rng(1).random(100_000))
    config = study(tmp_path, "def data(rng, n):\n    return rng.choice(np.load('table.npy'), n)")
    bundle = simstudy.write_jobs(config, scheduler="slurm", out="run")
    assert (bundle.folder / "manifest.json").stat().st_size < 10_000
    simstudy.run(config, ["workers=1"], out="local")

    (tmp_path / "osdf").mkdir()
    monkeypatch.setattr(image, "_osdf_folder", lambda: str(tmp_path / "osdf"))
    other = simstudy.write_jobs(config, scheduler="ospool", out="other")
    [archive] = (tmp_path / "other" / "jobs" / "inputs").iterdir()
    url = f"osdf://{tmp_path}/osdf/{archive.name}"
    assert f"input_files = manifest.json, {url}\n" in (other.folder / "jobs.sub").read_text()

    shutil.move("table.npy", "moved.npy")
    run_job(bundle)
    simstudy.merge("run")
    assert simstudy.load_records("run").equals(simstudy.load_records("local"))


def test_the_full_bundle_is_packed_from_a_test(tmp_path, monkeypatch):
    """The jobs' machine is slow, and needs 600 MB, which the pilot cannot see."""
    code = (
        "def data(rng, n, kind):\n"
        "    if os.environ.get('ON_THE_NODE'):\n"
        "        time.sleep(0.2)\n"
        "        data.table = getattr(data, 'table', None) or [np.ones(75_000_000)]\n"
        "    else:\n"
        "        time.sleep(0.05)\n"
        "    return rng.random(n)"
    )
    config = study(tmp_path, code, grid={"n": [5], "kind": ["a", "b"]}, replications=10_000)
    options = {"scheduler": "slurm", "out": tmp_path / "run"}
    test = simstudy.write_jobs(config, test=True, **options)
    [job] = manifest(test)["jobs"]
    assert len(job["work"]) == 2 and job["seconds"] < 60
    with monkeypatch.context() as patch:
        patch.setenv("ON_THE_NODE", "1")
        run_job(test)
    full = simstudy.write_jobs(config, **options)
    left = sum(stop - start for job in manifest(full)["jobs"] for _, start, stop in job["work"])
    assert left == 20_000 - sum(stop - start for _, start, stop in job["work"])
    assert sum(job["seconds"] for job in manifest(full)["jobs"]) >= 0.2 * left
    memory = int((full.folder / "jobs.sbatch").read_text().split("--mem=")[1].split("M")[0])
    assert 900 <= memory < 2048
