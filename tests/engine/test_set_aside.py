"""`--recompute`, `drop`, and a file that is listed late."""

import json
import shlex
import shutil
from pathlib import Path

import pytest
import xarray as xr

import simstudy
from simstudy.clusters import job
from simstudy.store import store as stores
from simstudy.store.manifest import Manifest
from simstudy.store.store import Store
from tests.stores import snapshot, stored

STUDY = """
replications: 6
dgp: arma11
methods: {one: {name: adf, lags: 1}, two: {name: adf, lags: 2}}
grid: {n: [30, 40]}
"""
# Only a subprocess opens the file, under a name that the code does not spell out.
OWN = """
import subprocess, sys

def draw(rng, n):
    return rng.standard_normal(n)

def shifted(rng, x):
    read = "print(open('shift' + '.txt').read())"
    shift = subprocess.check_output([sys.executable, "-S", "-c", read])
    return {"estimate": x.mean() + float(shift)}
"""


@pytest.fixture(autouse=True)
def study(cli, inline):
    Path("s.yaml").write_text(STUDY)


@pytest.fixture
def run(cli, inline):
    """Run the study, and give the command's outcome with the count of replications computed."""

    def call(*words):
        inline.clear()
        done = cli("run", "s.yaml", *words, "--out", "r")
        done.computed = sum(len(span) for _, span in inline)
        return done

    return call


def edit(old, new):
    Path("s.yaml").write_text(Path("s.yaml").read_text().replace(old, new))


def finished_bundle(**options):
    folder = simstudy.write_jobs("s.yaml", scheduler="slurm", out="r", **options).folder
    job.run(folder / "manifest.json", 0, folder / "outputs" / "job-0.zip")
    return folder


def labels(folder, axis="method"):
    return xr.open_zarr(f"{folder}/cube.zarr")[axis].values.tolist()


def test_recompute_computes_just_the_matching_cells_and_keeps_their_old_records(run):
    run()
    before, table = stored("r"), simstudy.export("r")
    done = run("--recompute", "method == 'two' and n > 30")
    assert (done.code, done.computed) == (0, 6)
    assert "set aside in r/replaced/1" in done.err
    assert (stored("r"), simstudy.export("r")) == (before, table)
    assert len(stored("r/replaced/1").items() & before.items()) == 6
    assert simstudy.export("r/replaced/1").splitlines()[1:] == table.splitlines()[-1:]
    assert run().computed == 0


def test_recompute_keeps_cells_that_are_not_asked_for_and_says_so(run):
    run()
    done = run("grid.n=[30]", "replications=4", "--recompute", "method == 'one'")
    assert done.computed == 4
    assert "1 more cells meet the condition" in done.err
    state = simstudy.run_status("r")
    assert state.done == state.planned == 4 + 3 * 6


def test_cells_that_share_a_unit_are_recomputed_together_and_dropped_apart(run):
    edit("lags: 2", "lags: 1")
    run()
    before = stored("r")
    assert run("--recompute", "method == 'one'").computed == 12
    assert simstudy.load("r/replaced/1")["method"].values.tolist() == ["one", "two"]
    aside = simstudy.drop("r", "method == 'one'")
    assert stored("r") == stored(aside) == before
    assert labels("r") == ["two"]
    assert simstudy.run_status("r").done == 12


def test_a_renamed_method_is_pointed_out_and_leaves_with_its_label_and_settings(run, cli):
    run()
    edit("two: {name: adf, lags: 2}", "three: {name: adf, lags: 3}")
    [line] = [line for line in run().err.splitlines() if "simstudy drop" in line]
    assert line.endswith("simstudy drop r \"method in ['two']\"")
    done = cli(*shlex.split(line.rpartition("simstudy ")[2]))
    assert (done.code, done.out) == (0, "r/replaced/1\n")
    assert labels("r") == ["one", "three"]
    assert "methods.two" not in json.loads(simstudy.load("r").attrs["settings"])
    simstudy.run("s.yaml", out="fresh")
    assert (stored("r"), simstudy.export("r")) == (stored("fresh"), simstudy.export("fresh"))
    assert "drop" not in run().err
    assert run("methods.two={name: adf, lags: 4}").code == 0  # the label is free again


def test_a_dropped_scenario_takes_its_label_and_its_levels_along(run):
    run()
    run("grid.n=[50]", "levels=[0.1]")
    simstudy.drop("r", "n == 50")
    assert (labels("r", "n"), labels("r", "level")) == ([30, 40], [0.05])
    assert simstudy.write_report("r").is_file()


def test_a_condition_sees_the_values_that_where_sees(run):
    edit("dgp: arma11", "dgps: {'null': arma, other: {name: arma, drift: 1}}")
    edit("name: adf, lags: 1", "name: prepivoted, lags: 1, draws: 20")
    run("grid.centre=[true,false]", "grid.phi=[[0.5,0.2],1]", "replications=1")
    simstudy.drop("r", "not centre or phi == [0.5, 0.2] or dgp == 'null'")
    assert [labels("r", axis) for axis in ("centre", "phi", "dgp")] == [["true"], [1], ["other"]]


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("n == 35", "no cell meets 'n == 35'. The axes are n: [30, 40]; method: ['one', 'two']"),
        ("method == two", "Text needs quotes"),
        ("", "is not an expression"),
    ],
)
def test_a_mistaken_condition_changes_nothing(run, cli, condition, message):
    run()
    before = snapshot("r")
    for done in (run("--recompute", condition), cli("drop", "r", condition)):
        assert (done.code, snapshot("r")) == (2, before)
        assert message in done.err


def test_drop_refuses_a_folder_that_it_would_empty_or_that_has_no_records(run, cli):
    run()
    assert "no run would be left" in cli("drop", "r", "n > 0").err
    assert "holds no run" in cli("drop", "nowhere", "n > 0").err
    assert not Path("nowhere").exists()
    shutil.rmtree("r/records")
    assert "without its records" in cli("drop", "r", "n == 30").err


def test_recompute_does_not_trust_the_records_beside_a_damaged_manifest(run):
    run()
    Path("r/study.json").write_text("{")
    assert run("--recompute", "n == 30").computed == 12
    assert len(stored("r/replaced/1")) == 12


def test_old_job_outputs_do_not_bring_records_back(cli):
    old = finished_bundle() / "outputs" / "job-0.zip"
    shutil.copy(old, "kept.zip")
    simstudy.merge("r")
    shutil.copy("kept.zip", old)  # as a job that ran twice would leave it
    whole = stored("r")
    simstudy.drop("r", "method == 'one'")
    merged = simstudy.merge("r")
    assert (merged.added, merged.refused, len(stored("r"))) == (0, [], 12)

    bundle = simstudy.write_jobs("s.yaml", scheduler="slurm", out="r", recompute="n == 30")
    assert "recompute" not in bundle.instructions
    assert xr.open_zarr("r/cube.zarr")["replications"].sum() == 6
    assert simstudy.merge("r").added == 0
    assert "jobs/1," not in cli("status", "r").out
    output = bundle.folder / "outputs" / "job-0.zip"
    shutil.copy("kept.zip", output)  # not even under the new job's name
    assert simstudy.merge("r").added == 0
    job.run(bundle.folder / "manifest.json", 0, output)
    assert (simstudy.merge("r").added, stored("r")) == (18, whole)


@pytest.mark.slow
@pytest.mark.parametrize("is_packed", [False, True])
@pytest.mark.parametrize("command", ["recompute", "drop"])
def test_a_crash_at_any_step_leaves_all_or_none_of_the_old_records(
    run, monkeypatch, command, is_packed
):
    monkeypatch.setattr(stores, "FEW_UNITS", 1 if is_packed else 256)
    run()
    whole, steps, left = stored("r"), [(Manifest, "write"), (Store, "_release")], [0]
    shutil.move("r", "before")

    def crashing(real):
        def call(*arguments):
            left[0] -= 1
            if left[0] == 0:
                raise KeyboardInterrupt
            return real(*arguments)

        return call

    outcomes = set()
    for step in range(1, 100):
        shutil.rmtree("r", ignore_errors=True)
        shutil.copytree("before", "r")
        left[0] = step
        with monkeypatch.context() as patch:
            for owner, name in steps:
                patch.setattr(owner, name, crashing(getattr(owner, name)))
            patch.setattr("simstudy.api.runner._compute", lambda *_: None)
            try:
                if command == "drop":
                    simstudy.drop("r", "n == 30")
                else:
                    simstudy.run("s.yaml", out="r", recompute="n == 30")
                break
            except KeyboardInterrupt:
                pass
        computed = run().computed
        outcomes.add(computed)
        assert stored("r") == whole
        assert not computed or len(stored("r/replaced/1").items() & whole.items()) == 12
    assert outcomes == {0, 12}


@pytest.mark.slow
def test_a_file_that_is_listed_late_is_not_taken_for_the_source_of_old_results(run):
    def mean():
        return float(simstudy.load("r")["mean_estimate"].mean())

    Path("own.py").write_text(OWN)
    Path("s.yaml").write_text(
        "{replications: 2, dgp: 'own.py:draw', method: 'own.py:shifted', grid: {n: [5, 6]}}"
    )
    Path("shift.txt").write_text("0")
    run()
    before = mean()
    Path("shift.txt").write_text("100")
    for _ in range(2):
        done = run("files=[shift.txt]")
        assert (done.code, done.computed) == (0, 0)
        assert "2 cells have results from before `files` listed shift.txt" in done.err
        assert "cannot know" in done.err and "--recompute True" in done.err
    assert "cannot know" in simstudy.load("r").attrs["cautions"]
    assert "1 cells have results" in run("files=[shift.txt]", "--recompute", "n == 5").err
    assert "cannot know" not in run("files=[shift.txt]", "--recompute", "n == 6").err
    assert mean() == pytest.approx(before + 100)

    Path("own.py").write_text("raise SystemExit('drop must not run this')")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("subprocess.Popen", lambda *_, **__: pytest.fail("it started a process"))
        simstudy.drop("r", "n == 5")
    assert labels("r", "n") == [6]
