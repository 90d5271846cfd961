import shutil
from pathlib import Path

import pytest

from tests.stores import ROOT


@pytest.fixture
def cases(cli):
    """Work in a folder with the functions of tests/data/cases. Call it to add more to traps.py."""
    shutil.copytree(ROOT / "tests" / "data" / "cases", ".", dirs_exist_ok=True)

    def add(code):
        Path("traps.py").write_text(Path("traps.py").read_text() + code)

    return add
