import ast
import re
from graphlib import TopologicalSorter

from tests.commands import ROOT

# A module may import from its own layer, and from earlier ones alone. The longest match counts.
# A shock is the closures' reference state and a tube is in their training range, so those two
# problems come early.
LAYERS = [
    *("support", "numerics", "air", "physics", "shock/problem", "tube/riemann", "tube/problem"),
    *("closures", "equations1d", "equations2d", "paper", "catalogue"),
    *("shock", "tube", "channel", "body", "sweep/table", "stability", "dsmc"),
    *("io", "sweep", "plots", "targets", "calibration", "paper/study", "cli", "__main__"),
]


def imports(path):
    """Yield the modules of the package that a file imports, even inside a function."""
    parts = path.relative_to(ROOT / "adjshock").with_suffix("").parts
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*parts[: -node.level], *(node.module or "").split("."))
            for alias in node.names:
                for names in ((*base, alias.name), base):
                    if (found := ROOT.joinpath("adjshock", *names).with_suffix(".py")).exists():
                        yield found
                        break


def layer(path):
    name = path.relative_to(ROOT / "adjshock").as_posix()
    return max(filter(name.startswith, LAYERS), key=len, default=None)


def test_imports_point_one_way():
    files = [path for path in (ROOT / "adjshock").rglob("*.py") if path.name != "__init__.py"]
    graph = {path: set(imports(path)) for path in files}
    assert sum(map(len, graph.values())) > 300
    TopologicalSorter(graph).prepare()  # raises on a circle
    for path, others in graph.items():
        assert all(LAYERS.index(layer(o)) <= LAYERS.index(layer(path)) for o in others), path


def test_only_the_commands_and_the_readers_advice_know_flags():
    for path in (ROOT / "adjshock").rglob("*.py"):
        if layer(path) in set(LAYERS[1 : LAYERS.index("dsmc")]) - {"catalogue"}:  # a reader too
            assert not re.search(r"--[a-z]", path.read_text(encoding="utf-8")), path
