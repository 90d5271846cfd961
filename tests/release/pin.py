"""Make the pinned files of a release: `python pin.py FOLDER`, with that release installed.

It uses the public interface alone, apart from listing the flags and config keys.
"""

import argparse
import contextlib
import dataclasses
import inspect
import itertools
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml

import simstudy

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


def pin_runs(target):
    Path("own.py").write_text(OWN)
    for name, study in studies():
        Path(f"{name}.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
        if name == "jobs":  # a finished output, not yet merged
            bundle = simstudy.write_jobs("jobs.yaml", scheduler="slurm", out=name).folder
            subprocess.run(["sh", "job.sh", "0", "outputs/job-0.zip"], cwd=bundle, check=True)
            for path in bundle.glob("*.s*"):  # the scripts hold the path of one Python
                path.unlink()
        else:
            simstudy.run(f"{name}.yaml", ["workers=1"], out=name)
            Path(f"{name}.csv").write_text(simstudy.export(name))
    shutil.make_archive(str(target / "runs"), "zip")


def results():
    """`simstudy.test` on one series, with every default that a release may correct spelt out."""
    x = np.random.default_rng(5).standard_normal(90).cumsum().round(3)
    calls = [{"method": name} for name in ("adf", "pp", "kpss", "dfgls", "ers", "ngperron")]
    calls += [{"method": "adf", "trend": "all", "lags": "n^0.25", "inference": "simulated"}]
    calls += [{"method": "sequential"}, {"method": "garch", "draws": 50}]
    for name in ("prepivoted", "balc", "random_candidate", "overview"):
        calls.append({"method": name, "draws": 50, "residuals": "unrestricted"})
    calls.append({"method": "dfgls", "lags": "balc", "residuals": "restricted", "outer_draws": 50})
    found = [{"call": call, "result": simstudy.test(x, **call).to_dict()} for call in calls]
    return {"series": x.tolist(), "results": found}


def flags(main):
    """The flags of each command, with their choices."""
    seen, real = [], argparse.ArgumentParser.parse_known_args

    def spy(parser, *_):
        seen.append(parser)
        raise SystemExit

    argparse.ArgumentParser.parse_known_args = spy
    try:
        main([])
    except SystemExit:
        commands = seen[0]._subparsers._group_actions[0].choices
    finally:
        argparse.ArgumentParser.parse_known_args = real
    return {
        name: {f: list(a.choices or []) for a in parser._actions for f in a.option_strings}
        for name, parser in commands.items()
    }


def surface(config_model):
    from simstudy.cli import main

    public = {name: getattr(simstudy, name) for name in simstudy.__all__}
    schema = config_model.model_json_schema()
    return {
        "names": sorted(public),
        "arguments": {
            name: [
                [p.name, p.kind.name, repr(p.default)]
                for p in inspect.signature(value).parameters.values()
            ]
            for name, value in public.items()
            if inspect.isfunction(value)
        },
        "result": [f.name for f in dataclasses.fields(simstudy.Result) if f.name[0] != "_"],
        "flags": flags(main),
        "config": sorted(schema["properties"]),
        "sections": {name: sorted(part["properties"]) for name, part in schema["$defs"].items()},
        "options": {
            group: {name: sorted(entry["parameters"]) for name, entry in entries.items()}
            for group, entries in simstudy.available().items()
        },
    }


if __name__ == "__main__":
    from simstudy.harness.config import Config

    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        pin_runs(folder)
    for stem, content in (("results", results()), ("surface", surface(Config))):
        (folder / f"{stem}.json").write_text(json.dumps(content) + "\n")
