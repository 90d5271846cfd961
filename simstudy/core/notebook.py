"""Showing things in a Jupyter notebook, with no need of widgets."""

import html
import sys
from pathlib import Path
from typing import Any


def is_running() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Bar:
    """One line of a cell's output, which is replaced as the work goes on."""

    def __init__(self) -> None:
        self._handle: Any = None

    def show(self, share: float, text: str) -> None:
        from IPython.display import display

        page = f'<progress value="{share:.3f}"></progress> {html.escape(text)}'
        content = {"text/html": page, "text/plain": text}
        if self._handle is None:
            self._handle = display(content, raw=True, display_id=True)
        else:
            self._handle.update(content, raw=True)


class Page(type(Path())):  # type: ignore[misc]
    """The path of an HTML page. As the value of a cell, it shows the page."""

    def _repr_html_(self) -> str | None:
        if self.suffix != ".html" or not self.is_file():
            return None
        # In a frame, a link to "#tables" would otherwise lead to the notebook's own address.
        page = self.read_text("utf-8").replace('href="#', 'href="about:srcdoc#')
        style = "width: 100%; height: 40em; border: 1px solid #ccc; resize: vertical"
        return f'<iframe title="Report" style="{style}" srcdoc="{html.escape(page)}"></iframe>'
