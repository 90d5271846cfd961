"""Running a bundle's jobs by hand, and merging what they return."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import zipfile

import pytest
import xarray as xr

import simstudy
from simstudy.cli import main
from simstudy.clusters import job
from simstudy.store import job_output
from simstudy.store.lease import locked
from tests.clusters.tools import assert_same_run, cli, contents, saved, started, until

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def same_signal_handler_afterwards():
    before = signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGTERM, before)


@pytest.fixture
def four_jobs(priced):
    priced(1800 / 512)


def write(study, out, *overrides, **options):
    return simstudy.write_jobs(study, overrides, scheduler="slurm", out=out, **options)


def run_all(bundle):
    paths = [bundle.folder / "outputs" / f"job-{number}.zip" for number in range(bundle.jobs)]
    for number, path in enumerate(paths):
        assert job.run(bundle.folder / "manifest.json", number, path) == 0
    return paths


def test_jobs_give_the_records_of_one_piece(own, out, four_jobs):
    bundle = write(own.path, out)
    assert bundle.jobs == 4
    run_all(bundle)
    merged = simstudy.merge(out)
    assert (merged.added, merged.duplicates, merged.missing) == (2000, 0, {})
    assert_same_run(out, own.reference)
    cube = xr.open_zarr(out / "cube.zarr")
    assert (cube["replications"] == 1000).all() and (cube["failures"] > 0).all()
    assert write(own.path, out) is None


def test_a_shipped_study_needs_only_the_images_libraries(out, tmp_path):
    overrides = ["replications=3", "grid.n=[50]", "grid.phi=[1]", "grid.theta=[0.5]"]
    bundle = simstudy.write_jobs("lag_selectors", overrides, scheduler="ospool", out=out)
    shutil.unpack_archive(out / "jobs" / "image" / "simstudy.zip", tmp_path / "site")
    assert (tmp_path / "site" / "simstudy" / "clusters" / "job.py").is_file()
    assert "numba==" in (out / "jobs" / "image" / "requirements.txt").read_text()
    refusal = subprocess.run(["sh", bundle.folder / "submit.sh"], capture_output=True, text=True)
    assert refusal.returncode == 2 and "image is missing" in refusal.stderr

    absent = ["dask", "distributed", "jinja2", "matplotlib", "pandas", "tqdm", "xarray", "zarr"]
    code = (
        f"import runpy, sys; sys.modules.update(dict.fromkeys({absent}))\n"
        "runpy.run_module('simstudy.clusters.job', run_name='__main__')"
    )
    command = [sys.executable, "-c", code, "manifest.json", "0", "outputs/0.zip"]
    subprocess.run(command, cwd=bundle.folder, check=True)
    assert simstudy.merge(out).added == 15
    assert not simstudy.load(out)["failures"].any()


def test_a_job_goes_on_after_a_checkpoint_sigterm_and_sigkill(own, out):
    folder = write(own.path, out).folder
    command, result = ["sh", "job.sh", "0", "outputs/0.zip"], folder / "outputs" / "0.zip"
    own.brake()
    assert subprocess.run([*command, "0"], cwd=folder).returncode == 85
    assert saved(result) == len(own.processes()) > 0
    for which, status in [(signal.SIGTERM, 143), (signal.SIGKILL, -9)]:
        before = saved(result)
        with started(*command, cwd=folder) as process:
            until(lambda: saved(result) > before)  # noqa: B023
            process.send_signal(which)
            assert process.wait(60) == status
        if which == signal.SIGTERM:
            assert saved(result) == len(own.processes())  # none lost, and none computed twice
    own.release()
    assert job.run(folder / "manifest.json", 0, result) == 0
    own.brake()
    assert job.run(folder / "manifest.json", 0, result) == 0 and not own.processes()
    assert simstudy.merge(out).duplicates == 0
    assert_same_run(out, own.reference)


def test_a_merge_keeps_no_second_copy_of_a_finished_jobs_records(own, out):
    [path] = run_all(write(own.path, out))
    assert simstudy.merge(out).added == 2000 and not path.exists()
    assert_same_run(out, own.reference)


def test_a_merge_leaves_an_unfinished_output_to_its_job(own, out):
    folder = write(own.path, out).folder
    path = folder / "outputs" / "job-0.zip"
    assert job.run(folder / "manifest.json", 0, path, seconds=0) == job.CHECKPOINTED
    assert 0 < simstudy.merge(out).added == saved(path) < 2000


def test_a_job_runs_in_a_bundle_without_its_empty_folders(own, out):
    folder = write(own.path, out).folder
    (folder / "outputs").rmdir()  # as git leaves it
    subprocess.run(["sh", "job.sh", "0", "outputs/job-0.zip"], cwd=folder, check=True)
    assert simstudy.merge(out).added == 2000


def test_duplicates_are_ignored(own, out, four_jobs):
    outputs = run_all(write(own.path, out))
    shutil.copy(outputs[0], outputs[0].with_name("again.zip"))
    merged = simstudy.merge(out)
    assert (merged.added, merged.duplicates) == (2000, 500)
    assert simstudy.merge(out).added == 0
    assert_same_run(out, own.reference)


def flipped(data):
    return data[:200] + bytes([data[200] ^ 1]) + data[201:]


@pytest.mark.parametrize(
    "spoil", [flipped, lambda data: data[:-40], lambda data: b"<html>", lambda data: b""]
)
def test_a_spoilt_output_is_listed_and_done_again(own, out, four_jobs, spoil, capsys):
    outputs = run_all(write(own.path, out))
    outputs[1].write_bytes(spoil(outputs[1].read_bytes()))
    assert main(["merge", str(out)]) == 0
    said = capsys.readouterr()
    assert "Missing: 500 replications" in said.out and "at n=20: 500-999" in said.out
    assert (f"{outputs[1]} is damaged" in said.err) == bool(outputs[1].stat().st_size)
    assert list(map(saved, run_all(write(own.path, out)))) == [500]
    simstudy.merge(out)
    assert_same_run(out, own.reference)


def test_records_under_a_wrong_name_fail_their_checksum(own, out):
    [path] = run_all(write(own.path, out))
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name != "notes.json"]
        data = [archive.read(name) for name in names]
    job_output.write(path, dict(zip(names, reversed(data), strict=True)), 0, {})
    merged = simstudy.merge(out)
    assert (merged.added, merged.damaged) == (0, [path])


@pytest.mark.parametrize("change", ["seed=1", "grid.n=[20,21]"])
def test_another_studys_output_is_refused(own, out, tmp_path, change, capsys):
    [foreign] = run_all(write(own.path, tmp_path / "other", change))
    shutil.copy(foreign, write(own.path, out).folder / "outputs" / "stray.zip")
    assert main(["merge", str(out)]) == 2
    assert "stray.zip" in capsys.readouterr().err
    assert not any(replications for replications, _, _ in contents(out).values())


def test_an_output_of_a_newer_format_is_named(own, out, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(job_output, "FORMAT", 99)
        run_all(write(own.path, out))
    with pytest.raises(simstudy.InputError, match="newer simstudy"):
        simstudy.merge(out)


def test_jobs_again_takes_in_outputs_and_tops_up(own, out):
    run_all(write(own.path, out, "replications=400"))
    second = write(own.path, out)
    assert second.folder.name == "2" and list(map(saved, run_all(second))) == [1200]
    simstudy.merge(out)
    assert_same_run(out, own.reference)


def test_target_mcse_takes_several_bundles(own, out):
    words, rounds = ["replications=50", "target_mcse=0.01"], 0
    while bundle := write(own.path, out, *words):
        run_all(bundle)
        assert simstudy.merge(out).may_need_more
        rounds += 1
    assert rounds >= 2 and (simstudy.load(out)["mcse"] <= 0.01).all()


def test_merge_runs_no_code_and_jobs_need_no_copy_of_it(own, out, tmp_path):
    trace, code = tmp_path / "ran", tmp_path / "mine.py"
    code.write_text(f"open({str(trace)!r}, 'w')\n" + own.path.with_suffix(".py").read_text())
    bundle = write(shutil.copy(own.path, tmp_path), out)
    code.unlink()
    trace.unlink()
    bare = {"PATH": os.defpath, "TMPDIR": str(tmp_path)}
    subprocess.run(["./job.sh", "0", "outputs/0.zip"], cwd=bundle.folder, env=bare, check=True)
    trace.unlink()
    assert "Merged 2,000 new" in cli("merge", out).stdout
    assert not trace.exists()


def test_a_job_refuses_another_version_and_a_wrong_number(own, out):
    manifest = write(own.path, out).folder / "manifest.json"
    with pytest.raises(simstudy.InputError, match="no job 7"):
        job.run(manifest, 7, out / "x.zip")
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"simstudy": "0.0.1"}))
    with pytest.raises(simstudy.InputError, match=r"written by simstudy 0\.0\.1"):
        job.run(manifest, 0, out / "x.zip")


def test_merge_needs_a_run_that_is_not_in_use(own, out):
    with pytest.raises(simstudy.InputError, match="holds no run"):
        simstudy.merge(out)
    assert not out.exists()
    with pytest.raises(simstudy.InputError, match="merge the run's folder"):
        simstudy.merge(write(own.path, out).folder)
    with locked(out), pytest.raises(simstudy.InputError, match="in use"):
        simstudy.merge(out)


def test_the_printed_commands_survive_the_shell(own, out, capsys):
    words = ["jobs", str(own.path), "title='a; $(b)'", "--scheduler", "slurm", "--out", str(out)]
    assert main(words) == 0
    lines = [shlex.split(line) for line in capsys.readouterr().out.splitlines() if line[:1] == " "]
    assert ["sh", str(out / "jobs" / "1" / "submit.sh")] in lines
    assert ["simstudy", "merge", str(out)] in lines and ["simstudy", *words] in lines
