"""Whole studies with functions in R."""

import os
import subprocess
from pathlib import Path

import numpy as np
import psutil
import pytest

import simstudy
from simstudy.core.errors import InputError
from tests.clusters.tools import assert_same_run
from tests.stores import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("r", "cli", "inline")]


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, encoding="utf-8")


def run_job(bundle, **settings):
    command = ["sh", "job.sh", "0", "outputs/0.zip"]
    subprocess.run(command, cwd=bundle.folder, env=os.environ | settings, check=True)


def test_urca_agrees_with_adf_locally_after_a_top_up_and_through_a_bundle(cli):
    study = str(ROOT / "examples" / "urca" / "urca.yaml")
    simstudy.run(study, ["replications=30"], out="local")
    records = simstudy.load_records("local")
    ours, theirs = (records[records.method == m].statistic for m in ("simstudy", "urca"))
    assert len(theirs) == 4 * 30 and theirs.nunique() == len(theirs)
    np.testing.assert_allclose(theirs, ours, rtol=0, atol=1e-9, equal_nan=False)

    for count in (7, 30):
        simstudy.run(study, [f"replications={count}"], out="topped")
    assert_same_run(Path("topped"), Path("local"))

    bundle = simstudy.write_jobs(study, ["replications=30"], scheduler="htcondor", out="jobs")
    assert "Rscript on their PATH, with these R packages: urca." in bundle.instructions
    run_job(bundle)
    simstudy.merge("jobs")
    assert_same_run(Path("jobs"), Path("local"))

    assert cli("report", "local").code == 0
    page = Path("local/report/report.html").read_text(encoding="utf-8")
    assert "ran with R 4." in page and ", urca 1." in page and "urca::ur.df" in page


def test_a_shipped_method_takes_the_series_of_an_r_dgp():
    code = (ROOT / "examples" / "urca" / "urca.R").read_text()
    write({"f.R": code + "ar <- function(n) arima.sim(list(ar = 0.5), n)"})
    methods = {"adf": {"lags": 1}, "urca": {"name": "f.R:ur_df"}}
    study = {"dgp": "f.R:ar", "methods": methods, "grid": {"n": [50]}, "replications": 6}
    simstudy.run(study, out="run")
    ours, theirs = simstudy.load_records("run").statistic.to_numpy().reshape(2, 6)
    np.testing.assert_allclose(theirs, ours, rtol=0, atol=1e-9, equal_nan=False)


MIXED = {
    "p/f.R": """
source("lib/draw.R")
design <- function(n) data.frame(x = rnorm(n), g = factor(sample(c("a", "φ"), n, TRUE)))
dgp <- function(n, setup, max.shift = 0, ...) {
  cat("noise\\n")
  ts(draw(n) + setup$x + max.shift, frequency = 4)
}
average <- function(data, setup) {
  stopifnot(frequency(data) == 4, nchar(levels(setup$g)) == 1)
  list(estimate = mean(data), own = runif(1), both = c(low = min(data), high = max(data)))
}
truth <- function(setup, max.shift) mean(setup$x) + max.shift
worst <- function(records, truth) max(abs(records$estimate - truth))
""",
    "p/lib/draw.R": "draw <- function(n) scan(paste0('sd', '.txt'), quiet = TRUE) * rnorm(n)\n",
    "p/sd.txt": "2\n",
    "p/f.py": "def mean(rng, x, setup): return {'estimate': x.mean(), 'k': setup.g.nunique()}",
    "p/s.yaml": """
replications: 400
setup: f.R:design
dgp: f.R:dgp
methods: {r: {name: f.R:average}, python: {name: f.py:mean}}
grid: {n: [25], max.shift: [1]}
truth: f.R:truth
measures: {worst: f.R:worst}
""",
}


def test_every_kind_of_function_can_be_in_r_and_its_files_count_and_travel():
    write(MIXED)
    cube = simstudy.run("p/s.yaml", out="local")
    records = simstudy.load_records("local")
    in_r, in_python = (records[records.method == m] for m in ("r", "python"))
    np.testing.assert_allclose(in_r.estimate, in_python.estimate, rtol=1e-12, equal_nan=False)
    assert in_r.own.nunique() == 400 and abs(in_r.own.mean() - 0.5) < 0.05
    assert (in_python.k == 2).all() and (in_r["both.low"] < in_r["both.high"]).all()
    assert abs(in_r.estimate.std() - 2 / 5) < 0.05 and abs(cube.bias).max() < 0.07
    assert 0.8 < cube.worst.min() <= cube.worst.max() < 2

    bundle = simstudy.write_jobs("p/s.yaml", scheduler="htcondor", out="jobs")
    Path("p").rename("moved")
    run_job(bundle, SIMSTUDY_CACHE_DIR=str(Path("node").absolute()), LC_ALL="C")
    simstudy.merge("jobs")
    assert simstudy.load_records("jobs").equals(records)
    Path("moved").rename("p")

    write({"p/lib/draw.R": "# A comment\r\n" + MIXED["p/lib/draw.R"]})
    simstudy.run("p/s.yaml", out="local")
    write({"p/lib/draw.R": MIXED["p/lib/draw.R"].replace("*", "+"), "p/sd.txt": "3\n"})
    with pytest.raises(InputError, match=r"f.R:dgp has changed \(lib/draw.R, sd.txt"):
        simstudy.run("p/s.yaml", out="local")


TROUBLE = """
trouble <- function(data) {
  if (data$k == 5) stop("φ is bad")
  if (data$k == 6) warning("look out")
  if (data$k == 7) quit(status = 3)
  if (data$k == 8) tools::pskill(Sys.getpid(), tools::SIGKILL)
  if (data$k == 9) repeat {}
  list(estimate = data$k)
}
cat(Sys.getpid(), "\\n", file = "pids.log", append = TRUE)
"""
NUMBERED = """
def numbered(rng, n):
    return {"k": int(rng.bit_generator.state["state"]["counter"][2])}
"""


def test_errors_warnings_crashes_and_time_outs_cost_one_replication_and_leave_no_process():
    write({"f.R": TROUBLE, "f.py": NUMBERED})
    study = {"dgp": "f.py:numbered", "method": "f.R:trouble", "grid": {"n": [2]}, "timeout": 2}
    simstudy.run(study | {"replications": 11}, out="run")
    records = simstudy.load_records("run")
    assert records.estimate.dropna().tolist() == [0, 1, 2, 3, 4, 6, 10]
    assert records.message.iloc[[5, 7, 8, 9]].tolist() == [
        "f.R:trouble, line 3: Error in trouble(): φ is bad",
        "f.R:trouble crashed: exit status 3",
        "f.R:trouble crashed: SIGKILL, as when memory runs out",
        "f.R:trouble took longer than timeout=2",
    ]
    warned = simstudy.replay("run", {}, 6, run_code=True).result["warnings"]
    assert warned == ["f.R:trouble: RWarning: look out"]
    started = [int(line) for line in Path("pids.log").read_text().split()]
    assert len(started) > 4
    assert not [p for p in psutil.process_iter() if p.pid in started and is_running(p)]


def is_running(process):
    psutil.wait_procs([process], timeout=1)
    return process.is_running() and process.status() != psutil.STATUS_ZOMBIE


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("g <- function(data) 1", "f.R has no function called 'f'"),
        ("f <- function(data) {", "cannot load f.R: Error: f.R:2:0: unexpected end of input"),
        ("\nlibrary(absent)", "cannot load f.R, line 2: .* no package called .absent"),
        ("quit()", "cannot load f.R: R ended with status 0"),
        ("f <- function(data) lm(k ~ 1, data)", "f.R:f returned a formula .* from R to Python"),
    ],
)
def test_a_mistake_stops_the_run_and_is_named(code, message):
    write({"f.R": code, "f.py": NUMBERED})
    with pytest.raises(InputError, match=message):
        simstudy.run({"dgp": "f.py:numbered", "method": "f.R:f", "grid": {"n": [2]}}, out="run")
