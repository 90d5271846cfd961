"""A new measure is one entry, in simstudy's table or in a plug-in."""

import importlib
import io
import json
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.analysis import measures
from simstudy.core import registry
from simstudy.core.measures import installed_measures

OWN = """
def sample(rng, mu=0.0, mae=0): return rng.normal(mu + 0 * mae, 1, 4)
def mean(rng, x): return {"estimate": x.mean(), "se": 0.5}
def test(rng, x): return x.mean(), rng.random()
"""
PLUGIN = """
from simstudy import Measure

def mae(estimate, truth):
    errors = abs(estimate - truth)
    return errors.mean(), errors.std(ddof=1) / len(errors) ** 0.5

def positive(statistic):
    share = (statistic > 0).mean()
    return share, (share * (1 - share) / len(statistic)) ** 0.5

def fragile(estimate, truth):
    estimate[:] = 0
    return 1 / int(truth), 0.0

MAE = Measure("mae", mae, "Mean <absolute> error", best="least")
POSITIVE = Measure("positive", positive, scale="proportion")
FAULTY = [Measure("fragile", fragile), Measure("bare", lambda estimate: 1.0)]
SIZE = Measure("size", lambda reject: (reject.mean(), 0.01), ideal="level", best="ideal")
MIDDLE = Measure("middle", lambda pvalue: (pvalue.mean(), 0.01), ideal="confidence", best="ideal")
CLASH = Measure("bias", mae)
"""


def forget_measures():
    installed_measures.cache_clear()
    vars(registry.MEASURES).pop("entry_points", None)
    importlib.invalidate_caches()


@pytest.fixture
def install(inline, cli, tmp_path, monkeypatch):
    """Install a package that offers these measures of PLUGIN; none uninstalls it."""
    site = tmp_path / "site"
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    Path("own.py").write_text(OWN)
    study = {"replications": 200, "dgp": "own.py:sample", "method": "own.py:mean", "truth": "mu"}
    Path("s.yaml").write_text(json.dumps(study | {"grid": {"mu": [0, 2]}}))

    def offer(*names):
        info = site / "more_measures-1.dist-info"
        shutil.rmtree(info, ignore_errors=True)
        if names:
            info.mkdir()
            (site / "more_measures.py").write_text(PLUGIN)
            (info / "METADATA").write_text("Name: more_measures\nVersion: 1\n")
            lines = [f"{name.lower()} = more_measures:{name}" for name in names]
            (info / "entry_points.txt").write_text("\n".join(["[simstudy.measures]", *lines]))
        forget_measures()

    yield offer
    sys.modules.pop("more_measures", None)
    forget_measures()


def exported():
    return pd.read_csv(io.StringIO(simstudy.export("runs/s")))


@pytest.mark.slow
@pytest.mark.parametrize("where", ["table", "plug-in"])
def test_one_entry_shows_everywhere(install, monkeypatch, where):
    if where == "table":
        plugin = {}
        exec(PLUGIN, plugin)
        monkeypatch.setattr(measures, "MEASURES", [*measures.MEASURES, plugin["MAE"]])
    install(*["MAE"] * (where == "plug-in"))
    cube = simstudy.run("s.yaml", ["target_measure=mae", "target_mcse=0.01"])
    assert (abs(cube["mae"] - 0.5 * (2 / np.pi) ** 0.5) < 0.035).all()
    assert 0.008 < cube["mae_mcse"].max() <= 0.01
    np.testing.assert_allclose(exported()["mae_mcse"], cube["mae_mcse"])
    assert "Mean &lt;absolute&gt; error" in simstudy.write_report("runs/s").read_text()
    simstudy.run("s.yaml", ["report.tables=[{value:mae,rows:[mu],bold:column}]"])
    assert "**0." in simstudy.write_report("runs/s").with_name("table_mae.md").read_text()


@pytest.mark.slow
def test_a_cube_outlives_the_plugin(install, caplog):
    install("MAE")
    simstudy.run("s.yaml", ["report.tables=[{value:mae,rows:[mu],bold:column}]"])
    before = exported()
    install()
    pd.testing.assert_frame_equal(exported(), before)
    assert "Mean &lt;absolute&gt; error" in simstudy.write_report("runs/s").read_text()
    shutil.rmtree("runs/s/cube.zarr")
    simstudy.write_report("runs/s")
    assert "this run has no mae" in caplog.text
    with pytest.raises(simstudy.InputError, match="must be one of"):
        simstudy.run("s.yaml", ["report.tables=[{value:mae,rows:[mu]}]"])


def test_a_measure_of_tests_applies_only_to_tests(install):
    install("MAE", "POSITIVE")
    cube = simstudy.run("s.yaml", ["method=own.py:test", "~truth"])
    assert cube["positive"].values == pytest.approx([0.5, 1], abs=0.11)
    assert "mae" not in cube
    assert "positive" not in simstudy.run("s.yaml", out="other")


def test_a_faulty_measure_is_named_and_loses_nothing_else(install, caplog):
    install()
    plain = simstudy.run("s.yaml")
    install("FAULTY", "CLASH", "MISSING", "MAE")
    cube = simstudy.run("s.yaml")
    assert cube[list(plain.data_vars)].equals(plain)
    np.testing.assert_array_equal(cube["fragile"], [np.nan, 0.5])
    assert (cube["mae"] < 0.5).all()
    for words in (
        "fragile is missing from the cells where it raised ZeroDivisionError",
        "bare is missing from the cells where it raised TypeError: it must return two numbers",
        "'bias' has a name that the results already use",
        "cannot load the measure 'missing'",
    ):
        assert words in caplog.text


def test_an_axis_may_have_the_name_of_a_new_measure(install, caplog):
    install("MAE")
    simstudy.run("s.yaml", ["grid.mae=[0,1]", "method=own.py:test", "~truth"], out="tests")
    assert "The results lack" not in caplog.text
    assert "mae" in simstudy.run("s.yaml", ["grid.mae=[0,1]"]).dims
    assert "The results lack mae" in caplog.text
    assert len(exported()) == 4


def test_a_table_sets_in_bold_the_value_nearest_an_ideal_of_the_level(install):
    install("SIZE")
    table = "report.tables=[{value:size,rows:[mu],bold:column,digits:3}]"
    cube = simstudy.run("s.yaml", ["method=own.py:test", "~truth", table])
    nearest = min(cube["size"].values.flat, key=lambda size: abs(size - 0.05))
    assert cube["size"].max() > cube["size"].min()
    text = simstudy.write_report("runs/s").with_name("table_size.md").read_text()
    assert re.findall(r"\*\*(0\.\d+)\*\*", text) == [f"{nearest:.3f}"]


@pytest.mark.slow
def test_a_measure_that_ignores_the_level_is_shown_without_its_ideal(install):
    install("MIDDLE")
    layout = "report={tables:[{value:middle,rows:[mu],bold:column}],figures:[{value:middle,x:mu}]}"
    simstudy.run("s.yaml", ["method=own.py:test", "~truth", layout])
    page = simstudy.write_report("runs/s")
    assert "**0." not in page.with_name("table_middle.md").read_text()
    assert page.with_name("figure_middle.png").exists()
