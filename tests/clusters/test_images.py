"""The recipe of an image, its name, and its way to OSDF. A script stands in for Apptainer here."""

import getpass
import importlib.metadata
import os
import re
import subprocess
from pathlib import Path

import pytest

import simstudy
from simstudy.clusters import image, packages, templates

SMALL = ["grid.n=[50]", "grid.a=[0.25]"]
TOOLS = {
    "apptainer": 'env | grep -E "TMPDIR|APPTAINER|PYTHONPATH" | sort; echo built >"$2"',
    "condor_submit": 'echo "$@"',
}


@pytest.fixture
def osdf(tmp_path, monkeypatch):
    """As on an access point, which shows a neighbour's folders too."""
    for name in ("ap20", "ap21"):
        (tmp_path / name / "data" / getpass.getuser()).mkdir(parents=True)
    monkeypatch.setattr(image, "_OSDF_ROOT", tmp_path)
    monkeypatch.setattr(image.socket, "gethostname", lambda: "ap21.example")
    return tmp_path / "ap21" / "data" / getpass.getuser()


@pytest.fixture
def sh(tmp_path):
    for name, text in TOOLS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    profile = {"PATH": f"{tmp_path}:{os.defpath}", "HOME": str(tmp_path), "PYTHONPATH": "/host"}

    def run(script, status=0):
        done = subprocess.run(["sh", script], env=profile, capture_output=True, text=True)
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    return run


def write(out, study="lag_sweep", words=SMALL, **options):
    return simstudy.write_jobs(study, words, scheduler="ospool", out=out, **options)


def named(bundle):
    return re.search("  image = (.*)", (bundle.folder / "jobs.sub").read_text())[1]


def test_the_build_keeps_the_pools_policy_and_ends_in_osdf(osdf, out, sh, tmp_path):
    bundle = write(out)
    assert "build.sh" in bundle.instructions
    assert "image is missing" in sh(bundle.folder / "submit.sh", 2)
    said = sh(out / "jobs/image/build.sh").splitlines()
    folders = [f"{name}={tmp_path}/tmp" for name in ("APPTAINER_CACHEDIR", "APPTAINER_TMPDIR")]
    assert set(said[:-1]) == {*folders, f"TMPDIR={tmp_path}/tmp", "APPTAINER_IGNORE_PROOT=1"}
    [built] = osdf.iterdir()
    assert named(bundle) == f"osdf://{built}"
    assert sh(bundle.folder / "submit.sh") == "jobs.sub\n"
    assert "never replaced" in sh(out / "jobs/image/build.sh")

    another_run = write(tmp_path / "another")
    assert named(another_run) == named(bundle) and "build.sh" not in another_run.instructions


def test_an_edit_is_kept_and_gives_a_new_name(osdf, out, sh):
    first, recipe = write(out), out / "jobs" / "image"
    sh(recipe / "build.sh")
    lines = (recipe / "requirements.txt").read_text().splitlines()
    kept = [line for line in lines if not line.startswith(("scipy", "pyyaml"))]
    (recipe / "requirements.txt").write_text("\r\n".join([*kept, "SciPy>=1.13", "mine  # why"]))
    with (recipe / "simstudy.def").open("a") as file:
        file.write("%labels\n    Mine yes\n")
    assert "image is missing" in sh(first.folder / "submit.sh", 2)
    new = sh(recipe / "build.sh").split()[-1]
    assert sh(first.folder / "submit.sh") == f"image=osdf://{new} jobs.sub\n"

    for _ in range(2):
        assert named(write(out)) != named(first)
        lines = (recipe / "requirements.txt").read_text().splitlines()
        assert lines == [*kept, "SciPy>=1.13", "mine  # why"]
        assert "Mine yes" in (recipe / "simstudy.def").read_text()


def test_an_upgrade_reaches_what_was_not_edited(osdf, out, monkeypatch):
    recipe, render = out / "jobs" / "image", templates.render
    write(out)
    monkeypatch.setattr(packages, "pinned", lambda names: ["numba==99"])
    monkeypatch.setattr(templates, "render", lambda *given: render(*given) + "# second\n")
    write(out)
    assert (recipe / "requirements.txt").read_text().splitlines()[1:] == ["numba==99"]
    assert (recipe / "simstudy.def").read_text().endswith("# second\n")

    (recipe / "simstudy.def").write_text("mine")
    monkeypatch.setattr(templates, "render", lambda *given: render(*given) + "# third\n")
    write(out)
    assert (recipe / "simstudy.def").read_text() == "mine"
    assert (recipe / "simstudy.def.new").read_text().endswith("# third\n")


def test_a_recipe_of_the_first_release_loses_nothing(osdf, out):
    write(out)
    recipe = out / "jobs" / "image"
    (recipe / ".written.json").unlink()
    (recipe / "requirements.txt").write_text("llvmlite==0.1\nnumba==0.1\narch==7.2\n")
    (recipe / "simstudy.def").write_text("of 0.1.0")
    write(out)
    pins = (recipe / "requirements.txt").read_text().split()
    assert {"arch==7.2", f"numba=={importlib.metadata.version('numba')}"} < set(pins)
    assert "numba==0.1" not in pins and (recipe / "simstudy.def.old").read_text() == "of 0.1.0"


@pytest.mark.slow
def test_the_packages_of_a_users_functions_are_listed(osdf, out, tmp_path, monkeypatch):
    lacking = []
    monkeypatch.setattr(packages.log, "warning", lambda text, module: lacking.append(module))
    (tmp_path / "helper.py").write_text(
        "def later():\n    from dateutil import tz\n    import nowhere"
    )
    (tmp_path / "mine.py").write_text("import json, helper, jinja2.ext\ndef f(rng, x): return 0.5")
    (tmp_path / "s.yaml").write_text("dgp: arma11\nmethod: {name: 'mine.py:f'}\ngrid: {n: [50]}")
    write(out, tmp_path / "s.yaml", [])
    pins = (out / "jobs/image/requirements.txt").read_text().split()
    for name in ("jinja2", "markupsafe", "python-dateutil"):
        assert f"{name}=={importlib.metadata.version(name)}" in pins
    assert not [pin for pin in pins if pin.startswith(("json", "helper", "dask", "nowhere"))]
    assert lacking == ["nowhere"]


@pytest.mark.slow
def test_so_are_those_of_a_function_that_is_given_as_an_object(osdf, out):
    made = {"__name__": "__main__"}
    exec("import tqdm\ndef f(rng, x): return 1 / len(tqdm.__version__)", made)
    bundle = write(out, {"dgp": "arma11", "method": made["f"], "grid": {"n": [20]}}, [])
    pins = (out / "jobs/image/requirements.txt").read_text()
    assert "tqdm==" in pins and "cloudpickle==" in pins
    assert "simstudy.write_jobs(" in bundle.instructions


def test_a_package_from_a_folder_is_not_taken_for_its_namesake_on_the_index(tmp_path, monkeypatch):
    info = tmp_path / "private-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: private\nVersion: 1.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert packages.is_from_an_index("private")
    (info / "direct_url.json").write_text('{"url": "file:///private", "dir_info": {}}')
    assert not packages.is_from_an_index("private")


@pytest.mark.parametrize("name", ["", "v1.sif"])
def test_an_osdf_address_has_a_recipe_too(name, out, sh, tmp_path):
    (tmp_path / "project").mkdir()
    bundle = write(out, container=f"osdf://{tmp_path}/project/{name}")
    assert "image is missing" in sh(bundle.folder / "submit.sh", 2)
    assert "APPTAINER_TMPDIR" in sh(out / "jobs/image/build.sh")
    [built] = (tmp_path / "project").iterdir()
    assert named(bundle) == f"osdf://{built}" and built.name.startswith(name or "simstudy-")


def test_your_own_image_goes_through_osdf_under_the_name_of_its_content(osdf, out, sh, tmp_path):
    for content in ("one", "two"):
        (tmp_path / "my.sif").write_text(content)
        bundle = write(out, container=tmp_path / "my.sif")
        assert sh(bundle.folder / "submit.sh") == "jobs.sub\n"
        assert Path(named(bundle).removeprefix("osdf://")).read_text() == content
    assert len(list(osdf.iterdir())) == 2


def test_away_from_an_access_point_the_folder_is_asked_for(out, sh, tmp_path, monkeypatch):
    monkeypatch.setattr(image, "_OSDF_ROOT", tmp_path)
    for script in (write(out).folder / "submit.sh", out / "jobs/image/build.sh"):
        assert "--container osdf:///FOLDER/" in sh(script, 2)


@pytest.mark.parametrize("scheduler", ["ospool", "slurm"])
def test_no_symlink_and_no_home_is_needed(scheduler, out, tmp_path, monkeypatch):
    def refuse(*given):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr(os, "symlink", refuse)
    monkeypatch.delenv("HOME", raising=False)
    (tmp_path / "my.sif").write_text("mine")
    for container in ("build", tmp_path / "my.sif"):
        simstudy.write_jobs("lag_sweep", SMALL, scheduler=scheduler, out=out, container=container)
    assert (out / "jobs/2/simstudy.sif").read_text() == "mine"
    assert not any(path.is_symlink() for path in out.rglob("*"))
