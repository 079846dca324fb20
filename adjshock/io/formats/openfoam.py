"""OpenFOAM line samples, whose columns are named by the file: ``line_T_rho.xy``, ``line_U.xy``."""

from pathlib import Path

VECTORS = ("U", "UMean")


def is_openfoam(path: Path) -> bool:
    """Tell whether a file is named as a line sample."""
    return path.name.lower().endswith((".xy", ".xy.gz")) and "_" in path.name


def sample_name(path: Path) -> tuple[Path, str]:
    """Return what the files of one line have in common."""
    return path.parent, path.name.split("_")[0]


def openfoam_names(path: Path, width: int) -> list[str]:
    """Return x and the fields that end the file's name; no names if they do not fit the width."""
    words = path.name[: path.name.lower().rindex(".xy")].replace("p_rgh", "prgh").split("_")[1:]
    names: list[str] = []
    while words and len(names) < width - 1:
        word = words.pop()
        names = ([word + axis for axis in "xyz"] if word in VECTORS else [word]) + names
    return ["x", *names] if len(names) == width - 1 else [""] * width
