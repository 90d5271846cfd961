"""Entry points, as a package on the path declares them."""

import sys

import pytest

from simstudy import InputError
from simstudy.core.registry import Registry


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)

    def write(package, code, **entries):
        (tmp_path / f"{package}.py").write_text(code)
        monkeypatch.delitem(sys.modules, package, raising=False)
        info = tmp_path / f"{package}-1.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {package}\nVersion: 1\n")
        lines = [f"{name} = {package}:{attribute}" for name, attribute in entries.items()]
        (info / "entry_points.txt").write_text("\n".join(["[demo.things]", *lines]))

    return write


def test_only_the_entry_that_is_looked_up_is_imported(install):
    install("sound_package", "VALUE = 7", seven="VALUE")
    install("broken_package", "1 / 0", broken="VALUE")
    things = Registry("demo.things", "thing")
    assert list(things) == ["broken", "seven"]
    assert "seven" in things and "sound_package" not in sys.modules
    assert things["seven"] == 7
    with pytest.raises(InputError, match="'broken' from broken_package:VALUE: ZeroDivisionError"):
        things["broken"]
    with pytest.raises(InputError, match=r"unknown thing 'sevn'\. Did you mean 'seven'"):
        things["sevn"]


def test_a_name_that_two_packages_offer_is_refused(install):
    install("first_package", "VALUE = 1", same="VALUE")
    install("second_package", "VALUE = 2", same="VALUE")
    with pytest.raises(InputError, match="first_package:VALUE, second_package:VALUE"):
        Registry("demo.things", "thing")["same"]


def test_an_installation_without_entry_points_says_what_to_do():
    with pytest.raises(InputError, match="Install simstudy again"):
        Registry("demo.nothing", "thing")["adf"]
