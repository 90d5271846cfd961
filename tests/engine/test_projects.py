"""A study of several modules and data files: it travels, and its edits are noticed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster

import simstudy
from simstudy.clusters import job
from simstudy.store.store import Store
from tests.clusters.tools import assert_same_run
from tests.stores import ROOT, snapshot, stored

pytestmark = pytest.mark.slow

FILES = {
    "s.yaml": """
replications: 30
dgp: model.py:walk
methods: {last: "tools.tests:last", first: "tools.tests:first"}
grid: {n: [20]}
""",
    "model.py": """
from pathlib import Path
import numpy as np
from tools import shocks

DRIFT = float((Path(__file__).parent / "data" / ("drift" + ".txt".strip())).read_text())

def walk(rng, n, k=1):
    return (DRIFT + np.loadtxt(f"data/scale{k}.txt") * shocks.draw(rng, n)).cumsum()
""",
    "tools/__init__.py": "",
    "tools/shocks.py": "def draw(rng, n):\n    return rng.standard_normal(n)\n",
    "tools/tests.py": """
from .shocks import draw

def last(rng, x):
    return x[-1] + draw(rng, 1)[0], rng.random()

def first(rng, x):
    return x[0], rng.random()
""",
    "data/drift.txt": "0.5",
    "data/scale1.txt": "2",
    "data/scale2.txt": "3",
}


@pytest.fixture(autouse=True)
def project(cli):
    for name, text in FILES.items():
        Path("p", name).parent.mkdir(parents=True, exist_ok=True)
        Path("p", name).write_text(text)


def run(*words, out="r", **options):
    return simstudy.run("p/s.yaml", words, out=out, progress=False, **options)


def edit(name, old, new):
    path = Path("p", name)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def computed(tasks):
    found = {}
    while tasks:
        unit, span = tasks.pop()
        name = unit.method.name.rpartition(":")[2]
        found[name] = found.get(name, 0) + len(span)
    return found


def test_the_same_records_locally_on_blind_workers_and_through_a_bundle(monkeypatch, tmp_path):
    edit("data/drift.txt", "0.5", "0.5" + " " * 2**19)  # too large to go with every task
    run("workers=1", out="local")
    bundle = simstudy.write_jobs("p/s.yaml", scheduler="htcondor", out="jobs")

    connect = simstudy.clusters.connect
    monkeypatch.setattr(simstudy.clusters, "connect", lambda *a: shutil.rmtree("p") or connect(*a))
    loopback = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    cache = {"SIMSTUDY_CACHE_DIR": str(tmp_path / "cache")}
    with LocalCluster(1, 1, 2, host="127.0.0.1", env=cache, **loopback) as cluster:
        run("cluster=existing", f"cluster.address={cluster.scheduler_address}", out="dask")
    assert_same_run(Path("dask"), Path("local"))

    Path("node").mkdir()
    for pattern in ("job.sh", "manifest.json", "../inputs/*"):  # what HTCondor transfers
        shutil.copy(*bundle.folder.glob(pattern), "node")
    bare = {"PATH": os.defpath, "TMPDIR": str(tmp_path)}
    subprocess.run(["sh", "job.sh", "0", "0.zip"], cwd="node", env=bare, check=True)
    shutil.copy("node/0.zip", bundle.folder / "outputs")
    simstudy.merge("jobs")
    assert_same_run(Path("jobs"), Path("local"))
    assert simstudy.replay("jobs", {"method": "last"}, 3, run_code=True).matches_stored


def test_a_comment_a_further_method_and_a_further_file_are_no_change(inline):
    run()
    before = stored("r")
    edit("tools/shocks.py", "    return", '    """Normal."""\n    # why\n    return')
    edit("tools/tests.py", "def first", "def third(rng, x):\n    return 0.5\n\ndef first")
    edit("model.py", "import numpy", "import math\nimport numpy")
    inline.clear()
    run("methods.third=tools.tests:third", "grid.k=[1,2]")
    assert computed(inline) == {"last": 30, "first": 30, "third": 60}
    assert before.items() < stored("r").items()
    edit("data/scale2.txt", "3", "4")
    with pytest.raises(simstudy.InputError, match=r"walk has changed \(data/scale2.txt\)"):
        run("grid.k=[1]")


def test_an_edit_to_an_imported_module_or_to_data_read_at_import_is_named(inline):
    run()
    before = snapshot("r")
    edit("tools/shocks.py", "rng.standard_normal(n)", "rng.standard_t(5, n)")
    edit("data/drift.txt", "0.5", "0.6")
    with pytest.raises(simstudy.InputError) as refusal:
        run()
    assert "model.py:walk has changed (draw in tools/shocks.py, data/drift.txt)" in str(refusal)
    assert "tools.tests:last has changed (draw in tools/shocks.py)." in str(refusal.value)
    assert snapshot("r") == before


def test_redo_computes_just_the_changed_cells_even_if_it_is_killed(inline, monkeypatch):
    folder = simstudy.write_jobs("p/s.yaml", scheduler="slurm", out="r").folder
    job.run(folder / "manifest.json", 0, folder / "outputs" / "0.zip")
    simstudy.merge("r")
    before = stored("r")
    edit("tools/tests.py", "x[0]", "x[1]")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Store, "remove", lambda *_: 1 / 0)
        run(redo=True)
    run()
    assert computed(inline) == {"first": 30}
    aside, now = stored("r/replaced/1"), stored("r")
    assert (len(aside), len(now)) == (30, 60)
    assert aside | {key: now[key] for key in now.keys() & before.keys()} == before
    merged = simstudy.merge("r")
    assert (merged.added, merged.refused, stored("r")) == (0, [], now)


def test_a_further_file_that_the_same_cell_reads_is_a_change(inline):
    edit("model.py", 'np.loadtxt(f"data/scale{k}.txt")', 'sum(map(np.loadtxt, glob("data/s*")))')
    edit("model.py", "import numpy", "from glob import glob\nimport numpy")
    run()
    Path("p/data/scale3.txt").write_text("1")
    with pytest.raises(simstudy.InputError, match=r"data/scale3\.txt, which is new"):
        run()


def test_a_file_that_is_read_only_now_and_then_is_named(inline):
    reading = "float(open('data/scale%d.txt' % len('ab')).read())"
    edit("tools/tests.py", "x[0],", f"x[0] < -3.5 and {reading},")
    words = ["replications=200"]
    with pytest.raises(simstudy.InputError, match=r"files: \[data/scale2.txt\]"):
        run(*words)
    assert not run(*words, "files=[data/scale2.txt]")["failures"].any()
    edit("data/scale2.txt", "3", "4")
    with pytest.raises(simstudy.InputError, match=r"has changed \(data/scale2.txt\)"):
        run(*words)
    with pytest.raises(simstudy.InputError, match="nothing matches"):
        run("files=[nowhere/*.csv]")


def test_an_edit_to_data_in_the_middle_of_a_run_stops_it(inline, monkeypatch):
    add = Store.add_all

    def add_and_edit(store, pieces):
        Path("p/data/scale1.txt").write_text("20")
        return add(store, pieces)

    monkeypatch.setattr(Store, "add_all", add_and_edit)
    with pytest.raises(simstudy.InputError, match=r"scale1\.txt was edited during the run"):
        run("chunk_size=5")
    assert len(stored("r")) == 10


def test_a_path_from_the_current_folder_and_a_module_found_at_run_time_travel(inline):
    Path("lib").mkdir()
    Path("lib/late.py").write_text("K = 1\n")
    Path("k1.txt").write_text("1")
    edit("model.py", 'f"data/scale{k}.txt")', 'f"k{k}.txt") * late.K')
    path = "import sys\nsys.path.append(str(Path(__file__).parents[1] / 'lib'))\nimport late\n"
    edit("model.py", "import numpy", path + "import numpy")
    run()
    Path("lib/late.py").write_text("K = 2\n")
    with pytest.raises(simstudy.InputError, match=r"has changed \(../lib/late.py\)"):
        run()
    Path("k1.txt").unlink()
    assert simstudy.replay("r", {"method": "last"}, 3, run_code=True).matches_stored


def test_a_released_folder_goes_on_after_a_comment_but_not_after_a_change(inline):
    shutil.copytree(ROOT / "tests" / "data" / "format_1", "old")
    words, code = ["grid.method=[own]", "replications=13"], Path("old/own.py")
    code.write_text("# A comment\n" + code.read_text().replace("x[-1]", "x[-2]"))
    with pytest.raises(simstudy.InputError, match=r"fragile in own\.py"):
        simstudy.run("old/study.yaml", words, out="old")
    code.write_text(code.read_text().replace("x[-2]", "x[-1]"))
    simstudy.run("old/study.yaml", words, out="old")
    assert computed(inline) == {"fragile": 2}


SCRIPT = """
import numpy as np
import simstudy

print("started")
with open("count", "a") as file:
    file.write(".")
SCALE = 2

def walk(rng, n):
    return SCALE * rng.standard_normal(n)

def main():
    return simstudy.run("p/s.yaml", ["dgp=../script.py:walk", "workers=1"], out="r")

cube = main()
print(int(cube["replications"].sum()), np.isfinite(cube["mcse"]).all().item())
"""


def test_a_script_with_its_own_functions_and_no_main_guard_runs_once():
    Path("script.py").write_text(SCRIPT)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.stdout == "started\n60 True\n", done.stderr
    assert "started" not in done.stderr and Path("count").read_text() == "."
    Path("script.py").write_text(SCRIPT + "SCALE = 3\nmain()\n")
    with pytest.raises(simstudy.InputError, match="Make the value a parameter"):
        run("dgp=../script.py:walk")


def test_a_value_from_a_scripts_command_line_is_refused():
    Path("script.py").write_text(SCRIPT.replace("SCALE = 2", "import sys\nSCALE = len(sys.argv)"))
    with pytest.raises(simstudy.InputError, match="command line"):
        run("dgp=../script.py:walk")


def test_a_study_that_an_import_starts_in_a_roundabout_way_is_refused():
    start = "from simstudy.cli import main\nassert main(['run', 's.yaml']) == 0\n"
    edit("model.py", "import numpy", start + "import numpy")
    with pytest.raises(simstudy.InputError, match=r"cannot import model\.py"):
        run()
    assert not Path("p/runs").exists()


def test_a_function_of_an_installed_package_is_versioned_by_that_package(inline, monkeypatch):
    Path("site-packages").mkdir()
    Path("site-packages/shelf.py").write_text("def walk(rng, n):\n    return rng.random(n)\n")
    monkeypatch.syspath_prepend(Path("site-packages").absolute())
    run("dgp=shelf:walk")
    Path("site-packages/shelf.py").write_text("def walk(rng, n):\n    return -rng.random(n)\n")
    with pytest.raises(simstudy.InputError, match="its installed package"):
        run("dgp=shelf:walk")
