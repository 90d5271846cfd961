"""Make the pinned files of a release, with that release first on the path:

    PYTHONPATH=RELEASE python tests/release/pin.py tests/data/release_0_2_0

`studies_0_2_0.py` says what to pin. Only the public interface is used, except to list the flags
and config keys.
"""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import ModuleType

import numpy as np
import yaml

import simstudy

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


def run_notebook(name, overrides=()):
    """Run NAME.cell as a notebook would, in `__main__`, and then the `study` that it defines."""
    main = ModuleType("__main__")
    real, sys.modules["__main__"] = sys.modules["__main__"], main
    try:
        exec(compile(Path(f"{name}.cell").read_text(), "<cell>", "exec"), vars(main))
        simstudy.run(main.study, ["workers=1", *overrides], out=name)
    finally:
        sys.modules["__main__"] = real


def pin_runs(release, target):
    for path, text in release.FILES.items():
        Path(path).parent.mkdir(exist_ok=True)
        Path(path).write_text(text)
    for name, study in release.studies():
        Path(f"{name}.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
        if name == "jobs":  # a finished output, not yet merged
            bundle = simstudy.write_jobs("jobs.yaml", scheduler="slurm", out=name).folder
            subprocess.run(["sh", "job.sh", "0", "outputs/job-0.zip"], cwd=bundle, check=True)
            for path in [*bundle.glob("*.s*"), bundle / "README.txt"]:  # they name one Python
                path.unlink()
        else:
            for overrides in release.REQUESTS.get(name, [[]]):
                simstudy.run(f"{name}.yaml", ["workers=1", *overrides], out=name)
    for name, source in release.NOTEBOOKS.items():
        Path(f"{name}.cell").write_text(source)
        run_notebook(name)
    for cube in Path().glob("*/cube.zarr"):
        Path(f"{cube.parent}.csv").write_text(simstudy.export(cube.parent))
    Path("python.txt").write_text(PYTHON)  # a pickled function runs under this version only
    for cache in list(Path().rglob("__pycache__")):
        shutil.rmtree(cache)
    shutil.make_archive(str(target / "runs"), "zip")


def results(release):
    """`simstudy.test` on one series."""
    x = np.random.default_rng(5).standard_normal(90).cumsum().round(3)
    found = [{"call": c, "result": simstudy.test(x, **c).to_dict()} for c in release.calls()]
    return {"series": x.tolist(), "results": found}


def attributes():
    """The public attributes of what the public functions return. This writes a run folder."""
    study = {"dgp": "arma11", "method": "adf", "grid": {"n": [30]}, "replications": 2}
    returned = {
        "plan": simstudy.plan(study),
        "write_jobs": simstudy.write_jobs(study, scheduler="slurm", out="attributes"),
        "merge": simstudy.merge("attributes"),
        "run_status": simstudy.run_status("attributes"),
        "replay": simstudy.replay("attributes", {}, 0),
        "Result": simstudy.Result,
        "Results": simstudy.Results,
    }
    return {name: [a for a in dir(value) if a[0] != "_"] for name, value in returned.items()}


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


def surface():
    from simstudy.cli import main
    from simstudy.study.config import Config

    public = {name: getattr(simstudy, name) for name in simstudy.__all__}
    schema = Config.model_json_schema()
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
        "attributes": attributes(),
        "flags": flags(main),
        "config": sorted(schema["properties"]),
        "sections": {name: sorted(part["properties"]) for name, part in schema["$defs"].items()},
        "options": {
            group: {name: sorted(entry["parameters"]) for name, entry in entries.items()}
            for group, entries in simstudy.available().items()
        },
    }


if __name__ == "__main__":
    release = importlib.import_module(f"studies_{simstudy.__version__.replace('.', '_')}")
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        pin_runs(release, folder)
        for stem, content in (("results", results(release)), ("surface", surface())):
            (folder / f"{stem}.json").write_text(json.dumps(content) + "\n")
