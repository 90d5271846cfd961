"""A report replaces its predecessor, and leaves a user's files alone."""

import shutil
import zipfile
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import simstudy
from simstudy.report.folder import ARCHIVE, LIST, replace_report


def names(folder):
    return {path.name for path in Path(folder).iterdir()} - {LIST}


def test_only_unedited_files_of_the_same_study_are_removed(tmp_path, caplog):
    replace_report(tmp_path, {"a.tex": b"1\n", "b.tex": b"2", "c.tex": b"3"}, "one")
    replace_report(tmp_path, {"other.tex": b"4"}, "two")
    (tmp_path / "a.tex").write_bytes(b"1\r\n")
    (tmp_path / "b.tex").write_text("edited")
    (tmp_path / "table_mine.tex").write_text("mine")
    replace_report(tmp_path, {"c.tex": b"5"}, "one")
    assert names(tmp_path) == {"b.tex", "c.tex", "other.tex", "table_mine.tex"}
    assert "b.tex is of an earlier report, but was edited" in caplog.text
    replace_report(tmp_path, {}, "two")
    assert "other.tex" not in names(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("has_list", [True, False])
def test_a_second_length_leaves_no_table_of_the_first_report(coins, has_list):
    layout = {"tables": [{"rows": ["phi"]}], "figures": [{"x": "phi"}]}
    coins(report=layout)
    out = simstudy.write_report("r").parent
    first = names(out) - {"report.html", "report.tex"}
    if not has_list:  # as release 0.2 left it
        (out / LIST).unlink()
    shutil.copy(out / "table_rejection_rate.tex", out / "table_copy.tex")
    (out / "table_notes.md").write_text("mine")
    for suffix in ("pdf", "png"):
        Figure().savefig(out / f"figure_mine.{suffix}")
    mine = names(out) - first
    coins(report=layout, grid={"n": [5, 6]})
    simstudy.write_report("r")
    assert len(first) == 5
    assert not first & names(out)
    assert mine | {"table_rejection_rate_n=6.tex"} <= names(out)
    assert has_list or set(zipfile.ZipFile(out / ARCHIVE).namelist()) == first


def test_the_report_of_a_run_named_by_its_cube_goes_beside_the_cube(coins):
    coins(report={"tables": [{"rows": ["phi"]}]})
    assert simstudy.write_report("r/cube.zarr") == Path("r/report/report.html")
