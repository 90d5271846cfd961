"""The user's functions that belong to no replication: a function for ``truth``, and ``measures``.

They are a project of their own, apart from the DGPs and methods. So workers never import them, and
adding or editing one changes no version, stream or record of the others.
"""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from simstudy.core.errors import InputError
from simstudy.core.keys import canonical
from simstudy.core.measures import Measure, MeasureTable, check_name, installed_measures
from simstudy.core.units import Cell
from simstudy.core.validation import unknown
from simstudy.study.config import Config
from simstudy.study.truth import Truth, is_function
from simstudy.usercode import data_files, edits
from simstudy.usercode.frozen import freeze
from simstudy.usercode.imports import is_users
from simstudy.usercode.signature import Parameter
from simstudy.usercode.user_code import UserCode

TRUTH, MEASURE, SETUP = "truth", "measures.", "setup"  # their sections, or how those begin


def load_summaries(config: Config, home: Path, objects: Mapping[str, Any]) -> "Summaries | None":
    """Import the functions in a host. ``objects`` are those that were given in Python, by name."""
    sections = {TRUTH: {"name": config.truth}} if is_function(config.truth) else {}
    sections |= {MEASURE + name: options for name, options in config.measures.items()}
    if not sections:
        return None
    sections |= {SETUP: config.setup} if config.setup else {}
    for section, options in sections.items():
        if not (isinstance(name := options.get("name"), str) and is_users(name)):
            raise InputError(f"{section} = {name!r}: name a function of yours, as FILE.py:NAME")
    names = [options["name"] for options in sections.values()]
    frozen = {name: freeze(name, f) for name, f in objects.items() if name in names}
    code = UserCode(names, home, frozen=frozen)
    given = {options["name"]: options for options in sections.values()}
    seen, listed = code.seen(), data_files.listed(config.files, home)
    return Summaries(sections, code.with_data(seen.opened, seen.written, listed, given))


class Summaries:
    """The options of each function by its section, such as ``measures.mae``, and their code."""

    def __init__(self, sections: dict[str, dict[str, Any]], code: UserCode) -> None:
        self.sections, self.code = sections, code
        for section in sections.keys() - {SETUP}:
            name, signature = sections[section]["name"], code.signatures[sections[section]["name"]]
            is_starred = any(each.is_starred for each in signature.parameters)
            if is_starred or not (signature.parameters or section == TRUTH):
                first = "" if section == TRUTH else "the records, and then "
                raise InputError(f"{section}: {name} must take {first}named parameters only")

    def parameters(self, section: str) -> dict[str, Parameter]:
        """A function's parameters, without a measure's records or the setup's generator."""
        name = self.sections[section]["name"]
        found = self.code.signatures[name].parameters
        if self.code.functions[name].is_r and section != SETUP:
            found = found[1:]  # the generator that seeds R's
        return {each.name: each for each in found[section != TRUTH :]}

    @property
    def names(self) -> set[str]:
        """The names that the truth and the measures take."""
        return {name for each in self.sections if each != SETUP for name in self.parameters(each)}

    def described(self) -> dict[str, dict[str, Any]]:
        """Describe the functions for a manifest. A version ignores comments and unused code."""
        return {
            section: {
                "name": options["name"],
                "version": edits.meaning(self.code.project, self.code.functions[options["name"]]),
                "parameters": list(self.parameters(section)),
                "fixed": canonical({key: value for key, value in options.items() if key != "name"}),
            }
            for section, options in self.sections.items()
        }

    def check(self, config: Config, truth: Truth, cells: Iterable[Cell]) -> None:
        """Refuse an unknown option, and a parameter that some cell has no value for."""
        known = {frozenset(truth.values_at(cell.at)) for cell in cells}
        for section, options in self.sections.items():
            parameters = self.parameters(section)
            for option in options.keys() - {"name", *parameters}:
                raise unknown("key", option, parameters, f"{section}.")
            special = {"rng", *options, *([SETUP] if config.setup else [])}
            if section.startswith(MEASURE):
                special |= {"level", *([] if config.truth is None else [TRUTH])}
            required = [name for name, p in parameters.items() if p.default is Parameter.REQUIRED]
            for names in known if section != SETUP else ():
                if lacking := [name for name in required if name not in names | special]:
                    choices = ", ".join(sorted(names | special - {"name"}))
                    raise InputError(
                        f"{section}: {options['name']} takes '{lacking[0]}', which has no value "
                        f"and no default. It can take {choices}"
                    )


def with_own_measures(names: Iterable[str], axes: Collection[str]) -> MeasureTable:
    """The installed measures and the study's own; an InputError if one's name is taken."""
    table = installed_measures()
    for measure in (Measure(name, lambda: None) for name in names):
        check_name(measure, table, axes)
        table = table.with_plugins([measure])
    return table
