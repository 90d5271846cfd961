"""``study.json``: the cells, units and settings of a run folder, as plain data.

Reading it runs no code and resolves no config, so it means the same to every later release.
"""

import json
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from simstudy.core.errors import DamagedError, InputError
from simstudy.core.files import patiently, write_atomically
from simstudy.core.keys import digest
from simstudy.core.project import Function, Project, packed_contents
from simstudy.core.units import Cell, Label, Unit, units_from_json, units_to_json
from simstudy.store import lease

FORMAT = 3
FILE = "study.json"


def check_format(found: Any, where: Path) -> None:
    if isinstance(found, int) and found > FORMAT:
        raise InputError(
            f"{where} has format {found}, from a newer simstudy; this one reads format {FORMAT}. "
            "Upgrade simstudy to open it"
        )


@dataclass
class Manifest:
    """What a run folder holds: all the cells that were ever asked for in it, and their units."""

    config: dict[str, Any]  # of the latest request
    commands: list[str]
    settings: dict[str, dict[str, Any]]
    axes: dict[str, list[Label]]
    levels: list[float]
    cells: list[Cell]
    units: dict[str, Unit] = field(repr=False)
    replaced: list[str] = field(default_factory=list)  # units whose records were set aside
    # By section of the settings: the defaults of the user's DGPs, which `truth` may use.
    defaults: dict[str, dict[str, Any]] = field(default_factory=dict)
    # By unit, the generation in which it was last set aside. Its earlier job outputs are void.
    generations: dict[str, int] = field(default_factory=dict)
    # By unit, the files that were added to `files` when some of its records were already stored.
    listed_late: dict[str, list[str]] = field(default_factory=dict)
    # By user's function and its version: what `engine/provenance.py` recorded when it ran.
    provenance: dict[str, dict[str, Any]] = field(default_factory=dict)
    # By section: a `truth` function, the `measures` and their setup. See `study/summaries.py`.
    summaries: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def rejection_rule(self) -> str | None:
        return self.config["analysis"].get("rejection_rule")

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / FILE
        if not path.is_file():
            raise InputError(f"{folder} holds no run: there is no {FILE} in it")
        try:
            stored = json.loads(patiently(path.read_bytes))
            check_format(stored["format"], path)
            data = stored["study"]
            whole = stored["sha256"] == digest(data)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError):
            whole = False
        if not whole:
            raise DamagedError(f"{path} is damaged. Repeat `simstudy run` to rewrite it")
        if stored["format"] == 1:
            data = _from_format_1(data)
        data["cells"] = [Cell(**cell) for cell in data["cells"]]
        data["units"] = units_from_json(data)
        del data["projects"], data["contents"]
        return cls(**data)

    def to_json(self) -> dict[str, Any]:
        cells = [vars(cell) for cell in self.cells]
        data = vars(self) | {"cells": cells} | units_to_json(self.units)
        # Without empty new keys, the cube of an earlier release still matches its manifest.
        since_format_3 = ("defaults", "generations", "listed_late", "provenance", "summaries")
        return {key: value for key, value in data.items() if value or key not in since_format_3}

    def write(self, folder: Path) -> None:
        data = self.to_json()
        text = json.dumps({"format": FORMAT, "sha256": digest(data), "study": data})
        lease.check(folder)
        write_atomically(folder / FILE, text.encode())

    @property
    def generation(self) -> int:
        """How many times records have been set aside. Bundles and their outputs carry this."""
        return max(self.generations.values(), default=0)

    def is_set_aside(self, unit: str, generation: int) -> bool:
        """Whether a unit's records from a job of that generation have since been set aside."""
        if unit in self.generations:
            return generation < self.generations[unit]
        return unit not in self.units and unit in self.replaced  # as release 0.2 recorded it

    def replacing(self, units: Collection[str]) -> Self:
        """A copy of the manifest that marks the records of these units as set aside."""
        return replace(
            self,
            replaced=sorted({*self.replaced, *units}),
            generations=self.generations | dict.fromkeys(sorted(units), self.generation + 1),
            listed_late={k: paths for k, paths in self.listed_late.items() if k not in units},
        )

    @property
    def label_axes(self) -> dict[str, str]:
        """The axes that hold labels, by the section of the config that defines those labels."""
        axes = {"dgps": "dgp", "methods": self.config["method_axis"]}
        return {section: axis for section, axis in axes.items() if self.config.get(section)}

    def restricted_to(self, cells: list[Cell]) -> Self:
        """The manifest of just these cells, without the labels and settings of any others."""
        used = {pair for cell in cells for pair in cell.at.items()}
        levels = sorted({float(level) for cell in cells for level in cell.units})
        units = {unit for cell in cells for unit in cell.units.values()}
        unused_sections = {
            f"{section}.{label}"
            for section, axis in self.label_axes.items()
            for label in self.axes[axis]
            if (axis, label) not in used
        }
        return replace(
            self,
            config=self.config | {"levels": levels},
            settings={k: values for k, values in self.settings.items() if k not in unused_sections},
            defaults={k: values for k, values in self.defaults.items() if k not in unused_sections},
            axes={a: [x for x in labels if (a, x) in used] for a, labels in self.axes.items()},
            levels=levels,
            cells=cells,
            units={key: unit for key, unit in self.units.items() if key in units},
            listed_late={key: paths for key, paths in self.listed_late.items() if key in units},
        )

    def cautions(self) -> list[str]:
        """A warning if some records may have come from an earlier version of a listed file."""
        paths = sorted({path for paths in self.listed_late.values() for path in paths})
        if not paths:
            return []
        cells = sum(not self.listed_late.keys().isdisjoint(c.units.values()) for c in self.cells)
        names = ", ".join(paths[:5]) + ", ..." * (len(paths) > 5)
        return [
            f"{cells} cells have results from before `files` listed {names}, so simstudy cannot "
            "know whether they came from today's content. If a subprocess or compiled code read "
            "an earlier version, run again with --recompute True, or with a narrower condition"
        ]

    def targets(self) -> dict[str, list[range]]:
        """The replications that each unit was asked for."""
        counts: dict[str, int] = {}
        for cell in self.cells:
            for unit in cell.units.values():
                counts[unit] = max(counts.get(unit, 0), cell.replications)
        return {unit: [range(count)] for unit, count in counts.items()}


def _from_format_1(data: dict[str, Any]) -> dict[str, Any]:
    """Format 1 had no projects: it kept the text of each user's file under its version."""
    contents = {version: text.encode() for version, text in data.pop("sources").items()}
    projects = {}
    for unit in data["units"].values():
        functions = [
            # A DGP and a method may come from two files of one name.
            Function(name, version, f"{version}/{name.rpartition(':')[0]}", series_only=True)
            for name, version in ((unit[k]["name"], unit[k]["version"]) for k in ("dgp", "method"))
            if version in contents
        ]
        if functions:
            files = {str(function.path): function.version for function in functions}
            project = Project(functions, files, is_complete=False, contents=contents)
            unit["project"], projects[project.id] = project.id, project
    return data | {
        "projects": {key: project.to_json() for key, project in projects.items()},
        "contents": packed_contents(projects.values()),
    }
