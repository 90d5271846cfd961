"""What was pinned with release 0.2.0 (commit f04c8e2)."""

import itertools

FEW = {"draws": 40}
SCHEMES = ("wild", "block", "block_wild", "dependent_wild", "autoregressive_wild")

FILES = {
    "regression.py": """import warnings

import numpy as np


def sample(rng, n, slope=1.0):
    x = rng.standard_normal(n)
    return {"x": x, "y": 2 + slope * x + rng.standard_normal(n)}


def least_squares(rng, data):
    (slope, intercept), cov = np.polyfit(data["x"], data["y"], 1, cov=True)
    se = np.sqrt(np.diag(cov))
    return {
        "slope": {"estimate": slope, "se": se[0]},
        "intercept": {"estimate": intercept, "lower": intercept - 0.4, "upper": intercept + 0.4},
        "spread": data["x"].std(),
    }


def unsteady(rng, data):
    luck = rng.random()
    if luck < 0.2:
        raise ValueError("unlucky")
    if luck > 0.7:
        warnings.warn("doubtful")
    return {"slope": {"estimate": np.median(data["y"] / data["x"]), "se": 0.3}, "pvalue": luck}
""",
    "model.py": """import numpy as np

from parts.noise import shocks

WEIGHTS = np.loadtxt("data/weights.txt")


def smooth(rng, n, mu=0.0):
    return mu + np.convolve(shocks(rng, n + len(WEIGHTS) - 1), WEIGHTS, "valid")


def mean(rng, x):
    return {"estimate": x.mean(), "se": x.std(ddof=1) / len(x) ** 0.5}


def is_large(rng, x, level):
    return bool(abs(x.mean()) > 0.02 / level)
""",
    "parts/__init__.py": "",
    "parts/noise.py": "def shocks(rng, n):\n    return rng.standard_t(5, n)\n",
    "data/weights.txt": "0.5\n0.3\n0.2\n",
    "data/listed.txt": "Only listed.\n",
}

_NOTEBOOK = """
SCALE = 2.0


def walk(rng, n):
    return SCALE * rng.standard_normal(n).cumsum()


def pretest(rng, x):
    result = {0}test(x, method="adf", lags=1, inference="prepivoted", draws=40)
    assert isinstance(result, {0}Result)
    tau = {0}statistics([x, -x], method="adf", lags=0)
    return {{"pvalue": result.pvalue, "tau": float(np.asarray(tau).ravel()[0])}}


study = {{"replications": 6, "dgp": walk, "method": pretest, "grid": {{"n": [40]}}}}
"""
# A pickle names the package in the first, and in the second the modules that define these names.
NOTEBOOKS = {
    "notebook": "import numpy as np\nimport simstudy\n" + _NOTEBOOK.format("simstudy."),
    "notebook_names": "import numpy as np\nfrom simstudy import Result, statistics, test\n"
    + _NOTEBOOK.format(""),
}

# The release could not resume either folder. In the second, it gave both levels at n = 40 one unit.
REQUESTS = {"levels_mixed": [["grid.n=[30]"], ["grid.n=[40]"]]}


def _labelled(methods):
    return {f"m{i}": FEW | method for i, method in enumerate(methods)}


def _with_draws():
    """Each test that may stop drawing, with the defaults that this release corrected."""
    names = ("adf", "pp", "dfgls", "ers", "ngperron", "zivot_andrews")
    for name, inference in itertools.product(names, ["simulated", "prepivoted"]):
        yield {"name": name, "inference": inference}
    yield from ({"name": "kpss", "inference": "simulated"}, {"name": "prepivoted"})
    yield {"name": "adf", "inference": "prepivoted", "trend": "n"}


def _methods():
    yield from _with_draws()
    for name in ("adf", "pp", "dfgls", "zivot_andrews", "union"):
        yield {"name": name, "lags": "balc", "outer_draws": 20}
    for scheme, name in itertools.product(SCHEMES, ["adf", "pp", "union"]):
        yield {"name": name, "inference": "prepivoted", "resampling": scheme}
    wild = {"name": "dfgls", "inference": "prepivoted", "resampling": "wild"}
    yield from (wild | {"multipliers": "normal"}, wild | {"resampling": "block", "block_length": 4})
    yield {"name": "balc", "trend": "c", "resampling": "wild", "outer_draws": 20}
    yield from ({"name": "zivot_andrews", "break_in": b} for b in ("intercept", "trend", "both"))
    yield from ({"name": "union"}, {"name": "union", "inference": "simulated"})
    yield from ({"name": "adf", "lags": lags} for lags in ("maic_rescaled", "tseries"))
    yield {"name": "adf", "inference": "simulated", "simulated_lag": "held"}
    yield {"name": "sequential", "inference": "prepivoted"}
    yield {"name": "prepivoted", "refit": False, "reselect": False}
    yield from ({"name": "prepivoted", "draw_sample": "common"}, {"name": "garch", "trend": "c"})


def studies():
    common = {"replications": 6, "dgp": "arma11", "grid": {"phi": [0.9], "n": [60]}}
    yield "methods", common | {"methods": _labelled(_methods())}
    yield "risk", common | {"methods": _labelled(_with_draws()), "resampling_risk": 0.01}
    levels = common | {"levels": [0.05, 0.1], "methods": _labelled(_with_draws())}
    yield "levels", levels
    yield "levels_risk", levels | {"resampling_risk": 0.01}
    pp = {"name": "pp", "inference": "prepivoted", **FEW}
    yield "levels_mixed", levels | {"methods": {"pp": pp}, "grid": {"n": [30, 40]}}

    joint = [{"name": "engle_granger", "inference": i} for i in ("asymptotic", "simulated")]
    joint += [{"name": "panel", "inference": i} for i in ("simulated", "prepivoted")]
    dgps = {
        "walks": {"name": "multivariate", "series": 3, "correlation": 0.5, "theta": 0.2},
        "cointegrated": {"name": "multivariate", "error_phi": 0.5},
    }
    yield "joint", {"replications": 6, "dgps": dgps, "methods": _labelled(joint), "grid": {"n": 50}}
    roots = {"name": "ar_roots", "r2": 0.3, "more_roots": [0.2], "burn_in": "n"}
    yield "roots", common | {"dgp": roots, "method": "adf", "grid": {"n": [40]}}

    estimates = {
        "replications": 12,
        "dgp": "regression.py:sample",
        "methods": {"ols": "regression.py:least_squares", "unsteady": "regression.py:unsteady"},
        "grid": {"n": [20, 40], "slope": [0, 1]},
        "truth": {"slope": "slope", "intercept": 2},
    }
    yield "estimates", estimates
    project = {
        "replications": 12,
        "dgp": "model.py:smooth",
        "methods": {"mean": "model.py:mean", "is_large": "model.py:is_large", "adf": "adf"},
        "grid": {"n": [30], "mu": [0, 0.5]},
        "levels": [0.05, 0.1],
        "truth": "mu",
        "files": ["data/listed.txt"],
    }
    yield from [("own", project), ("jobs", project)]


def calls():
    """Of `simstudy.test`."""
    yield from ({"method": name} for name in ("adf", "zivot_andrews"))
    yield from ({"method": name, "draws": 50} for name in ("union", "prepivoted"))
    yield {"method": "adf", "inference": "simulated", "draws": 50}
    yield {"method": "dfgls", "inference": "prepivoted", "resampling": "wild", "draws": 50}
