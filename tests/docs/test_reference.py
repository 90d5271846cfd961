"""The docstring examples that doctest skips, because they write files, work as one session."""

import doctest
import inspect

import pytest

import simstudy

IN_ORDER = (
    *("new_study", "plan", "run", "load", "load_records", "export", "write_report"),
    *("run_status", "replay", "drop", "write_jobs", "merge"),
)


@pytest.mark.slow
def test_the_examples_that_write_files(inline, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in IN_ORDER:
        text = getattr(simstudy, name).__doc__.replace("# doctest: +SKIP", "")
        examples = doctest.DocTestParser().get_doctest(text, {"simstudy": simstudy}, name, "", 0)
        failed, attempted = doctest.DocTestRunner().run(examples)
        assert attempted and not failed, name


@pytest.mark.parametrize(
    "function",
    [each for name in simstudy.__all__ if inspect.isfunction(each := vars(simstudy).get(name))],
)
def test_a_public_function_describes_its_parameters_and_result_and_has_an_example(function):
    lines = inspect.getdoc(function).splitlines()
    named = {name.strip("* ") for line in lines for name in line.split(":")[0].split(",")}
    assert {"Returns", "Examples", *inspect.signature(function).parameters} <= named
