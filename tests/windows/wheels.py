"""Check that pip finds a wheel of every dependency for Windows and for both kinds of Mac.

Usage: python -m tests.windows.wheels [PYTHON_VERSION ...]
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

from simstudy.clusters import packages

PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
SOURCE_ONLY = "antlr4-python3-runtime"  # Hydra's parser: pure Python, so it needs no compiler
EXTRAS = ("cluster", "parquet")
WINDOWS = {"sys_platform": "win32", "platform_system": "Windows", "os_name": "nt"}
MAC = {"sys_platform": "darwin", "platform_system": "Darwin", "os_name": "posix"}
PLATFORMS = {
    "win_amd64": WINDOWS | {"platform_machine": "AMD64"},
    "macosx_14_0_arm64": MAC | {"platform_machine": "arm64"},
    "macosx_14_0_x86_64": MAC | {"platform_machine": "x86_64"},
}


def pins():
    """What the Wine rig installs: the libraries and the tools of the tests, in today's versions."""
    names = [Requirement(each).name for each in PROJECT["dependencies"]]
    for_tests = ["arch", "hypothesis", "pytest", "statsmodels"]
    return packages.pinned([*names, *for_tests, "colorama", "tzdata"])


def needed(requirements, environment):
    """Those that apply there. pip would evaluate their markers for this machine instead."""
    found = set()
    for each in map(Requirement, requirements):
        if not each.marker or each.marker.evaluate(environment):
            each.marker = None
            found.add(str(each))
    return found


def resolve(platform, python, folder):
    """The version of each package that pip chooses, from wheels alone."""
    version = {"python_version": python, "python_full_version": f"{python}.0", "extra": ""}
    environment = PLATFORMS[platform] | version
    optional = [each for extra in EXTRAS for each in PROJECT["optional-dependencies"][extra]]
    wanted = needed([*PROJECT["dependencies"], *optional], environment)
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--dry-run", "--report=-"]
    command += ["--only-binary=:all:", f"--platform={platform}", f"--python-version={python}"]
    command += [f"--target={folder}/unused", f"--find-links={folder}"]
    while True:
        report = json.loads(subprocess.check_output([*command, *sorted(wanted)]))
        chosen = [each["metadata"] for each in report["install"]]
        further = [each for package in chosen for each in package.get("requires_dist", [])]
        only_there = needed(further, environment) - needed(further, {"extra": ""})
        if only_there <= wanted:
            return {package["name"].lower(): package["version"] for package in chosen}
        wanted |= only_there


def main(pythons):
    with tempfile.TemporaryDirectory() as folder:
        build = [sys.executable, "-m", "pip", "wheel", "--quiet", f"--wheel-dir={folder}"]
        subprocess.run([*build, *packages.pinned([SOURCE_ONLY])], check=True)
        for python in pythons:
            for platform in PLATFORMS:
                found = resolve(platform, python, folder)
                print(f"{platform}, Python {python}: {len(found)} wheels, numba {found['numba']}")


if __name__ == "__main__":
    main(sys.argv[1:] or ["3.12"])
