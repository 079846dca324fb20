"""A progress line on standard error, drawn only on a terminal."""

import shutil
import sys
import time


class Progress:
    """Context manager that redraws one line, at most ten times a second, and clears it."""

    def __init__(self, label: str, enabled: bool = True) -> None:
        self._label = label
        self._enabled = enabled and sys.stderr is not None and sys.stderr.isatty()
        self._next = 0.0

    def __enter__(self) -> "Progress":
        self.show("starting")
        return self

    def __exit__(self, *_: object) -> None:
        if self._enabled:
            self._draw("")

    def show(self, text: str) -> None:
        """Replace the line's text."""
        if self._enabled and time.monotonic() >= self._next:
            self._next = time.monotonic() + 0.1
            self._draw(f"{self._label}: {text}"[: shutil.get_terminal_size().columns - 1])

    @staticmethod
    def _draw(line: str) -> None:
        print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
