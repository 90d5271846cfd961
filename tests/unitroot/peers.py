"""Values that other programs gave on their own data, where those are at hand."""

import pandas as pd
import pytest

from tests.stores import ROOT

PEERS = ROOT.parent / "shared" / "references" / "peers"
needs_peers = pytest.mark.skipif(not PEERS.exists(), reason="the peers' data are not ours to ship")


def peer_series(data, column=None):
    frame = pd.read_csv(PEERS / "data" / f"{data}.csv")
    return frame[column or frame.columns[0]].to_numpy()


def peer_values(test, check="agrees with README.md"):
    """Yield the series, the options as text, the name of the statistic, and its value."""
    rows = pd.read_csv(PEERS / "values.csv").query("test == @test and check == @check")
    assert len(rows)
    for row in rows.itertuples():
        options = dict(each.split("=") for each in row.options.split(";"))
        yield peer_series(row.data, options.get("column")), options, row.statistic, row.value
