"""The published tables that a run can be set against."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

LEVEL = 0.05  # of every published rate


@dataclass(frozen=True)
class Source:
    file: str
    citation: str
    replications: int
    digits: int  # as printed
    rows: list[str]  # of the heat map's panels, one for each table
    columns: str
    group: str | None = None  # the axis whose values are summarised apart
    stands_for: dict[str, str] = field(default_factory=dict)  # a control, and the row it meets

    def read(self) -> pd.DataFrame:
        """The columns are ``table``, the axes and ``published``."""
        path = Path(__file__).with_name("published") / f"{self.file}.csv"
        frame = pd.read_csv(path, dtype={"table": str})
        return frame.rename(columns={"rejection_rate": "published"})


_PAPER = "Maitra and Politis (2024)"
SOURCES = {
    source.file: source
    for source in [
        Source("maitra_politis_1_6", _PAPER, 10_000, 4, ["n"], "a"),
        Source(
            "maitra_politis_7_12",
            _PAPER,
            10_000,
            4,
            ["selector"],
            "n",
            group="selector",
            stands_for={"random_candidate": "balc"},
        ),
        Source("zhong_samaranayake", "Zhong and Samaranayake", 1000, 3, ["r1"], "r2"),
    ]
}
