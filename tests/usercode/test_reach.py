"""Which edits change a function. No code runs here."""

import pytest

from simstudy.core.project import Project, checksum
from simstudy.usercode import edits
from simstudy.usercode.imports import Sources

MAIN = """
import numpy as np
import tools
from tools import shift
K = 2
TABLE = {}

def register(function):
    TABLE[len(TABLE)] = function
    return function

@register
def plugin():
    return 10

class Model:
    def size(self):
        return 11

def f(rng, x):
    mean = x.mean()
    return K * tools.scale(mean) + shift() + TABLE[0]() + Model().size()

def g(rng, x):
    return 12

if __name__ == "__main__":
    f(13, 13)
"""
TOOLS = """
C = 20
def scale(x):
    return C * x
def shift():
    return 21
def unused():
    return 22
"""


def state(folder, main, tools):
    (folder / "m.py").write_text(main)
    (folder / "tools.py").write_text(tools)
    sources = Sources(folder)
    function = sources.add("m.py:f")
    contents = {checksum(text.encode()): text.encode() for text in sources.texts.values()}
    files = {path: checksum(text.encode()) for path, text in sources.texts.items()}
    return Project([function], files, sources.modules, contents=contents), function


def changes(folder, old, new, main=MAIN):
    assert old in main + TOOLS
    before = state(folder, main, TOOLS)
    after = state(folder, main.replace(old, new), TOOLS.replace(old, new))
    return edits.differences(*before, *after)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("K = 2", "K = (  2 )  # why"),
        ("    mean =", "    'What it does.'\n    mean ="),
        ("return 12", "return 0"),
        ("return 22", "return 0"),
        ("f(13, 13)", "f(0, 0)"),
        ("import shift", "import unused, shift"),
        ("def g(", "GRID = np.linspace(0, K)\ndef mean(rng, x): return GRID\ndef g("),
        ("def g(", "print(K)\ndef g("),
    ],
)
def test_what_a_function_does_not_reach_is_no_change(tmp_path, old, new):
    assert changes(tmp_path, old, new) == []


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("K = 2", "K = 3", "K in m.py"),
        ("C = 20", "C = 0", "C in tools.py"),
        ("return 21", "return 0", "shift in tools.py"),
        ("return 10", "return 0", "plugin in m.py"),
        ("return 11", "return 0", "Model in m.py"),
        ("def f(rng, x)", "def f(rng, x, k=1)", "f in m.py"),
        ("def g(", "np.seterr(all='raise')\ndef g(", "top-level code in m.py"),
        ("def g(", "tools.C = 0\ndef g(", "top-level code in m.py"),
        ("def g(", "_ = TABLE.clear()\ndef g(", "_ in m.py"),
        ("def g(", "def h():\n    global K\n    K = 0\n_ = h()\ndef g(", "h in m.py"),
    ],
)
def test_what_it_reaches_is_named(tmp_path, old, new, named):
    assert named in changes(tmp_path, old, new)


@pytest.mark.parametrize("call", ["getattr(tools, x)()", "globals()[x]()", "eval(x)"])
def test_a_look_up_by_name_reaches_everything(tmp_path, call):
    main = MAIN.replace("x.mean()", call)
    assert changes(tmp_path, "return 22", "return 0", main) == ["unused in tools.py"]
