"""Find R on this machine, and the versions of its packages."""

import functools
import os
import shutil
import subprocess
from pathlib import Path

from simstudy.core.errors import InputError

_VERSIONS = (
    "for (p in commandArgs(TRUE)) if (nzchar(system.file(package = p))) "
    "writeLines(paste('version', p, packageDescription(p, fields = 'Version')))"
)


def rscript() -> list[str]:
    """The command that starts R. It skips ``.Rprofile``, which would not travel with a study."""
    # R's installers for Windows and macOS may leave it off the PATH.
    installed = Path(os.environ.get("PROGRAMFILES", "/"), "R").glob("R-*/bin")
    folders = [
        *os.get_exec_path(),
        *([Path(os.environ["R_HOME"], "bin")] if "R_HOME" in os.environ else []),
        *sorted(installed, reverse=True),
        "/Library/Frameworks/R.framework/Resources/bin",
    ]
    found = shutil.which("Rscript", path=os.pathsep.join(map(str, folders)))
    if not found:
        raise InputError(
            "this study has a function in R, but Rscript was not found. "
            "Install R, and put Rscript on the PATH or set R_HOME"
        )
    return [found, "--no-init-file"]


@functools.cache
def versions(*packages: str) -> dict[str, str]:
    """The version of R, and of each of these packages that is installed."""
    command = [*rscript(), "--default-packages=utils", "-e", _VERSIONS, "base", *packages]
    output = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).stdout
    lines = [line.split() for line in output.decode(errors="replace").splitlines()]
    found = [words[1:] for words in lines if len(words) == 3 and words[0] == "version"]
    return {"R" if name == "base" else name: version for name, version in found}
