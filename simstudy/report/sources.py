"""The published tables that a run can be compared with."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd


@dataclass(frozen=True)
class Source:
    """A CSV file of published rejection rates, which `registry.PUBLISHED` finds by name."""

    file: Path
    citation: str
    replications: int
    digits: int  # as printed
    rows: list[str]  # of the heat map's panels, one for each table
    columns: str
    group: str | None = None  # the axis whose values are summarised apart
    stands_for: dict[str, str] = field(default_factory=dict)  # the published row of a control
    level: float = 0.05  # of the tests in the published tables

    def read(self) -> pd.DataFrame:
        """The columns are ``table``, the axes and ``published``."""
        frame = pd.read_csv(self.file, dtype={"table": str})
        return frame.rename(columns={"rejection_rate": "published"})
