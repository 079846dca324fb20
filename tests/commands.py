"""Running adjshock in other processes."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent
ADJSHOCK = (sys.executable, "-m", "adjshock")
TIMEOUT = 120


def patched(preamble=""):
    """Return the command with some Python run first, and without figures, which take seconds."""
    program = f"import sys; sys.modules['matplotlib'] = None\n{preamble}\nimport adjshock.__main__"
    return sys.executable, "-c", program


def environment(**more):
    return os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"} | more


def run(*command, cwd=None, **variables):
    words = [str(word) for word in command]
    options = {
        "capture_output": True,
        "text": True,
        "timeout": TIMEOUT,
        "stdin": subprocess.DEVNULL,
    }
    return subprocess.run(words, cwd=cwd, env=environment(**variables), **options)
