import json
from pathlib import Path

import matplotlib
import pytest

import simstudy
from simstudy.report.context import context_of
from simstudy.report.exhibits import members
from simstudy.report.figures import draw, style

# Rejects with probability `power`. A share `fails` of the replications fail.
COIN = """
def coin(rng, x, power=0.5, fails=0.0):
    if rng.random() < fails:
        raise ValueError("unlucky")
    return x[0], rng.random() * 0.05 / max(power, 0.05) if power else 1.0
"""


@pytest.fixture
def coins(inline, cli):
    """Run a study of known rates in the folder `r`, and give its cube."""

    def run(**config):
        Path("own.py").write_text(COIN)
        study = {"replications": 100, "dgp": "arma11", "method": "own.py:coin", **config}
        study["grid"] = {"phi": [0.5], "n": [5]} | study.get("grid", {})
        Path("s.yaml").write_text(json.dumps(study))
        return simstudy.run("s.yaml", out="r")

    return run


@pytest.fixture
def laid_out(cli):
    """The context of a cube under a `report` section."""

    def context(cube, **report):
        Path("layout.yaml").write_text(json.dumps({"report": report}))
        return context_of(cube, "layout.yaml")

    return context


@pytest.fixture
def figure_of(laid_out):
    """The first figure of an entry of `report.figures`, and its notes."""

    def figure(cube, **entry):
        context = laid_out(cube, figures=[entry])
        spec = context.report.figures[0]
        with matplotlib.rc_context(style(context.report)):
            drawing = draw(next(members(context, spec, "Figure")), spec, context)
        return drawing.figure, "".join(drawing.notes)

    return figure


@pytest.fixture
def estimators(coins):
    """Run a method with the given body, for mu = 1 and 3, and give the cube."""

    def run(body, **config):
        Path("estimator.py").write_text(f"import pandas as pd\ndef fit(rng, x, mu):\n    {body}\n")
        return coins(**{"method": "estimator.py:fit", "grid": {"mu": [1, 3]}, **config})

    return run
