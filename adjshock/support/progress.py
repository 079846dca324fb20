"""A progress line on standard error, drawn only on a terminal."""

import shutil
import sys
import time


class Progress:
    """Context manager that redraws one line, at most ten times a second, and clears it."""

    def __init__(self, label: str, enabled: bool = True) -> None:
        self._label = label
        self._enabled = enabled and sys.stderr is not None and sys.stderr.isatty()
        self._next_draw = 0.0

    def __enter__(self) -> "Progress":
        self.show("starting")
        return self

    def __exit__(self, *_: object) -> None:
        if self._enabled:
            self._draw("")

    def show(self, text: str) -> None:
        """Replace the line's text."""
        if self._enabled and time.monotonic() >= self._next_draw:
            self._next_draw = time.monotonic() + 0.1
            width = shutil.get_terminal_size().columns - 1  # a longer line would wrap
            self._draw(f"{self._label}: {text}"[:width])

    @staticmethod
    def _draw(line: str) -> None:
        # Return to the start of the line and erase it, then write.
        print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
