"""Shorten the first ``simstudy test`` after installing, when no kernel is compiled yet."""

import contextlib
import gc
import logging
from collections.abc import Iterator
from typing import Any

from numba.core import event

from simstudy.unitroot.kernels import interpreted

log = logging.getLogger(__name__)


class _Announcer(event.Listener):
    """Says once that kernels are being compiled, which would otherwise look like a hang."""

    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            log.info("Compiling. This takes some seconds, and is kept for the next time.")
        self.said = True

    def on_end(self, _: Any) -> None:
        gc.freeze()  # searching the compiler's many objects for cycles would cost half a second


@contextlib.contextmanager
def quick_start() -> Iterator[None]:
    """Interpret the small kernels, and say so if others have to be compiled."""
    with event.install_listener("numba:compile", _Announcer()), interpreted.allowed():
        yield
