"""The outside programs that the tests of reports need."""

import os
import shutil

import pytest


def tool(name):
    if not shutil.which(name):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{name} is missing")
    return shutil.which(name)
