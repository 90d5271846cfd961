"""Fetch what a job imports, in this environment's versions, for Debian 13's Python.

Usage: python -m tests.clusters.real.wheels FOLDER MACHINE [PACKAGE ...]
"""

import shutil
import subprocess
import sys
from pathlib import Path

from simstudy.clusters import packages

SOURCE_ONLY = "antlr4-python3-runtime"  # Hydra's parser


def fetch(folder, machine, *further):
    pins = packages.pinned([*packages.LIBRARIES, *further])
    listed = folder / "requirements.txt"
    if listed.exists() and listed.read_text().split() == pins:
        return
    shutil.rmtree(folder, ignore_errors=True)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    built = [pin for pin in pins if pin.startswith(SOURCE_ONLY)]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, *built], check=True)
    tags = [f"manylinux2014_{machine}", *(f"manylinux_2_{n}_{machine}" for n in range(17, 42))]
    target = ["--python-version=3.13", *(f"--platform={tag}" for tag in tags)]
    others = [pin for pin in pins if pin not in built]
    subprocess.run([*pip, "download", "--no-deps", "--dest", folder, *target, *others], check=True)
    listed.write_text("\n".join(pins))


if __name__ == "__main__":
    fetch(Path(sys.argv[1]), *sys.argv[2:])
