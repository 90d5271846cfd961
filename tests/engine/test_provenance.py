"""A run keeps the source of a user's functions and the versions of their libraries."""

import importlib.metadata
import json
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.store.manifest import Manifest

OWN = """
import json
import yaml

def helper(x):
    return x.mean()  # <b>centre</b>

def sample(rng): return rng.normal(size=3)
def mean(rng, x):
    import numpy
    return {"estimate": helper(x), "length": len(yaml.dump(json.dumps(numpy.e)))}

def unrelated(): return "password"
"""


@pytest.fixture
def run(inline, cli):
    Path("own.py").write_text(OWN)
    Path("s.yaml").write_text("{dgp: 'own.py:sample', method: 'own.py:mean', truth: 0}")
    return lambda count: functions(simstudy.run("s.yaml", [f"replications={count}"]))


def functions(cube):
    return {each["name"].rpartition(":")[2]: each for each in json.loads(cube.attrs["functions"])}


def test_the_versions_are_those_under_which_results_were_computed(run, monkeypatch):
    now = {name: [importlib.metadata.version(name)] for name in ("numpy", "PyYAML")}
    assert run(3)["mean"]["libraries"] == now
    version = importlib.metadata.version
    monkeypatch.setattr(
        importlib.metadata, "version", lambda n: "99" if n == "numpy" else version(n)
    )
    assert run(3)["mean"]["libraries"] == now
    assert run(4)["mean"]["libraries"]["numpy"] == [np.__version__, "99"]


@pytest.mark.slow
def test_the_report_shows_the_source_as_text_and_says_what_is_unknown(run):
    run(3)
    manifest = Manifest.read(Path("runs/s"))
    manifest.provenance = {}  # as release 0.2 left it
    manifest.write(Path("runs/s"))
    assert "did not record the versions" in simstudy.write_report("runs/s").read_text()
    run(4)
    Path("own.py").unlink()
    page = simstudy.write_report("runs/s").read_text()
    assert "return x.mean()  # &lt;b&gt;centre&lt;/b&gt;" in page
    assert "password" not in page
    assert f"numpy {np.__version__}" in page
    assert "Its earlier replications ran with versions that were not recorded" in page


def test_a_function_given_as_an_object_keeps_its_source(inline, cli):
    def centre(x):
        return np.median(x)

    def sample(rng):
        return rng.normal(size=3)

    def method(rng, x):
        return {"estimate": centre(x)}

    found = functions(simstudy.run({"dgp": sample, "method": method, "replications": 3}))["method"]
    assert "def method(rng, x):" in found["source"]
    assert "def centre(x):" in found["source"]
    assert found["libraries"]["numpy"] == [np.__version__]
