"""Which edits of an R file change a function, and what its code names."""

import pytest

from simstudy.clusters import recipe
from simstudy.core.errors import InputError
from simstudy.core.project import Function, Project, checksum
from simstudy.usercode import edits
from simstudy.usercode.r import installation, source

CODE = """
library(urca)
WEIGHT <- 2
helper <- function(x)
  x +
    1
other <- function(x) { x; "#" }
print.fit <- function(x) 1
method <- function(data) {
  a <- helper(data)
  -a  # the sign
}
"""
METHOD = Function("m.R:method", "", "m.R")


def project(text):
    key = checksum(text.encode())
    return Project([METHOD], {"m.R": key}, contents={key: text.encode()})


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("# the sign", "# it's another comment\n\n", None),
        ("x +\n    1", "x+1", None),
        ("(data)\n  -a", "(data); -a", None),
        ('"#"', '"# #"', None),
        ("WEIGHT <- 2", "WEIGHT <- 2\nfurther <- function(data) other(data)", None),
        ("    1", "    2", "helper"),
        ("(data)\n  -a", "(data) -a", "method"),
        ("WEIGHT <- 2", "WEIGHT <- 3", "top-level code"),
        ("function(x) 1", "function(x) 2", "print.fit"),
    ],
)
def test_only_code_that_a_function_may_run_counts(old, new, changed):
    found = edits.differences(project(CODE), METHOD, project(CODE.replace(old, new)), METHOD)
    assert found == ([f"{changed} in m.R"] if changed else [])


def test_a_look_up_by_name_reaches_every_function():
    code = CODE.replace("helper(data)", "get(paste0('oth', 'er'))(data)")
    edited = project(code.replace('"#"', '"# #"'))
    assert edits.differences(project(code), METHOD, edited, METHOD) == ["other in m.R"]


def test_packages_and_files_are_found_in_code_alone():
    code = source.statements(
        "require('zoo'); library(p, character.only = TRUE); requireNamespace(name) # library(no)\n"
        "x <- read.csv('in.csv'); write.csv(r'(\"also::not)', file.path('out.csv')); data.table::f"
    )
    assert source.packages(code) == ["data.table", "zoo"]
    assert {text for each in code for text in each.strings} == {"zoo", "in.csv"}


def test_an_image_gets_r_only_if_the_study_needs_it(tmp_path):
    recipe.write(tmp_path, [])
    assert "r-base" not in (tmp_path / "simstudy.def").read_text()
    recipe.write(tmp_path, [project(CODE)])
    assert "r-cran-urca" in (tmp_path / "simstudy.def").read_text()
    assert "pandas==" in (tmp_path / "requirements.txt").read_text()
    assert b"simstudy/usercode/r/server.R" in (tmp_path / "simstudy.zip").read_bytes()


def test_the_absence_of_r_gets_one_line(monkeypatch):
    monkeypatch.setattr(installation.shutil, "which", lambda *_, **__: None)
    with pytest.raises(InputError, match=r"\A[^\n]*Rscript was not found. Install R[^\n]*\Z"):
        installation.rscript()
