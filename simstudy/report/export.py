"""The tidy CSV of a cube."""

import xarray as xr

from simstudy.analysis.cells import cells
from simstudy.report.escaping import csv_text
from simstudy.report.frames import text


def tidy_csv(cube: xr.Dataset) -> str:
    frame = cells(cube, "rejection_rate")
    axes = [*cube.attrs["axes"], *(["level"] if cube.sizes["level"] > 1 else [])]
    columns = [*axes, "rejection_rate", "mcse", "replications", "failures"]
    if "adjusted_rate" in cube:
        columns += ["adjusted_rate", "adjusted_mcse"]
        frame[columns[-2:]] = cells(cube, "adjusted_rate")[columns[-2:]]
    if frame["warp_speed"].any():
        columns.append("warp_speed")
    for axis in axes:
        frame[axis] = frame[axis].map(text)
    return csv_text([columns, *frame[columns].itertuples(index=False)])
