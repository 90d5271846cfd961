"""Progress, weighted by measured cost: a bar, or lines in a log."""

import logging
import sys
import time
from collections import deque

from tqdm import tqdm

from simstudy.core import notebook
from simstudy.engine.backlog import Backlog

log = logging.getLogger(__name__)
_LOG_INTERVAL = (2.0, 60.0)  # lines in a log grow rarer as the run grows longer
_CELL_INTERVAL = 0.5


class Progress:
    def __init__(self, backlog: Backlog, name: str, shown: bool) -> None:
        self._backlog, self._name, self._shown = backlog, name, shown
        self._began = self._logged = time.monotonic()
        self._recent: deque[tuple[float, float]] = deque(maxlen=300)
        self._cell = notebook.Bar() if shown and notebook.is_running() else None
        on_terminal = shown and not self._cell and sys.stderr.isatty()
        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
        self._bar = tqdm(total=1.0, desc=name, bar_format=layout) if on_terminal else None

    def update(self, workers: int) -> None:
        now, backlog = time.monotonic(), self._backlog
        done, left = backlog.seconds_done, max(backlog.seconds_left, 0.0)
        share, outlook = backlog.share_done, "compiling and timing the cells"
        if backlog.is_measured:
            if not self._recent or done > self._recent[-1][1]:
                self._recent.append((now, done))
            then, done_then = self._recent[0]
            speed = (done - done_then) / (now - then) if now - then > 20 else workers
            outlook = f"{tqdm.format_interval(left / max(speed, 0.01))} left"
        if self._bar is not None:
            self._bar.n = share
            self._bar.set_postfix_str(outlook)
            return
        elapsed = now - self._began
        if self._cell:
            if now - self._logged >= _CELL_INTERVAL or not backlog:
                self._logged, clock = now, tqdm.format_interval(elapsed)
                state = f"{share:.0%} {clock}, {outlook}" if backlog else f"done in {clock}"
                self._cell.show(share if backlog else 1, f"{self._name}: {state}")
            return
        interval = min(max(elapsed / 5, _LOG_INTERVAL[0]), _LOG_INTERVAL[1])
        if self._shown and now - self._logged >= interval:
            self._logged = now
            clock = tqdm.format_interval(elapsed)
            print(f"{self._name} {share:4.0%} {clock}, {outlook}", file=sys.stderr, flush=True)

    def say(self, text: str) -> None:
        with tqdm.external_write_mode(sys.stderr):
            log.warning("%s", text)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
