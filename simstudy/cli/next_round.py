"""The step after a round of jobs: ``python -m simstudy.cli.next_round BUNDLE ROUND``.

`submit.sh --all` has the scheduler run it. It merges the outputs, and then either writes the next
round's bundle and prints its number, or writes the report and exits with 3. An error exits with 1.
"""

import contextlib
import logging
import shlex
import subprocess
import sys
from pathlib import Path

from simstudy.api.results import write_report
from simstudy.clusters.bundle import next_bundle
from simstudy.clusters.order import Order
from simstudy.core.capacity import one_core
from simstudy.core.errors import SimstudyError

log = logging.getLogger("simstudy")
FINISHED = 3


def main(bundle: Path, finished_round: int) -> int:
    order, run = Order.read(bundle), bundle.parents[1]
    with contextlib.chdir(order.working_folder), one_core():
        following, missing = next_bundle(run, order, finished_round + 1)
        if following:
            log.info("Round %d is %s", finished_round + 1, following.folder)
            print(following.folder.name)
            return 0
        if missing:
            log.warning(
                "After %d rounds, %s replications are still missing. `simstudy status` says why",
                *(finished_round, f"{missing:,}"),
            )
        elif order.config.get("measures") and order.command.startswith("simstudy jobs "):
            # With nothing missing, that command only evaluates the study's own measures.
            again = [sys.executable, "-m", *shlex.split(order.command)]
            subprocess.run(again, stdout=sys.stderr, check=False)
        log.info("The report is %s", write_report(run))
    return FINISHED


if __name__ == "__main__":
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    try:
        sys.exit(main(Path(sys.argv[1]).resolve(), int(sys.argv[2])))
    except (SimstudyError, OSError) as error:
        sys.exit(f"simstudy: error: {error}")
