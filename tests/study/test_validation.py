import codecs
import subprocess
import sys
from pathlib import Path

import hydra
import pytest

from simstudy.core import resources
from simstudy.study.study import load_study

STUDY = """\
title: Größe, no?
seed: 010
dgp: arma11
method: {name: prepivoted, lags: 2, trend: n}
grid:
  phi: [1, 9e-1]
  n: [50]
"""


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("lag_swep", "Did you mean 'lag_sweep'"),
        ("missing.yaml", "cannot read missing.yaml"),
        ("lag_sweep replicatons=5", "Did you mean 'replications'"),
        ("lag_sweep n=50", "Did you mean 'grid.n'"),
        ("lag_sweep grid.ph=[1]", "Did you mean 'grid.phi'"),
        ("lag_sweep method.drws=5", "Did you mean 'method.draws'"),
        ("lag_selectors method.reselct=false", "Did you mean 'method.reselect'"),
        ("lag_sweep analysis.pared=true", "Did you mean 'analysis.paired'"),
        ("lag_sweep method=prepivot", "Did you mean 'prepivoted'"),
        ("lag_sweep cluster=lokal", "Did you mean 'local'"),
        ("lag_selectors grid.selector=[aicc]", "Did you mean 'aic'"),
        ("lag_sweep replications=many", "replications = 'many': must be a valid integer"),
        ("lag_sweep replications=true", "must be a valid integer"),
        ("lag_sweep replications=0", "greater than or equal to 1"),
        ("lag_sweep replications=1e9", "less than or equal to 10000000"),
        ("lag_sweep workers=0", "workers = 0"),
        ("lag_sweep chunk_size=2.5", "chunk_size = 2.5"),
        ("lag_sweep exact_pvalues=maybe", "must be a valid boolean"),
        ("lag_sweep grid.phi=[high]", "phi = 'high': must be a valid number"),
        ("lag_sweep grid.phi=[nan]", "finite"),
        ("lag_sweep grid.phi=[1.2]", "less than or equal to 1"),
        ("lag_sweep grid.phi=[1,1.0]", "lists 1 twice"),
        ("lag_sweep grid.n=[]", "grid.n is empty"),
        ("lag_selectors grid.selector=[]", "grid.selector is empty"),
        ("lag_sweep grid.n=[50.5]", "whole number"),
        ("lag_sweep grid.n=[5]", "n = 5 is too short for 2 lags"),
        ("lag_selectors grid.n=[15]", "n = 15 is too short"),
        ("lag_sweep levels=[5]", "levels = 5: must be less than 1"),
        ("lag_sweep levels=[0]", "must be greater than 0"),
        ("lag_sweep levels=[]", "at least 1 item"),
        ("lag_sweep levels=0.01,0.05", "as a list"),
        ("lag_sweep method.draws=19", "too few for level 0.05: use at least 20"),
        ("lag_selectors levels=[0.001]", "use at least 1000"),
        ("lag_selectors method.outer_draws=10", "outer_draws = 10 is too few"),
        ("lag_selectors method.level=0.1", "use levels="),
        ("lag_sweep grid.level=[0.1]", "use levels="),
        ("lag_sweep grid.n=range(50,5000)", "the limit is 100,000"),
        ("lag_sweep grid.n=range(50,99999999999)", "the limit is 100,000"),
        ("lag_sweep dgp.phi=0.5", "set grid.phi=[...] instead"),
        ("lag_sweep method.lags=3", "both set the lag"),
        ("lag_sweep zip=[[phi,theta]]", "equally many values"),
        ("lag_sweep where='phi>2'", "leaves no cell"),
        ("lag_sweep where='exit()'", "unknown function 'exit'"),
        ("lag_sweep replications", "cannot read the override"),
        ("lag_sweep seed.x.y=1 seed=2 seed.x=3", "has no keys of its own"),
        ("lag_sweep seed=${nowhere}", "nowhere"),
        ("lag_sweep name=../up", "name of a folder"),
        ("lag_sweep analysis.null_at.phi=1", "need exact_pvalues=true"),
        ("lag_sweep report.null_when='rho==1'", "unknown axis 'rho'"),
    ],
)
def test_bad_input_exits_with_2_and_one_message_before_any_work(cli, words, message):
    result = cli("run", *words.split())
    assert (result.code, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "must hold keys and values"),
        (b"grid: [1\nseed: 2", "line 2: not valid YAML"),
        (b"seed: 1\n[n, phi]: 2", "line 2: not valid YAML: a key must be plain text"),
        (b"seed: 1\nseed: 2", "line 2: not valid YAML: 'seed' is given twice"),
        (b"seed: 1\ntitle: Gr\xf6\xdfe", "line 2: not Unicode text"),
        (b"dgp: arma11\nmethod: balc", "'grid.n' is missing"),
        (b"dgp: arma11\ngrid: {n: 50}", "'method.name' is missing"),
        (b"defaults: [study/nothing]", "study/nothing"),
        (b"seed: !!python/object/apply:os.getcwd []", "not valid YAML"),
    ],
)
def test_bad_files(cli, content, message):
    Path("s.yaml").write_bytes(content)
    result = cli("plan", "s.yaml")
    assert result.code == 2
    assert message in result.err


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
    ],
)
def test_yaml_saved_on_windows_reads_the_same(tmp_path, mark, encoding):
    path = tmp_path / "s.yaml"
    path.write_text(STUDY, encoding="utf-8")
    plain = load_study(path).config
    assert (plain.seed, plain.title, plain.grid["phi"]) == (10, "Größe, no?", [1, 0.9])
    path.write_bytes(mark + STUDY.replace("\n", "\r\n").encode(encoding))
    assert load_study(path).config == plain


def test_a_users_file_wins_over_a_shipped_name_and_can_extend_it(tmp_path):
    path = tmp_path / "lag_sweep.yaml"
    path.write_text("defaults: [study/lag_sweep]\ngrid: {n: [60]}\ntitle: '${\\phi}$'")
    study = load_study(path)
    assert (study.axes["n"], len(study.cells), study.config.title) == ([60], 66, "${\\phi}$")


def test_grids_are_crossed_zipped_and_filtered():
    words = ["grid.phi=[1,0.9]", "zip=[[phi,theta]]", "grid.a=0.2", "where='n < 100 or phi < 1'"]
    cells = load_study("lag_sweep", [*words, "grid.n=50,100"]).cells
    found = [(cell.at["phi"], cell.at["theta"], cell.at["n"]) for cell in cells]
    assert found == [(1, 0.5, 50), (0.9, -0.5, 50), (0.9, -0.5, 100)]


def test_a_fixed_option_can_become_an_axis():
    study = load_study("lag_sweep", ["grid.draws=[100,1000]", "grid.n=[50]"])
    assert {unit.method.options.get("draws") for unit in study.units.values()} == {100, None}


def test_values_of_a_with_the_same_lag_are_one_test():
    study = load_study("lag_sweep", ["grid.phi=[1]", "grid.theta=[0.5]", "grid.n=[50]"])
    assert [unit.method.options["lags"] for unit in study.units.values()] == [1, 2, 3, 4, 5, 6]
    assert len(study.cells) == 11


def test_a_callers_own_hydra_is_left_alone(tmp_path):
    (tmp_path / "app.yaml").write_text("answer: 42")
    with hydra.initialize_config_dir(str(tmp_path), version_base="1.3"):
        load_study("lag_selectors")
        assert hydra.compose("app").answer == 42


def test_validating_any_shipped_study_imports_nothing_heavy():
    script = f"""
import sys
from simstudy.cli import main
from simstudy.study.study import load_study
assert main(["run", "lag_sweep", "grid.n=[5]"]) == 2
for name in {resources.choices("study")}:
    load_study(name)
print([m for m in ("numba", "dask", "xarray", "pandas", "scipy", "matplotlib") if m in sys.modules])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


@pytest.mark.parametrize(
    ("words", "hint"),
    [
        ("run mine", "Did you mean 'mine.yaml'"),
        ("run mine.py", "such as mine.yaml"),
        ("run lag_sweep n=50", "Did you mean 'grid.n'"),
        ("run lag_sweep phi=0.5", "Did you mean 'grid.phi'"),
        ("run lag_sweep reps=10", "Did you mean 'replications'"),
        ("report mine", "Did you mean runs/mine"),
    ],
)
def test_a_near_miss_is_pointed_the_right_way(cli, words, hint):
    cli("new", "mine")
    Path("runs/mine").mkdir(parents=True)
    Path("runs/mine/study.json").touch()
    assert hint in cli(*words.split()).err
