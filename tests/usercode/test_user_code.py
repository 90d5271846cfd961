import json
from pathlib import Path

import numpy as np
import pytest

import simstudy
from simstudy.core import keys
from tests.stores import snapshot, stored

pytestmark = pytest.mark.usefixtures("inline")

CODE = """\
import numpy as np

def walk(rng, n, scale: float = 1.0):
    return {series}

def coin(rng, x, bias=0.0):
    return {result}
"""
WALK, COIN = "scale * rng.standard_normal(n).cumsum()", "x[-1], rng.random()"


def write(series=WALK, result=COIN, extra=""):
    Path("my.py").write_text(CODE.format(series=series, result=result) + extra)
    Path("s.yaml").write_text(
        "replications: 40\ndgp: my.py:walk\nmethod: my.py:coin\ngrid: {n: [20], scale: [1, 2]}"
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"series": "(x for x in [1])"}, "my.py:walk returned data that cannot be copied"),
        ({"series": "np.r_[np.inf, np.ones(n - 1)]"}, "my.py:walk returned inf at index 0"),
        ({"series": "np.sqrt(np.arange(n) - 1.0)"}, "my.py:walk returned nan at index 0"),
        ({"series": "None"}, "but returned None"),
        ({"series": "np.full(n, np.nan)"}, "my.py:walk returned nan at index 0"),
        ({"series": "1 / 0"}, "my.py:walk, line 4: ZeroDivisionError"),
        ({"series": "("}, "cannot import my.py: SyntaxError"),
        ({"extra": "import nowhere"}, "cannot import my.py, line 8: ModuleNotFoundError"),
        ({"extra": "del coin"}, "my.py has no function called 'coin'"),
        ({"extra": "def coin(x): pass"}, "must take (rng, x)"),
        ({"extra": "def coin(rng, x, k): pass"}, "'k' has no default"),
        ({"result": "x"}, "my.py:coin must return a p-value"),
        ({"result": "1.5"}, "my.py:coin returned pvalue = 1.5"),
        ({"result": "x[99]"}, "my.py:coin, line 7: IndexError"),
    ],
)
def test_a_faulty_function_is_pointed_at_before_anything_is_stored(cli, change, message):
    write(**change)
    result = cli("run", "s.yaml")
    assert result.code == 2
    assert message in result.err
    assert not Path("runs").exists()


def test_parameters_are_checked(cli):
    write()
    assert "Did you mean 'grid.bias'" in cli("run", "s.yaml", "grid.bais=[1]").err
    assert "scale = 'big': must be of type float" in cli("run", "s.yaml", "grid.scale=[big]").err


def test_occasional_failures_are_recorded_counted_and_shown(cli):
    write(result="True if x[0] > 0 else {}['<b>oops']")
    assert "my.py:coin, line 7: KeyError" in cli("run", "s.yaml", "grid.scale=[1]").err
    streams = keys.generators([2024, ["walk", {}], 20], range(40))
    failing = sum(rng.standard_normal() <= 0 for rng in streams)
    cell = simstudy.load("runs/s").squeeze()
    assert 0 < failing < 40
    assert (cell["replications"], cell["failures"], cell["rejection_rate"]) == (40, failing, 1)
    assert simstudy.run_status("runs/s").failures == {"exception": failing}
    page = simstudy.write_report("runs/s").read_text()
    assert f"{failing} &times; my.py:coin, line 7: KeyError: &#39;&lt;b&gt;oops" in page
    cli("run", "s.yaml", "grid.scale=[1]", "chunk_size=1", "--out", "single")
    assert stored("single") == stored("runs/s")


def test_an_edit_is_noticed_but_line_endings_are_not_an_edit(cli):
    write()
    cli("run", "s.yaml")
    Path("my.py").write_bytes(Path("my.py").read_bytes().replace(b"\n", b"\r\n"))
    assert cli("run", "s.yaml").code == 0
    before = snapshot("runs")
    write(series=f"2 * {WALK}")
    result = cli("run", "s.yaml")
    assert result.code == 2
    assert "my.py:walk has changed (walk in my.py)" in result.err
    assert snapshot("runs") == before


def test_opening_results_runs_no_code(cli):
    write(extra="open('ran', 'w').close()")
    cli("run", "s.yaml")
    Path("ran").unlink()
    Path("my.py").unlink()
    Path("runs/s/cube.zarr").rename("elsewhere")
    assert [cli(command, "runs/s").code for command in ("status", "export", "report")] == [0] * 3
    assert "--run-code" in cli("replay", "runs/s", "scale=1", "replication=0").err
    assert not Path("ran").exists()
    replayed = cli("replay", "runs/s", "scale=1", "replication=0", "--run-code", "--json")
    assert json.loads(replayed.out)["matches_stored"]
    assert Path("ran").exists()


def test_jitted_functions_give_what_plain_ones_do(cli):
    write()
    plain = simstudy.run("s.yaml", ["levels=[0.5]"], out="plain")
    write(extra="import numba\nwalk, coin = numba.njit(cache=True)(walk), numba.njit(coin)")
    jitted = simstudy.run("s.yaml", ["levels=[0.5]"], out="jitted")
    assert 0 < plain["rejection_rate"].max() < 1
    np.testing.assert_array_equal(jitted["rejection_rate"], plain["rejection_rate"])


def test_new_never_overwrites(cli):
    Path("idea.py").write_text("mine")
    assert cli("new", "idea").code == 2
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]
