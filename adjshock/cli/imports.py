"""Running a user's own Python code. This happens only if ``--import`` names it."""

import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

from ..support.errors import InputError


def import_user_code(name: str) -> None:
    """Import a Python file or a module, so that the closures that it defines can be named."""
    path = Path(name)
    try:
        if path.suffix != ".py":
            import_module(name)
            return
        spec = spec_from_file_location(f"_adjshock_user_{path.stem}", path)
        assert spec is not None and spec.loader is not None
        sys.path.append(str(path.resolve().parent))  # for the files beside it
        sys.modules[spec.name] = module = module_from_spec(spec)
        spec.loader.exec_module(module)
    except Exception as error:
        raise InputError(
            f"cannot import {name}: {type(error).__name__}: {error}; give a .py file that runs, or "
            "an installed module"
        ) from None
