"""Ways to shorten a command's start-up, most of which goes to imports."""

import atexit
import contextlib
import gc
import importlib
import sys
import threading
from collections.abc import Iterator


def collect_garbage_rarely() -> None:
    """Run the garbage collector rarely, since the many objects that imports make never die."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


@contextlib.contextmanager
def without_dask() -> Iterator[None]:
    """Keep xarray from importing Dask, which it does whenever it can, though no cube needs it."""
    if "dask" in sys.modules or "xarray" in sys.modules:  # then it is too late
        yield
        return
    sys.modules["dask"] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules["dask"]


@contextlib.contextmanager
def importing_meanwhile(*modules: str) -> Iterator[None]:
    """Import these in a second thread, while this one waits for other processes."""

    def load() -> None:
        with contextlib.suppress(Exception):  # the import that needs them will raise it again
            for module in modules:
                importlib.import_module(module)

    thread = threading.Thread(target=load, daemon=True)
    thread.start()
    try:
        yield
    finally:
        thread.join()
