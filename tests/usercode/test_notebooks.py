"""Studies given as a dict, with functions that exist only in memory."""

import itertools
import json
import logging
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy
from simstudy.study.study import load_study
from simstudy.usercode.frozen import freeze
from tests.stores import ROOT, snapshot, stored

pytestmark = pytest.mark.usefixtures("inline")
_sessions = itertools.count()

CELL = """\
import numpy as np
SHIFT, UNUSED = 1.0, 1

def draw(rng, n):
    return SHIFT + rng.standard_normal(n)

def mean(rng, x):
    return {"estimate": x.mean(axis=0), "sign": 1 if x[0] < 2 else {}["<oops>"]}

def nth(k):
    return lambda rng, x: {"estimate": x[k]}

study = {
    "dgp": draw,
    "methods": {"mean": mean, "first": nth(0), "second": nth(1)},
    "grid": {"n": np.array([4])},
    "replications": 20,
}
"""


def session(text=CELL):
    """The variables of a new notebook."""
    variables = {"__name__": "__main__"}
    exec(compile(text, f"<cell {next(_sessions)}>", "exec"), variables)
    return variables


def test_functions_closures_and_lambdas_are_resumed_and_versioned(cli, inline):
    simstudy.run(session()["study"])
    frame = simstudy.load_records("runs/study").set_index(["method", "replication"])
    x = simstudy.replay("runs/study", {"method": "second"}, 7, run_code=True).series
    assert list(frame["estimate"].xs(7, level=1)[["first", "second"]]) == list(x[:2])
    assert "<python>:mean, line 8 in mean: KeyError: '<oops>'" in set(frame["message"])

    inline.clear()
    simstudy.run(
        session("# a note\n" + CELL.replace("1.0, 1", "1.0, 2"))["study"], ["replications=23"]
    )
    assert [span for _, span in inline] == [range(20, 23)] * 3

    before = snapshot("runs")
    with pytest.raises(simstudy.InputError, match=r"draw has changed \(SHIFT\).*redo=True"):
        simstudy.run(session(CELL.replace("1.0, 1", "1.5, 1"))["study"])
    assert snapshot("runs") == before

    inline.clear()
    simstudy.run(session(CELL.replace("nth(1)", "nth(2)"))["study"], redo=True)
    assert {unit.method.name for unit, _ in inline} == {"<methods.second>:lambda"}


@pytest.mark.slow
def test_a_function_gives_the_numbers_that_it_gives_from_a_file(cli):
    Path("my.py").write_text(CELL)
    simstudy.run(session()["study"], out="memory")
    files = {"dgp": "my.py:draw", "methods.mean": "my.py:mean"}
    simstudy.run(session()["study"], files, out="file")
    there, here = (simstudy.load_records(f).drop(columns="message") for f in ("memory", "file"))
    pd.testing.assert_frame_equal(there, here)


RICH = """\
import dataclasses, enum, functools, random, typing
import numba, numpy as np, pandas as pd
from numpy.random import normal
from scipy import stats

shared = np.random.default_rng()
frame = pd.DataFrame({"a": [1.0, 2.0], "b": ["u", "v"]})
law, words, weights = stats.t(5), {"x", "y", "z", "w"}, np.arange(3.0)

class Kind(enum.Enum):
    ONE = 1

class Pair(typing.NamedTuple):
    estimate: float
    se: float

@dataclasses.dataclass
class Model:
    scale: float = 2.0

    @property
    def twice(self):
        return 2 * self.scale

    def __call__(self, rng, n):
        noise = normal() + shared.random() + law.rvs() + random.random() + compiled()
        return {"x": self.twice * noise + steps(3) + frame["a"].sum() + weights[1] + len(words)}

@functools.cache
def steps(k):
    return 1 + steps(k - 1) if k else Kind.ONE.value

@numba.njit
def compiled():
    return np.random.random()

def pick(rng, data: dict | None, key, offset=0):
    return Pair(data[key] + offset, se=1.0)

study = {"dgp": Model(), "method": functools.partial(pick, key="x"), "grid": {"n": 1}}
both = lambda: study
"""


def parts(text):
    return freeze("f", session(text)["both"]).parts


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("[1.0, 2.0]", "[1.0, 2.5]", "frame"),
        ('"v"', '"t"', "frame"),
        ("t(5)", "t(6)", "law"),
        ('"w"', '"q"', "words"),
        ("arange(3.0)", "arange(4.0)", "weights"),
        ("ONE = 1", "ONE = 2", "Kind"),
        ("2 * self", "3 * self", "study"),
        ("Model()", "Model(1.0)", "study"),
        ("1 + steps", "1 - steps", "steps"),
        ("np.random.random()", "np.random.normal()", "compiled"),
        ("offset=0", "offset=1", "study"),
        ("se=1.0", "estimate=1.0", "study"),
        ('key="x"', 'key="y"', "study"),
        ("import normal", "import uniform as normal", "normal"),
    ],
)
def test_each_kind_of_change_is_noticed_and_named(old, new, name):
    before, after = parts(RICH), parts(RICH.replace(old, new))
    assert [key for key in before if before[key] != after[key]] == [name]


@pytest.mark.slow
def test_use_layout_and_another_process_change_no_version():
    used = session(RICH.replace("    return Pair", '    """Words."""\n\n    return Pair'))
    used["study"]["dgp"](None, 1), pickle.dumps(used["frame"]), freeze("f", used["both"])
    script = "from tests.usercode.test_notebooks import *; print(json.dumps(parts(RICH)))"
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    elsewhere = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment)
    assert freeze("f", used["both"]).parts == parts(RICH) == json.loads(elsewhere)


@pytest.mark.slow
def test_every_generator_that_a_function_holds_is_set_for_each_replication(cli):
    simstudy.run(session(RICH)["study"], {"replications": 9}, out="whole")
    simstudy.run(session(RICH)["study"], {"replications": 9, "chunk_size": 2}, out="parts")
    assert stored("whole") == stored("parts")
    assert simstudy.load_records("whole")["estimate"].nunique() == 9


def test_modules_and_data_files_travel_and_count(cli, monkeypatch, caplog):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("aid_one.py").write_text("SCALE = 2\ndef times(x):\n    return SCALE * x\n")
    Path("aid_two.py").write_text("def one():\n    return 1\n")
    Path("base.txt").write_text("5")
    study = session(
        "from aid_one import times\n"
        "def make(rng):\n"
        "    import aid_two\n"
        "    return times(float(open('base' + '.txt').read())) + aid_two.one()\n"
        "study = {'dgp': make, 'method': lambda rng, x: {'estimate': x}, 'replications': 2}"
    )["study"]
    sys.modules["aid_one"].SCALE = 3
    with caplog.at_level(logging.WARNING):
        simstudy.run(study)
    assert "aid_one.SCALE is 3 in this session, but the study takes 2" in caplog.text
    Path("aid_two.py").write_text("def one():\n    return 7\n")
    Path("base.txt").write_text("6")
    with pytest.raises(simstudy.InputError, match=r"has changed \(aid_two.py, base.txt\)"):
        simstudy.run(study)
    for name in ("aid_one.py", "aid_two.py", "base.txt"):
        Path(name).unlink()
    del sys.modules["aid_one"]
    assert simstudy.replay("runs/study", {}, 0, run_code=True).series == 11


@pytest.mark.slow
def test_opening_merging_and_reporting_unpickle_nothing(cli):
    bomb = (
        "class Mark:\n    def __reduce__(self):\n        return open, ('ran', 'w')\nmark = Mark()\n"
    )
    study = session(bomb + CELL.replace("return SHIFT", "return (mark is None) + SHIFT"))["study"]
    simstudy.run(study, {"replications": 5})
    bundle = simstudy.write_jobs(study, scheduler="slurm")
    subprocess.run(["sh", "job.sh", "0", "outputs/job-0.zip"], cwd=bundle.folder, check=True)
    for mark in list(Path().rglob("ran")):
        mark.unlink()
    for words in (["merge"], ["status"], ["export"], ["export", "--records"], ["report"]):
        assert cli(*words, "runs/study").code == 0
    assert len(simstudy.load_records("runs/study")) == 60
    words = ["replay", "runs/study", "method=first", "replication=19"]
    assert "--run-code" in cli(*words).err
    assert not list(Path().rglob("ran"))
    assert "# matches_stored: True" in cli(*words, "--run-code").out
    assert Path("ran").exists()


def test_a_dict_and_its_overrides_say_what_a_file_and_a_command_line_do():
    words = load_study("lag_sweep", ["grid.n=[50,60]", "method.draws=20", "seed=1", "title=a"])
    changes = {"grid": {"n": range(50, 70, 10)}, "method.draws": np.int64(20), "seed": 1}
    for study in ("lag_sweep", {"defaults": ["study/lag_sweep"], "name": "lag_sweep"}):
        assert load_study(study, changes | {"title": "a"}).config == words.config
    listed = load_study({"dgp": "arma11", "methods": ["adf", "kpss"], "grid": {"n": (30,)}})
    assert listed.axes == {"n": [30], "method": ["adf", "kpss"]}


LOCK = threading.Lock()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": lambda rng, x: LOCK}, "uses 'LOCK', which cannot be sent to a worker"),
        ({"grid.k": [len]}, "an axis cannot hold functions"),
        ({"dgp.table": pd.DataFrame()}, "use a closure or functools.partial"),
        ({"methods": [lambda: 1, lambda: 2]}, "give each entry a label"),
        ({"replication": 5}, "Did you mean 'replications'"),
        ({"method": lambda x: 1}, r"<method>:lambda must take \(rng, x\)"),
        ({"method": lambda rng, x: 5.0}, r"If that is an estimate, return \{'estimate'"),
    ],
)
def test_bad_dicts(cli, change, message):
    with pytest.raises(simstudy.InputError, match=message):
        simstudy.plan({"dgp": "arma11", "method": "adf", "grid": {"n": [30]}}, change)
