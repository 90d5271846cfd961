"""Shorten the first ``simstudy test`` after installing, when no kernel is compiled yet."""

import contextlib
import logging
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

from numba.core import event

from simstudy.core.capacity import cores
from simstudy.unitroot import kernels
from simstudy.unitroot.kernels import interpreted, jit
from simstudy.unitroot.methods.prepivoted import Balc, Prepivoted

log = logging.getLogger(__name__)


class _Announcer(event.Listener):
    """Says once that kernels are being compiled, which would otherwise look like a hang."""

    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            log.info("Compiling. This takes some seconds, and is kept for the next time.")
        self.said = True

    def on_end(self, _: Any) -> None:
        pass


@contextlib.contextmanager
def quick_start(with_balc: bool) -> Iterator[None]:
    """Interpret small kernels, while a second process compiles BALC's if they will be needed."""
    with contextlib.ExitStack() as stack:
        stack.enter_context(event.install_listener("numba:compile", _Announcer()))
        stack.enter_context(interpreted.allowed())
        if with_balc and cores() > 1 and jit.awaits_cache(kernels.prepivot.closest_lag):
            words, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
            second = subprocess.Popen(words, stdin=quiet, stdout=quiet, stderr=quiet)
            stack.callback(stack.enter_context(second).kill)
        yield


if __name__ == "__main__":
    with interpreted.allowed():
        Prepivoted(lags=1, draws=20).exercise(1)  # the bulk of BALC's kernel
        Balc(draws=20, outer_draws=20).exercise(1)
