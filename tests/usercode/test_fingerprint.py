"""Line breaks are no edit of a notebook's function. Python 3.13 is where most of them show."""

import pytest

import simstudy
from simstudy.usercode import user_code
from simstudy.usercode.fingerprint import without_layout

PLAIN = """
def f(rng, x):
    a, b = x[0], x[1]
    try: c = max(a, b)
    except ValueError: c = 0
    while c > 1: c -= 1
    return {"estimate": c}
"""
WRAPPED = """
def f(rng, x):
    a, b = (
        x[0],
        x[1],
    )
    try:
        c = max(
            a,
            b,
        )
    except ValueError:
        c = 0
    while c > 1:
        c -= 1
    return {"estimate": c}
"""


def function(text):
    variables = {"__name__": "__main__"}
    exec(text, variables)
    return variables["f"]


def steps(text):
    return list(without_layout(function(text).__code__))


def test_line_breaks_change_the_bytecode_but_not_the_steps():
    assert function(PLAIN).__code__.co_code != function(WRAPPED).__code__.co_code
    assert steps(PLAIN) == steps(WRAPPED)


@pytest.mark.parametrize(
    ("old", "new"),
    [("max(a, b)", "max(b, a)"), ("max", "min"), ("c > 1", "c >= 1"), ("= 0", "= 2"), ("-=", "/=")],
)
def test_an_edit_changes_the_steps(old, new):
    assert steps(PLAIN.replace(old, new)) != steps(PLAIN)


@pytest.mark.slow
def test_a_folder_goes_on_after_a_function_is_wrapped(cli, inline, monkeypatch):
    def run(text, replications):
        study = {"dgp": lambda rng, n: rng.random(n), "method": function(text), "grid": {"n": 2}}
        simstudy.run(study | {"replications": replications})

    with monkeypatch.context() as released:  # release 0.2 stored no bare parts
        kind = user_code.Function
        released.setattr(user_code, "Function", lambda *a, bare_parts, **k: kind(*a, **k))
        run(PLAIN, 1)
    run(PLAIN, 2)
    run(WRAPPED, 3)
    assert [span for _, span in inline] == [range(1), range(1, 2), range(2, 3)]
    with pytest.raises(simstudy.InputError, match="has changed"):
        run(WRAPPED.replace("max", "min"), 3)
