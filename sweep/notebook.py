"""Working inside Jupyter. IPython is never imported here: if it is not loaded already, this is no notebook."""

import html
import sys
import time
from typing import Any

QUIET_SECONDS = 0.5  # quick work shows no bar
REDRAW_SECONDS = 0.25


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython.get_ipython(), "kernel") if hasattr(ipython, "get_ipython") and ipython else False


class NotebookBar:
    """A progress callback that draws one bar beneath the cell. It is plain HTML, and needs no widgets."""

    def __init__(self) -> None:
        self.handle: Any = None
        self.due = time.monotonic() + QUIET_SECONDS

    def __call__(self, done: int, total: int, label: str) -> None:
        finished = done >= total
        if self.handle is None if finished else time.monotonic() < self.due:
            return
        self.due = time.monotonic() + REDRAW_SECONDS
        words = f"{label}: {done:,} of {total:,}"
        bar = f'<progress value="{done}" max="{total}"></progress> {html.escape(words)}'
        shown = {"text/html": bar, "text/plain": words}
        if self.handle is None:
            self.handle = sys.modules["IPython.display"].display(shown, raw=True, display_id=True)
        else:
            self.handle.update(shown, raw=True)
