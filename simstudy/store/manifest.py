"""``study.json``: all that a run folder was ever asked for, as plain data.

Reading it runs no code and resolves no config, so it means the same to every later release.
"""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from simstudy.core.errors import DamagedError, InputError
from simstudy.core.files import write_atomically
from simstudy.core.keys import digest
from simstudy.core.units import Cell, Label, Unit, units_from_json, units_to_json
from simstudy.store import claim
from simstudy.store.format_1 import upgraded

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

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / FILE
        if not path.is_file():
            raise InputError(f"{folder} holds no run: there is no {FILE} in it")
        try:
            stored = json.loads(path.read_bytes())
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
            data = upgraded(data)
        data["cells"] = [Cell(**cell) for cell in data["cells"]]
        data["units"] = units_from_json(data)
        del data["projects"], data["contents"]
        return cls(**data)

    def to_json(self) -> dict[str, Any]:
        cells = [vars(cell) for cell in self.cells]
        return vars(self) | {"cells": cells} | units_to_json(self.units)

    def write(self, folder: Path) -> None:
        data = self.to_json()
        text = json.dumps({"format": FORMAT, "sha256": digest(data), "study": data})
        claim.check(folder)
        write_atomically(folder / FILE, text.encode())

    def targets(self) -> dict[str, int]:
        """How many replications each unit was asked for."""
        found: dict[str, int] = {}
        for cell in self.cells:
            for unit in cell.units.values():
                found[unit] = max(found.get(unit, 0), cell.replications)
        return found
