"""The tidy CSV of a cube."""

import xarray as xr

from simstudy.analysis.cells import many_failed, measures_in, resampling_risk, wide_bounds
from simstudy.core.measures import ESTIMAND
from simstudy.report.names import written
from simstudy.report.text import csv_text


def tidy_csv(cube: xr.Dataset) -> str:
    """A row for each cell, level and estimand. New columns go last, so others keep their places."""
    axes = [*cube.attrs["axes"], *(["level"] if cube.sizes["level"] > 1 else [])]
    wanted = ["rejection_rate", "mcse", "replications", "failures"]
    wanted += ["adjusted_rate", "adjusted_mcse"]
    if cube["warp_speed"].any():
        wanted.append("warp_speed")
    wanted += ["wilson_lower", "wilson_upper"]
    if many_failed(cube).any():
        wanted += ["rate_floor", "rate_ceiling", "adjusted_floor", "adjusted_ceiling"]
    wanted.append("cutoff_tie")
    # Releases fixed the order above. Every measure that fits in a row follows.
    wanted.append("truth")
    for measure in measures_in(cube):
        if set(measure.variables[measure.name].dimensions) <= {ESTIMAND}:
            wanted += [measure.name, measure.error]
    bounds = ["coverage_floor", "coverage_ceiling"]
    if {*bounds} <= {*cube.data_vars} and wide_bounds(*(cube[name] for name in bounds)).any():
        wanted += bounds
    values = [name for name in dict.fromkeys(wanted) if name in cube.data_vars]
    kept = cube[[*values, "planned"]]
    estimand = [str(each) for each in kept.dims if each not in cube["planned"].dims]
    axes += estimand
    frame = kept.to_dataframe([*cube["planned"].dims, *estimand]).reset_index()
    frame = frame.loc[frame["planned"] > 0, [*axes, *values]]
    frame[axes] = frame[axes].map(written)
    if risk := resampling_risk(cube):
        frame = frame.assign(resampling_risk=risk)
    return csv_text([frame.columns, *frame.itertuples(index=False)])
