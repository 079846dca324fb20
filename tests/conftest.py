import gc
import os
import sys

import pytest
from hypothesis import HealthCheck, Phase, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads only slow our small matrices
os.environ.setdefault("XLA_FLAGS", "--xla_backend_optimization_level=0")  # JAX compiles sooner
gc.set_threshold(50_000)  # as the commands do

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.explicit, Phase.generate],  # to shrink a failure of a whole solve takes minutes
)
settings.load_profile("seeded")


@pytest.fixture
def no_figures(monkeypatch):
    """For tests that look at none: each takes seconds."""
    monkeypatch.setitem(sys.modules, "matplotlib", None)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    from adjshock.cli.main import main

    monkeypatch.chdir(tmp_path)

    def cli(line, *more):
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return cli
