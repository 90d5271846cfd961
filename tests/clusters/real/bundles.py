"""Writing bundles from the shell, and looking into them."""

import json
import re
import shutil

from tests.clusters.tools import assert_same_run, cli


def write(scheduler, out, *words):
    """The folder of a new bundle."""
    cli("jobs", *words, "--scheduler", scheduler, "--out", out)
    return max((out / "jobs").glob("[0-9]*"), key=lambda path: int(path.name))


def jobs_of(bundle):
    return json.loads((bundle / "manifest.json").read_text())["jobs"]


def cut_into(count, scheduler, out, *words):
    """A bundle of at least this many jobs, whatever the estimated cost."""
    trial = write("slurm", out.with_name("trial"), *words)
    whole = sum(job["seconds"] for job in jobs_of(trial))
    (out / "jobs").mkdir(parents=True)
    shutil.copy(trial.parent / "prices.json", out / "jobs")  # another pilot would differ
    return write(scheduler, out, *words, "--duration", f"{whole / (count - 0.5):.4f}s")


def logs(bundle):
    return "".join(path.read_text() for path in (bundle / "logs").iterdir())


def starts(bundle):
    """How many replications the job had at each of its starts."""
    return [int(count) for count in re.findall(r"starting with (\d+)", logs(bundle))]


def assert_complete(out, reference):
    assert "Nothing is missing" in cli("merge", out).stdout
    assert_same_run(out, reference)
