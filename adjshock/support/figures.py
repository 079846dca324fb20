"""Finding out, without importing matplotlib, whether a figure can be written."""

from importlib.util import find_spec

from .checks import choice
from .errors import InputError
from .files import PathLike, as_path, check_writable

NO_MATPLOTLIB = "figures need matplotlib; pip install matplotlib"


def can_draw() -> bool:
    """Tell whether matplotlib is installed."""
    return find_spec("matplotlib") is not None


def figure_format(path: PathLike) -> str:
    """Return the image format that the file name's suffix asks for."""
    return choice("figure format", as_path(path).suffix[1:].lower(), ("png", "pdf", "svg"))


def check_figure(path: PathLike, *, overwrite: bool) -> None:
    """Raise now, before a long computation, if a figure could not be written to this path."""
    figure_format(path)
    if not can_draw():
        raise InputError(NO_MATPLOTLIB)
    check_writable(path, overwrite=overwrite)
