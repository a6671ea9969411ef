"""The bar that a notebook shows for long work."""

import sys
import threading
import time
from typing import Any

# Work gets a bar after this many seconds, which is redrawn at most so often.
PATIENCE = 1.0
REDRAW = 0.2


class Bar:
    """The watcher of the library's jobs. It draws only in a notebook, and for its main thread."""

    def __init__(self) -> None:
        self._due: float | None = None
        self._handle: Any = None

    def __call__(self, step: tuple[str, int, int] | None) -> None:
        ipython = sys.modules.get("IPython")
        is_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
        if not is_notebook or threading.current_thread() is not threading.main_thread():
            return
        if step is None:
            if self._handle is not None:
                self._show("", "")
            self._due = self._handle = None
        elif self._due is None:
            self._due = time.monotonic() + PATIENCE
        elif time.monotonic() >= self._due:
            self._due, (stage, done, total) = time.monotonic() + REDRAW, step
            share = f' value="{done}" max="{total}"' if total else ""
            self._show(f"<progress{share}></progress> {stage}", stage)

    def _show(self, markup: str, text: str) -> None:
        bundle = {"text/html": markup, "text/plain": text}
        if self._handle is None:
            self._handle = sys.modules["IPython.display"].display(bundle, raw=True, display_id=True)
        else:
            self._handle.update(bundle, raw=True)
