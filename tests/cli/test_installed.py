"""The wheel, installed outside the checkout and used from an empty folder with no HOME."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import simstudy
from tests.stores import ROOT, snapshot

pytestmark = pytest.mark.slow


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
    borrowed = [folder for folder in sys.path if folder.endswith("-packages")]
    (packages / "dependencies.pth").write_text("\n".join(borrowed))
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


def test_the_wheel_has_every_data_file_and_the_licence(shell, tmp_path):
    script = "from importlib.metadata import files; print(*files('simstudy'))"
    installed = set(shell(f'python -c "{script}"', tmp_path).split())
    for folder, prefix in {"simstudy": "", "configs": "simstudy/", "jobs": "simstudy/"}.items():
        files = [path for path in (ROOT / folder).rglob("*") if path.is_file()]
        names = {prefix + path.relative_to(ROOT).as_posix() for path in files}
        assert {name for name in names if "__pycache__" not in name} - installed == set()
    licence = f"simstudy-{simstudy.__version__}.dist-info/licenses/LICENSE"
    assert {licence, "simstudy/py.typed", "simstudy/study.schema.json"} <= installed


def test_run_and_report(shell, tmp_path):
    page = shell("simstudy run lag_sweep replications=50 'grid.n=[50]'; simstudy report", tmp_path)
    folder = (tmp_path / page.splitlines()[-1]).parent
    assert len(list(folder.glob("table_?.tex"))) == 6
    assert "Comparison with Maitra" in (folder / "report.html").read_text()
    assert shell('ls "$TMPDIR"/simstudy-*/kernels-*/*.nbi', tmp_path)


def test_the_starter_study_locally_and_as_a_job(shell, tmp_path):
    shell("simstudy new mine; simstudy run mine.yaml replications=20", tmp_path)
    first_line = (tmp_path / "mine.yaml").read_text().splitlines()[0]
    assert first_line.endswith("/site-packages/simstudy/study.schema.json")
    shell("simstudy jobs mine.yaml replications=20 --scheduler slurm --out as_jobs", tmp_path)
    shell("sh job.sh 0 outputs/job-0.zip", tmp_path / "as_jobs" / "jobs" / "1")
    shell("simstudy merge as_jobs", tmp_path)
    local = shell("simstudy export runs/mine", tmp_path)
    assert len(local.splitlines()) == 17
    assert shell("simstudy export as_jobs", tmp_path) == local


EXECUTE = """\
import sys, nbclient, nbformat
notebook = nbformat.read("slopes.ipynb", 4)
notebook.cells.append(nbformat.v4.new_code_cell("print(simstudy.__file__)"))
nbformat.write(nbclient.execute(notebook), sys.argv[1])
"""


def test_the_example_notebook_in_a_real_kernel_and_again_with_nothing_to_compute(shell, tmp_path):
    shutil.copy(ROOT / "examples" / "slopes.ipynb", tmp_path)
    (tmp_path / "execute.py").write_text(EXECUTE)

    def execute(name):
        shell(f"HOME=$PWD/home python execute.py {name}", tmp_path)
        cells = json.loads((tmp_path / name).read_text())["cells"]
        *shown, last = [output for cell in cells for output in cell.get("outputs", [])]
        assert "/site-packages/simstudy/" in "".join(last["text"])
        assert [output["text"] for output in shown if "text" in output] == []  # no noise
        return ["".join(output["data"]["text/html"]) for output in shown]

    progress, table, _, report = execute("first.ipynb")
    assert '<progress value="1.000"></progress> slopes: done in' in progress
    assert "srcdoc=" in report and "Intervals for a slope" in report
    before = snapshot(tmp_path / "runs/slopes/records")
    progress, same_table, *_ = execute("second.ipynb")
    assert "Nothing to compute" in progress
    assert (same_table, snapshot(tmp_path / "runs/slopes/records")) == (table, before)

    coverage = simstudy.load(tmp_path / "runs/slopes")["coverage"].sel(n=100).squeeze()
    usual = coverage.sel({"method": "usual"})
    assert usual.sel(dgp="constant") == pytest.approx(0.95, abs=0.021)  # exact, within 3 errors
    # Where the spread is |x|, the true variance tends to three times the usual estimate.
    assert usual.sel(dgp="fanning") == pytest.approx(0.742, abs=0.042)


def test_an_edit_to_a_kernel_that_is_called_from_another_file_takes_effect(tmp_path):
    shutil.copytree(ROOT / "simstudy", tmp_path / "simstudy")
    kernels, header = (
        tmp_path / "simstudy" / "unitroot" / "kernels",
        "from simstudy.unitroot.kernels.jit import kernel\n",
    )
    (kernels / "caller.py").write_text(
        f"{header}from simstudy.unitroot.kernels.callee import g\n@kernel\ndef f(): return g()"
    )
    script = "from simstudy.unitroot.kernels.caller import f; print(f(), len(f.stats.cache_hits))"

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
