"""Following the contributors' page gives a statistic every inference and scheme."""

import json
import re
import sys
from typing import get_args

import numpy as np
import pytest

import simstudy
from simstudy.study import catalogue
from simstudy.unitroot import methods
from simstudy.unitroot.parts.null_models import Scheme
from tests.stores import ROOT


@pytest.fixture
def new_file(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "contributing.md").read_text()
    name, code = re.search(
        r"`simstudy/unitroot/methods/(\w+)\.py`.*?```python\n(.*?)```", page, re.S
    ).groups()
    (tmp_path / "methods").mkdir()
    (tmp_path / "methods" / f"{name}.py").write_text(code)
    monkeypatch.setattr(methods, "__path__", [*methods.__path__, str(tmp_path / "methods")])
    catalogue.shipped.cache_clear()
    yield name
    catalogue.shipped.cache_clear()
    del sys.modules[f"simstudy.unitroot.methods.{name}"]


@pytest.mark.slow
def test_one_new_file(new_file, cli, inline, tmp_path):
    entries = {kind: {"inference": kind} for kind in ("asymptotic", "simulated")}
    entries |= {s: {"inference": "prepivoted", "resampling": s} for s in get_args(Scheme)}
    entries["tuned"] = {"lags": "balc", "outer_draws": 20}
    study = {
        "replications": 1000,
        "dgp": "arma11",
        "method": {"name": new_file, "draws": 39},
        "methods": entries,
        "grid": {"phi": [1, 0.5], "n": [100]},
    }
    (tmp_path / "new.yaml").write_text(json.dumps(study))
    rates = simstudy.run("new.yaml")["rejection_rate"].squeeze()
    assert len(rates["method"]) == 9
    assert (abs(rates.sel(phi=1) - 0.05) < 0.025).all()
    assert (rates.sel(phi=0.5) > 0.6).all()

    result = simstudy.test(np.random.default_rng(0).standard_normal(200), new_file)
    assert f"{new_file} rejects" in result.conclusion
