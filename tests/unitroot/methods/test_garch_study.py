import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import simstudy
from simstudy.study.study import load_study
from simstudy.unitroot.dgps.linear import ArRoots
from tests.unitroot import naive_garch as twin

COMMITTED = Path(__file__).parents[3] / "results" / "garch" / "cube.zarr"


def test_the_committed_cube_holds_the_whole_design():
    cube, study = xr.open_zarr(COMMITTED).load(), load_study("garch")
    assert len(study.cells) == 80
    assert {cube.replications.sel(cell.at).item() for cell in study.cells} == {1000}


def test_one_cell_is_recomputed_exactly(inline, tmp_path):
    cell = {"garch_alpha": 0.5, "garch_beta": 0.4, "r1": 1, "r2": 0.5}
    overrides = [f"grid.{axis}=[{value}]" for axis, value in cell.items()]
    simstudy.run("garch", overrides, out=tmp_path)
    committed = xr.open_zarr(COMMITTED).rejection_rate.sel(cell)
    assert simstudy.load(tmp_path).rejection_rate.item() == committed.values.item()


def test_the_command_tests_a_file(cli):
    dgp = ArRoots(r1=0.7, r2=0.5, garch_alpha=0.5, garch_beta=0.4, intercept=100)
    x = dgp.generate(np.random.default_rng(1), 200)
    np.savetxt("x.csv", x)
    done = cli("test", "x.csv", "--method", "garch", "--lags", 1, "--trend", "c", "--json")
    result = json.loads(done.out)
    assert result["statistic"] == pytest.approx(twin.fit(x, 1, 1)[2], abs=1e-3)
    assert (result["lags"], result["nobs"], result["reject"]) == (1, 198, True)
