"""docs/estimators.md, word for word."""

import re
import shlex
from pathlib import Path

import pytest

from tests.stores import ROOT


@pytest.mark.slow
def test_the_example_and_its_layout(inline, cli):
    page = (ROOT / "docs" / "estimators.md").read_text()
    code, study, commands, layout = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    Path("centre.py").write_text(code)
    Path("centre.yaml").write_text(study)
    Path("layout.yaml").write_text(layout)
    for command in commands.splitlines():
        done = cli(*shlex.split(command.partition(">")[0])[1:])
        assert done.code == 0, done.err
    assert "relative_precision_mcse" in done.out
    assert cli("report", "runs/centre", "--layout", "layout.yaml", "--out", "laid").code == 0
    figures = {path.stem for path in Path("laid").glob("*.png")}
    assert figures == {"figure_lollipop_bias_etc", "figure_zip", "figure_nested_loop_rmse"}
