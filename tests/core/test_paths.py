"""A ``~`` means the home folder in every path that a user gives."""

import sys
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.core.paths import user_path

SMALL = ["lag_sweep", "grid.n=[50]", "grid.a=[0.25]", "replications=2"]


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("home", "here"):
        (tmp_path / name).mkdir()
    for variable in ("HOME", "USERPROFILE"):  # Windows reads the second
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "here")
    return tmp_path / "home"


def test_a_run_is_found_at_home_by_every_command(cli, inline, home):
    cli("run", *SMALL, "--out=~/runs/x")
    assert (home / "runs" / "x" / "cube.zarr").is_dir()
    assert "0 missing" in cli("status", "~/runs/x").out
    assert cli("export", "~/runs/x").out == simstudy.export("~/runs/x")
    assert "Nothing is missing" in cli("merge", "~/runs/x").out
    assert simstudy.run_status(Path("~/runs/x")).done == simstudy.run_status(home / "runs/x").done
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_studies_reports_series_and_images_too(cli, inline, home):
    cli("new", "~/mine")
    small = "dgp: arma11\nmethod: adf\ngrid: {n: [50]}\nreplications: 2\nreport: {math: true}"
    (home / "small.yaml").write_text(small)
    cli("run", "~/small.yaml", "--out=~/r")
    cli("report", "~/r", "--out=~/pages", "--layout=~/small.yaml")
    np.savetxt(home / "x.csv", np.random.default_rng(0).standard_normal(60).cumsum())
    cli("test", "~/x.csv", "--method=adf", "--plot=~/x.png")
    assert all((home / name).exists() for name in ("mine.yaml", "pages/report.html", "x.png"))
    assert not list(Path().iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="a Slurm bundle is written on the cluster")
def test_a_bundle_too(cli, home):
    (home / "my.sif").touch()
    cli("jobs", *SMALL, "--scheduler=slurm", "--out=~/j", "--container=~/my.sif")
    cli("jobs", *SMALL, "--scheduler=slurm", "--out=~/j", "--python=~/env/python")
    assert (home / "j/jobs/1/simstudy.sif").samefile(home / "my.sif")
    assert f"exec {home}/env/python " in (home / "j/jobs/2/job.sh").read_text()
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", ["./~/x", "~nobody-has-this-name"])
def test_a_folder_that_really_begins_with_a_tilde_stays(name, cli, inline, home):
    cli("run", *SMALL, f"--out={name}")
    assert Path(name, "cube.zarr").is_dir() and not list(home.iterdir())
    assert "0 missing" in cli("status", name).out


def test_an_empty_home_is_named(monkeypatch):
    monkeypatch.setenv("HOME", "")
    with pytest.raises(simstudy.InputError, match="no home folder"):
        user_path("~/runs")
    assert user_path("runs/~") == Path("runs/~")
