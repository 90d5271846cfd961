"""Whatever runs can be repeated, interrupted, topped up and sent through a bundle.

For a longer search than CI makes, set SIMSTUDY_EXAMPLES to the number of studies.
"""

import contextlib
import csv
import os
import signal
import tempfile
from pathlib import Path

import pytest
import yaml
from hypothesis import HealthCheck, assume, example, given, settings
from hypothesis import strategies as st

import simstudy
from simstudy.clusters import job
from simstudy.store.store import Store
from simstudy.study.study import load_study
from tests.stores import stored

OWN = """
def walk(rng, n):
    return rng.standard_normal(n).cumsum()

def estimates(rng, x):
    if rng.random() < 0.1:
        raise ValueError("unlucky")
    return {"estimate": x.mean(), "se": x.std(), "pvalue": rng.random()}

def decides(rng, x, level):
    return bool(rng.random() < 3 * level)
"""
FEW = {"draws": 100}
TUNED = {"draws": 40, "outer_draws": 20}
WITH_INFERENCE = ["adf", "pp", "dfgls", "ers", "ngperron", "zivot_andrews", "sequential"]
METHODS = st.one_of(
    st.fixed_dictionaries(
        {
            "name": st.sampled_from(WITH_INFERENCE),
            "inference": st.sampled_from(["prepivoted", "simulated", "asymptotic"]),
        },
        optional={"lags": st.sampled_from([1, "schwert4"])},
    ).map(lambda method: method | FEW),
    st.sampled_from(
        [
            # These two are the same test, but only the first runs once for each level.
            {"name": "adf", "inference": "prepivoted", "trend": "n", "lags": 1, **FEW},
            {"name": "prepivoted", "lags": 1, **FEW},
            {"name": "prepivoted", "warp_speed": True},
            {"name": "kpss", "inference": "simulated", **FEW},
            {"name": "union", "lags": 1, **FEW},
            {"name": "adf", "inference": "prepivoted", "resampling": "wild", **FEW},
            {"name": "adf", "lags": "balc", **TUNED},
            {"name": "balc", **TUNED},
            {"name": "random_candidate", **FEW},
            {"name": "own.py:estimates"},
            {"name": "own.py:decides"},
        ]
    ),
)
DGPS = {
    "walk": {"name": "arma11"},
    "same_walk": {"name": "arma11", "phi": 1},
    "stable": {"name": "arma11", "phi": 0.6},
    "near": {"name": "local_to_unity", "c": -10},
    "own": {"name": "own.py:walk"},
}


def some(values, most=3):
    return st.lists(st.sampled_from(list(values)), min_size=1, max_size=most, unique=True)


@st.composite
def studies(draw):
    """A study, and the overrides for a smaller part of it."""
    methods = {f"m{i}": m for i, m in enumerate(draw(st.lists(METHODS, min_size=1, max_size=3)))}
    study = {
        "replications": 12,
        "dgps": {label: DGPS[label] for label in draw(some(DGPS, 2))},
        "methods": methods,
        "grid": {"n": sorted(draw(some([40, 50])))},
        "levels": draw(some([0.05, 0.1, 0.2])),
    }
    study |= draw(st.sampled_from([{}, {"resampling_risk": 0.1}, {"exact_pvalues": True}]))
    study |= draw(st.sampled_from([{}, {}, {"target_mcse": 0.08, "max_replications": 40}]))
    axes = {"grid.method": methods, "grid.dgp": study["dgps"], "grid.n": study["grid"]["n"]}
    part = {key: draw(some(values)) for key, values in axes.items()}
    part["levels"] = draw(st.just(study["levels"]) | some(study["levels"]))
    return study, part | {"replications": draw(st.integers(1, 12))}


def results(folder):
    """The export, whatever the order in which its axes and labels entered the folder."""
    rows = csv.DictReader(simstudy.export(folder).splitlines())
    return sorted(sorted(row.items()) for row in rows)


def run(out, overrides=()):
    simstudy.run("s.yaml", overrides, out=out, progress=False)


def interrupted(out, saves):
    add, calls = Store.add_all, iter(range(saves))

    def add_or_stop(store, pieces):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return add(store, pieces)

    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
        patch.setattr(Store, "add_all", add_or_stop)
        run(out, ["chunk_size=5"])


def through_bundles(out):
    on_term = signal.getsignal(signal.SIGTERM)
    while bundle := simstudy.write_jobs("s.yaml", scheduler="slurm", out=out):
        for number in range(bundle.jobs):
            output = bundle.folder / "outputs" / f"job-{number}.zip"
            assert job.run(bundle.folder / "manifest.json", number, output) == 0
        simstudy.merge(out)
    signal.signal(signal.SIGTERM, on_term)


def with_levels(method, **keys):
    study = {"replications": 12, "dgp": "arma11", "grid": {"n": [40]}, "levels": [0.05, 0.1]}
    return study | {"methods": method} | keys


SAME_TEST = {
    "adf": {"name": "adf", "inference": "prepivoted", "trend": "n", "lags": 1, **FEW},
    "prepivoted": {"lags": 1, **FEW},
}


@pytest.mark.slow
@settings(
    max_examples=int(os.environ.get("SIMSTUDY_EXAMPLES", "8")),
    derandomize=True,
    database=None,
    deadline=None,
    phases=["explicit", "generate"],
    suppress_health_check=list(HealthCheck),
)
@given(case=studies(), saves=st.integers(0, 2))
@example(
    case=(with_levels({"pp": {"inference": "prepivoted", **FEW}}), {"levels": [0.05]}), saves=1
)
@example(case=(with_levels(SAME_TEST, resampling_risk=0.1), {"grid.method": ["adf"]}), saves=1)
def test_every_way_to_the_end_gives_the_numbers_of_one_straight_run(inline, case, saves):
    study, part = case
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        Path("own.py").write_text(OWN)
        Path("s.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
        try:
            load_study("s.yaml")
        except simstudy.InputError:  # such as a level beyond a method's table
            assume(False)
        run("straight")
        expected = stored("straight"), results("straight")

        inline.clear()
        run("straight")
        run("straight", part)
        assert not inline
        assert (stored("straight"), results("straight")) == expected

        interrupted("interrupted", saves)
        run("interrupted")
        assert (stored("interrupted"), results("interrupted")) == expected

        through_bundles("bundles")
        assert (stored("bundles"), results("bundles")) == expected

        run("topped up", part)
        has_new_levels = set(part.get("levels", study["levels"])) != set(study["levels"])
        try:
            run("topped up")
        except simstudy.InputError as refusal:  # the draws stopped too early for a new level
            assert has_new_levels and "est of levels is" in str(refusal)
            assert {"prepivoted", "random_candidate"} & {
                m["name"] for m in study["methods"].values()
            }
        else:
            assert (stored("topped up"), results("topped up")) == expected
