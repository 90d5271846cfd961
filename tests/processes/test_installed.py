"""The wheel, installed outside the checkout and used from an empty folder with no HOME."""

import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.stores import ROOT


@pytest.fixture(scope="module")
def shell(tmp_path_factory):
    base = tmp_path_factory.mktemp("installed")
    python, scratch = base / "env" / "bin" / "python", base / "tmp"
    scratch.mkdir()
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", base]
    subprocess.run(build, cwd=ROOT, check=True)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", base / "env"], check=True)
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--no-index", "--no-deps"]
    subprocess.run([*pip, *base.glob("*.whl")], cwd=base, check=True)
    # The dependencies are borrowed. A folder added this way does not bring its editable installs.
    packages = next((base / "env" / "lib").glob("*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    installed = sorted((packages / "simstudy").rglob("*"))
    subprocess.run(["chmod", "-R", "a-w", packages], check=True)

    def run(script, folder):
        environment = {"PATH": f"{python.parent}:/usr/bin:/bin", "TMPDIR": str(scratch)}
        result = subprocess.run(
            ["sh", "-ec", script], cwd=folder, env=environment, capture_output=True, text=True
        )
        assert result.returncode == 0, result.stdout + result.stderr
        assert sorted((packages / "simstudy").rglob("*")) == installed
        return result.stdout

    assert run("python -c 'import simstudy; print(simstudy.__file__)'", base).startswith(str(base))
    yield run
    subprocess.run(["chmod", "-R", "u+w", packages], check=True)
    assert list(scratch.glob("simstudy-*/kernels-*/*.nbi"))


def test_run_and_report(shell, tmp_path):
    page = shell("simstudy run lag_sweep replications=50 'grid.n=[50]'; simstudy report", tmp_path)
    folder = (tmp_path / page.splitlines()[-1]).parent
    assert len(list(folder.glob("table_?.tex"))) == 6
    assert "Comparison with Maitra" in (folder / "report.html").read_text()


def test_the_page_on_extending_word_for_word(shell, tmp_path):
    page = (ROOT / "docs" / "extending.md").read_text()
    for before, language, block in re.findall(r"([^\n]*)\n\n```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "sh":
            shell(block, tmp_path)
        else:
            (tmp_path / re.search(r"`(.+)`:$", before)[1]).write_text(block)
    assert len((tmp_path / "band.csv").read_text().splitlines()) == 13
    assert shell("simstudy export as_jobs", tmp_path) == (tmp_path / "band.csv").read_text()
    for study in ("band", "outliers"):
        assert list((tmp_path / "runs" / study / "report").glob("figure*.pdf"))


def test_an_edit_to_a_kernel_that_is_called_from_another_file_takes_effect(tmp_path):
    shutil.copytree(ROOT / "simstudy", tmp_path / "simstudy")
    kernels, header = tmp_path / "simstudy" / "kernels", "from simstudy.kernels.jit import kernel\n"
    (kernels / "caller.py").write_text(
        f"{header}from simstudy.kernels.callee import g\n@kernel\ndef f(): return g()"
    )
    script = "from simstudy.kernels.caller import f; print(f(), len(f.stats.cache_hits))"

    def call():
        environment = {"SIMSTUDY_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (kernels / "callee.py").write_text(f"{header}@kernel\ndef g(): return 1")
    assert [call(), call()] == [["1", "0"], ["1", "1"]]
    (kernels / "callee.py").write_text(f"{header}@kernel\ndef g(): return 22")
    assert call() == ["22", "0"]
    for index in Path(tmp_path, "cache").rglob("*.nbi"):
        index.write_bytes(index.read_bytes()[:40])
    assert [call(), call()] == [["22", "0"], ["22", "1"]]
