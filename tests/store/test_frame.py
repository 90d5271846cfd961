"""The records as a DataFrame."""

import shutil

import simstudy
from tests.stores import ROOT


def test_a_boolean_axis_compares_with_booleans_and_with_its_text(inline, cli):
    shutil.copytree(ROOT / "tests/data/cases", ".", dirs_exist_ok=True)
    simstudy.run("traps.yaml", ["grid.flag=[false,true]", "replications=2"])
    records = simstudy.load_records("runs/traps")
    flag, wanted = records.flag, [False, False, True, True]
    for found in (
        flag == True,  # noqa: E712
        flag != False,  # noqa: E712
        flag.astype(bool),
        flag == "true",
        flag != "false",
        flag.isin(["true"]),
        flag.map({"true": True, "false": False}),
        flag.str.startswith("t"),
    ):
        assert list(found) == wanted
    assert len(records.query("flag == True")) == 2
    assert records.groupby("flag").size().to_dict() == {"false": 2, "true": 2}
    assert simstudy.export("runs/traps", records=True).splitlines()[-1].startswith("25,true,")
