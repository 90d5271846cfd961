"""The tidy CSV of a cube."""

import xarray as xr

from simstudy.analysis.cells import resampling_risk
from simstudy.analysis.intervals import many_failed
from simstudy.report.escaping import csv_text
from simstudy.report.names import written


def tidy_csv(cube: xr.Dataset) -> str:
    """A row for each cell and level. New columns go last, so that the others keep their places."""
    axes = [*cube.attrs["axes"], *(["level"] if cube.sizes["level"] > 1 else [])]
    wanted = ["rejection_rate", "mcse", "replications", "failures"]
    wanted += ["adjusted_rate", "adjusted_mcse"]
    if cube["warp_speed"].any():
        wanted.append("warp_speed")
    wanted += ["wilson_lower", "wilson_upper"]
    if many_failed(cube).any():
        wanted += ["rate_floor", "rate_ceiling", "adjusted_floor", "adjusted_ceiling"]
    wanted.append("cutoff_tie")
    values = [name for name in wanted if name in cube.data_vars]
    frame = cube[[*values, "planned"]].to_dataframe(list(cube["planned"].dims)).reset_index()
    frame = frame.loc[frame["planned"] > 0, [*axes, *values]]
    frame[axes] = frame[axes].map(written)
    if risk := resampling_risk(cube):
        frame = frame.assign(resampling_risk=risk)
    return csv_text([frame.columns, *frame.itertuples(index=False)])
