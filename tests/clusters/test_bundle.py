"""What a bundle holds: the packing, the queue limits, and text that must stay text."""

import json
import re
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simstudy
from simstudy.clusters import packing
from simstudy.engine.pricing import Price
from simstudy.study.study import load_study
from tests.clusters.tools import AWKWARD

SMALL = ["grid.n=[50]", "grid.a=[0.25]"]


@pytest.fixture(autouse=True)
def no_pilot(priced):
    priced(0.002)


def jobs_of(bundle):
    return json.loads((bundle.folder / "manifest.json").read_text())["jobs"]


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    st.lists(
        st.tuples(st.floats(1e-3, 20), st.lists(st.integers(0, 300), min_size=2, unique=True)),
        min_size=1,
        max_size=4,
    ),
    st.floats(0.5, 100),
)
def test_packing_gives_each_replication_to_one_job(units, seconds):
    costs, missing = {}, {}
    for unit, (cost, edges) in enumerate(units):
        edges = sorted(edges)
        costs[unit,], missing[unit,] = cost, list(map(range, edges[::2], edges[1::2]))
    prices = {unit: Price(0, cost, 20) for (unit,), cost in costs.items()}
    jobs = list(packing.pack(missing, prices, seconds))
    shares = [[(u, r) for u, start, stop in job.work for r in range(start, stop)] for job in jobs]
    wanted = [(unit, r) for (unit,), gaps in missing.items() for gap in gaps for r in gap]
    assert [each for share in shares for each in share] == wanted
    for job, share in zip(jobs, shares, strict=True):
        assert job.seconds == pytest.approx(sum(costs[unit,] for unit, _ in share))
        assert job.seconds <= seconds * (1 + 1e-9) or len(share) == 1
    assert len(jobs) <= 2 * sum(job.seconds for job in jobs) / seconds + 2


@pytest.mark.parametrize(("size", "count"), [(20, 1), (1000, 10)])
def test_only_a_gigabyte_of_output_cuts_a_job_short(size, count):
    jobs = list(packing.pack({("u",): [range(10**7)]}, {"u": Price(0, 1e-6, size)}, 3600))
    assert len(jobs) in (count, count + 1) and max(job.size for job in jobs) <= 1e9 + size


def test_the_disk_is_stated_and_a_full_quota_is_warned_of(out, priced, caplog):
    priced(1e-6, size=40)
    bundle = simstudy.write_jobs(
        "lag_sweep", [*SMALL, "replications=10000000"], scheduler="ospool", out=out
    )
    units = len(load_study("lag_sweep", SMALL).units)
    assert f"records will take about {units * 0.4:.1f} GB" in bundle.instructions
    assert "shorter than --duration" in bundle.instructions
    priced(1e-6, size=400)
    simstudy.write_jobs("lag_sweep", ["replications=1000000"], scheduler="ospool", out=out / "b")
    assert "The records will take about" in caplog.text


@pytest.mark.parametrize("study", ["lag_sweep", "lag_selectors"])
def test_a_hundred_times_the_paper_is_covered(study, out):
    bundle = simstudy.write_jobs(study, ["replications=1000000"], scheduler="ospool", out=out)
    reached = dict.fromkeys(load_study(study).units, 0)
    for job in jobs_of(bundle):
        assert job["seconds"] <= 3 * 3600
        for unit, start, stop in job["work"]:
            assert reached[unit] == start
            reached[unit] = stop
    assert set(reached.values()) == {1_000_000}


@pytest.mark.parametrize(("scheduler", "most"), [("ospool", 20_000), ("slurm", 5_000)])
def test_queue_limits_are_kept(scheduler, most, out):
    words = ["lag_selectors", ["replications=1000000"]]
    bundle = simstudy.write_jobs(*words, scheduler=scheduler, out=out, duration="1s")
    assert bundle.jobs == most and "for the next bundle" in bundle.instructions
    if scheduler == "slurm":
        script = (bundle.folder / "submit.sh").read_text()
        assert " in 0:999 1000:999 2000:999 3000:999 4000:999;" in script
    else:
        text = (bundle.folder / "jobs.sub").read_text()
        assert "max_idle = 2000\n" in text and re.findall("(?m)^queue.*", text) == ["queue 20000"]


def test_the_limits_can_be_lowered_and_the_next_command_keeps_them(out):
    options = {"duration": "1m", "max_jobs": 7, "array_size": 3}
    bundle = simstudy.write_jobs("lag_selectors", scheduler="slurm", out=out, **options)
    assert bundle.jobs == 7 and "--max-jobs 7 --array-size 3" in bundle.instructions
    assert " in 0:2 3:2 6:0;" in (bundle.folder / "submit.sh").read_text()


@pytest.mark.parametrize(("scheduler", "seconds"), [("ospool", 3600), ("htcondor", 600)])
def test_a_default_job_reaches_its_checkpoint(scheduler, seconds, out):
    words = ["lag_selectors", ["replications=1000000"]]
    bundle = simstudy.write_jobs(*words, scheduler=scheduler, out=out)
    found = re.search(r"checkpoint_seconds:(\d+)", (bundle.folder / "jobs.sub").read_text())
    assert int(found[1]) == pytest.approx(seconds, rel=0.05)
    assert max(job["seconds"] for job in jobs_of(bundle)) > 2.5 * seconds


def test_writing_a_bundle_starts_no_dask(out):
    code = (
        "import simstudy, sys\n"
        "simstudy.write_jobs('lag_sweep', sys.argv[2:], scheduler='ospool', out=sys.argv[1])\n"
        "assert not {'distributed', 'xarray'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, out, *SMALL], check=True)


@pytest.mark.parametrize("scheduler", ["ospool", "htcondor", "slurm"])
def test_no_text_of_a_study_and_no_path_reaches_a_submit_file(scheduler, out, tmp_path):
    image = tmp_path / f"TRAP {AWKWARD}.sif"
    image.touch()
    words = [*SMALL, "name='TRAP $(x)'", "title='TRAP\nqueue 9'"]
    bundle = simstudy.write_jobs("lag_sweep", words, scheduler=scheduler, out=out, container=image)
    assert (bundle.folder / "simstudy.sif").samefile(image)
    scripts = [
        p for kind in ("sh", "sub", "sbatch", "dag") for p in bundle.folder.glob(f"*.{kind}")
    ]
    assert len(scripts) == (4 if scheduler == "slurm" else 7)
    assert not any(re.search("TRAP|touch", path.read_text()) for path in scripts)


def test_the_wrapper_runs_any_python_on_one_core(out, tmp_path):
    python = tmp_path / AWKWARD.upper()
    python.write_text('#!/bin/sh\necho "$OMP_NUM_THREADS$NUMBA_NUM_THREADS $*"\n')
    python.chmod(0o755)
    folder = simstudy.write_jobs(
        "lag_sweep", SMALL, scheduler="slurm", out=out, python=python
    ).folder
    done = subprocess.run(["./job.sh", "3", "o"], cwd=folder, capture_output=True, text=True)
    assert done.stderr == "11 -m simstudy.clusters.job manifest.json 3 o\n"


def test_the_studys_cluster_section_gives_defaults(out):
    words = [*SMALL, "cluster=slurm", "cluster.partition=short", "cluster.account=123"]
    bundle = simstudy.write_jobs("lag_sweep", words, scheduler="slurm", out=out, partition="long")
    script = (bundle.folder / "jobs.sbatch").read_text()
    assert "#SBATCH --partition=long\n#SBATCH --account=123\n" in script


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scheduler": "slurn"}, "Did you mean 'slurm'"),
        ({"duration": "30"}, "--duration.*with its unit"),
        ({"duration": "0m"}, "--duration"),
        ({"duration": "11h", "scheduler": "ospool"}, "at most 10h"),
        ({"memory": "lots"}, "--memory"),
        ({"account": 'a"\nqueue 9'}, "--account"),
        ({"account": "a\n"}, "--account"),
        ({"partition": "a --wrap=x"}, "--partition"),
        ({"partition": "a", "scheduler": "htcondor"}, "Slurm only"),
        ({"max_jobs": 0}, "--max-jobs.*whole number"),
        ({"array_size": "2.5"}, "--array-size.*whole number"),
        ({"array_size": 9, "scheduler": "ospool"}, "--array-size is for Slurm only"),
        ({"throttle": 0}, "--throttle.*whole number"),
        ({"rounds": 21}, "--rounds"),
        ({"python": "a\nb"}, "--python"),
        ({"container": "nothing.sif"}, "neither a file nor a URL"),
        ({"container": "osdf:///a/$(x).sif", "scheduler": "ospool"}, "no image URL"),
        ({"container": "osdf:///a.sif"}, "cannot fetch"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(options, message, out):
    with pytest.raises(simstudy.InputError, match=message):
        simstudy.write_jobs("lag_sweep", SMALL, out=out, **{"scheduler": "slurm", **options})
    assert not out.exists()


def test_slurm_refuses_a_folder_it_could_not_log_to(tmp_path):
    with pytest.raises(simstudy.InputError, match="backslash"):
        simstudy.write_jobs("lag_sweep", SMALL, scheduler="slurm", out=tmp_path / "a\\b")
