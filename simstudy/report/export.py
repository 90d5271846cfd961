"""The tidy CSV of a cube."""

import re

import xarray as xr

from simstudy.analysis.cells import (
    lacks_axis,
    many_failed,
    measures_in,
    resampling_risk,
    vector_axes,
    wide_bounds,
)
from simstudy.core.measures import CPU_SECONDS, ESTIMAND
from simstudy.report.names import written
from simstudy.report.text import csv_text

_ONLY_IN_CUBE = re.compile(rf"{CPU_SECONDS}|(median|sd)_(statistic|pvalue|lag|lower|upper)")


def tidy_csv(cube: xr.Dataset) -> str:
    """A row for each cell, level, estimand and element. New columns go last, so none moves."""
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
    last = ["common_replications"]
    for measure in measures_in(cube):
        fits = set(measure.variables[measure.name].dimensions) <= {ESTIMAND}
        if fits and (measure.by_default or not _ONLY_IN_CUBE.fullmatch(measure.name)):
            (wanted if measure.by_default else last).extend([measure.name, measure.error])
    bounds = ["coverage_floor", "coverage_ceiling"]
    if {*bounds} <= {*cube.data_vars} and wide_bounds(*(cube[name] for name in bounds)).any():
        wanted += bounds
    values, last = ([n for n in dict.fromkeys(v) if n in cube.data_vars] for v in (wanted, last))
    kept = cube[[*values, *last, "planned"]]
    further = [str(each) for each in kept.dims if each not in cube["planned"].dims]
    further.sort(key=lambda name: name in vector_axes(cube))
    axes += further
    frame = kept.to_dataframe([*cube["planned"].dims, *further]).reset_index()
    frame = frame[frame["planned"] > 0]
    frame[axes] = frame[axes].map(written)
    for axis in (axis for axis in further if axis in vector_axes(cube)):
        lacking = lacks_axis(cube, frame, axis)
        frame = frame[~lacking | (frame[axis] == frame[axis].iloc[0])].copy()
        frame.loc[lacking, axis] = ""
    if risk := resampling_risk(cube):
        frame = frame.assign(resampling_risk=risk)
        values.append("resampling_risk")
    frame = frame[[*axes, *values, *last]]
    return csv_text([frame.columns, *frame.itertuples(index=False)])
