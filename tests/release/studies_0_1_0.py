"""What was pinned with release 0.1.0 (commit 8460974)."""

import itertools

FEW = {"draws": 24}
TUNED = {"lags": "balc", "outer_draws": 20}
OWN = """import numpy as np


def walk(rng, n, phi=1.0):
    x = rng.standard_normal(n)
    for t in range(1, n):
        x[t] += phi * x[t - 1]
    return x


def coin(rng, x, fails=0.2):
    if rng.random() < fails:
        raise ValueError("unlucky")
    return x[-1], rng.random()
"""
FILES = {"own.py": OWN}
NOTEBOOKS = {}
REQUESTS = {}


def methods():
    """Each method with each inference, and each option that has code of its own."""
    classical = {
        "adf": ["tau", "bias", "phi2", "phi3", "t_constant", "t_trend"],
        "pp": ["z_t", "z_pi"],
        "kpss": ["eta"],
        "dfgls": ["tau"],
        "ers": ["pt"],
        "ngperron": ["mzt", "mza", "msb", "mpt"],
    }
    for name, inference in itertools.product(classical, ["asymptotic", "simulated", "prepivoted"]):
        if (name, inference) != ("kpss", "prepivoted"):
            base = {"name": name, "inference": inference, **FEW}
            yield from (base | {"statistic": each, "trend": "ct"} for each in classical[name])
            yield from (base | {"lags": 2}, base | TUNED)
            yield base | {"lags": 1, "residuals": "restricted"}
    for name, inference in itertools.product(["adf", "dfgls"], ["asymptotic", "prepivoted"]):
        for lags in ("bic", "maic", "gts", "maic_gls", "schwert12"):
            yield {"name": name, "inference": inference, "lags": lags, **FEW}
    bootstrap = {"name": "adf", "inference": "prepivoted", **FEW}
    yield from (bootstrap | {"trend": "n"}, bootstrap | {"statistic": "phi1"})
    yield from (bootstrap | TUNED | {"min_lag": 1}, bootstrap | TUNED | {"statistic": "bias"})
    yield {"name": "pp", "lags": "auto", "inference": "prepivoted", **FEW}
    yield {"name": "adf", "inference": "simulated", "null_drift": 0.5, "lags": 1, **FEW}
    yield {"name": "adf", "inference": "simulated", "null_model": "white_noise", **FEW}
    for inference in ("asymptotic", "simulated", "prepivoted"):
        yield {"name": "sequential", "inference": inference, **FEW}
    for trend in ("n", "c", "ct"):
        yield from ({"name": name, "trend": trend, **FEW} for name in ("garch", "prepivoted"))
        yield {"name": "random_candidate", "trend": trend, **FEW}
        yield {"name": "balc", "trend": trend, "outer_draws": 20, **FEW}
    for options in [
        *({"lags": lags} for lags in (3, "bic", "maic", "gts", "schwert12")),
        *({flag: False} for flag in ("reselect", "common_sample", "refit", "centre")),
        {"a": 0.3, "variance_divisor": "rows"},
        {"variance_divisor": "rows"},
        {"residuals": "restricted", "trend": "ct"},
        {"draw_burn_in": 7},
        {"pvalue_rule": "plus_one"},
        {"detrend": "once", "trend": "ct"},
        {"warp_speed": True},
        {"warp_speed": True, "reselect": False},
    ]:
        yield {"name": "prepivoted", **FEW, **options}
    yield {"name": "balc", "tie": "largest", "low_factor": 0.0, "outer_draws": 20, **FEW}


def studies():
    grid = {"phi": [0.9], "theta": [-0.4], "n": [60]}
    entries = {f"m{i}": method for i, method in enumerate(methods())}
    common = {"replications": 8, "dgp": "arma11", "methods": entries, "grid": grid}
    yield "methods", common
    stopping = ("prepivoted", "balc", "random_candidate", "garch")
    exact = {k: m for k, m in entries.items() if m["name"] in stopping}
    yield "exact", common | {"methods": exact, "exact_pvalues": True, "quantiles": [0.5]}
    # More draws than fit in one block of 2**20 values.
    many = {"name": "dfgls", "lags": 1, "draws": 300, "residuals": "restricted"}
    blocks = {kind: many | {"inference": kind} for kind in ("simulated", "prepivoted")}
    long = {"phi": [1], "n": [8000]}
    yield "blocks", common | {"replications": 2, "methods": blocks, "grid": long}
    breaks = {"level_break": 2, "trend_break": 0.1, "variance_ratio": 4, "break_at": 0.3}
    for dgp, axes in [
        ({"name": "arma11", "burn_in": 5}, {"phi": [1, 0.5], "start": ["stationary", "zero"]}),
        ({"name": "arma", "phi": [0.5, 0.2], "theta": 0.3, "df": 5}, {"start": ["stationary", 2]}),
        ({"name": "ar_roots", "r2": 0.5, "garch_beta": 0.5}, {"garch_alpha": [0, 0.3]}),
        ({"name": "local_to_unity", "drift": 0.1, "slope": 1, **breaks}, {"skewness": [0, 2]}),
    ]:
        study = {"dgp": dgp, "method": {"name": "adf", "lags": 1}, "grid": axes | {"n": [40]}}
        yield dgp["name"], {"replications": 8, **study}
    own = {
        "replications": 12,
        "dgp": "own.py:walk",
        "methods": {"coin": "own.py:coin", "adf": {"name": "adf", "lags": 1}},
        "grid": {"phi": [1, 0.8], "n": [30]},
        "levels": [0.05, 0.1],
    }
    yield from [("own", own), ("jobs", own)]


def calls():
    """Of `simstudy.test`, with every default that a release may correct spelt out."""
    calls = [{"method": name} for name in ("adf", "pp", "kpss", "dfgls", "ers", "ngperron")]
    calls += [{"method": "adf", "trend": "all", "lags": "n^0.25", "inference": "simulated"}]
    calls += [{"method": "sequential"}, {"method": "garch", "draws": 50}]
    for name in ("prepivoted", "balc", "random_candidate", "overview"):
        calls.append({"method": name, "draws": 50, "residuals": "unrestricted"})
    calls.append({"method": "dfgls", "lags": "balc", "residuals": "restricted", "outer_draws": 50})
    return calls
