"""Whatever happens to Numba, the disk or the source, kernels run and are never out of date."""

import json
import os
import re
import shutil
import sys
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import adjshock as adj
from adjshock.support import cache, jit, numba_internals
from tests.commands import ADJSHOCK, ROOT, run
from tests.support.interpreted import band_solutions, small_results

needs_checked_numba = pytest.mark.skipif(
    numba.config.DISABLE_JIT or numba.version_info.short > numba_internals.NEWEST_CHECKED_NUMBA,
    reason="the private parts are known to work only up to this version of Numba",
)

KERNEL = """
from .physics.constants import FACTOR
from .support.jit import kernel

@kernel
def scaled(x):
    return FACTOR * x
"""
# It prints the result for each argument, and then how many variants it had to compile.
PROGRAM = """
from tiny.kernels import scaled
print(*map(scaled, {arguments}), len(scaled.stats.cache_misses))
"""
EDIT_AND_RELOAD = """
import importlib, tiny.kernels, tiny.physics.constants as constants
assert tiny.kernels.scaled(5) == 10
open(constants.__file__, "w").write("FACTOR = 30")
importlib.reload(constants), importlib.reload(tiny.kernels)
"""


class TinyPackage:
    """A copy of ``support``, and one kernel that takes a constant from a file without kernels."""

    def __init__(self, folder):
        self.folder, self.root = folder, folder / "tiny"
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "adjshock/support", self.root / "support", ignore=ignore)
        (self.root / "kernels.py").write_text(KERNEL)
        self.constants = self.root / "physics/constants.py"
        self.constants.parent.mkdir()
        self.constants.write_text("FACTOR = 2\n")

    def run(self, arguments=(5,), preamble="", limit="", **variables):
        program = preamble + PROGRAM.format(arguments=arguments)
        command = "sh", "-c", f'{limit} exec "$@"', "sh", sys.executable, "-B", "-c", program
        done = run(*command, cwd=self.folder, **{"NUMBA_CACHE_DIR": ""} | variables)
        return done.stdout.strip() + done.stderr

    def cached_files(self):
        return sorted(self.folder.rglob(f"{cache.FOLDER_PREFIX}*/*"))


@pytest.fixture
def tiny(tmp_path):
    return TinyPackage(tmp_path)


@needs_checked_numba
def test_two_processes_fill_one_cache_and_any_edit_renews_it(tiny):
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(tiny.run, [(5,), (0.25,)])) == ["10 1", "0.5 1"]
    assert tiny.run((5, 0.25)) == "10 0.5 0"
    assert tiny.run(preamble=EDIT_AND_RELOAD) == "150 1"
    assert tiny.run() == "150 1"


@needs_checked_numba
def test_old_code_in_a_running_process_is_not_stored_as_the_new(tiny):
    """The constant is imported, then edited, and only then is the kernel imported and compiled."""
    edit = "import tiny.support, tiny.physics.constants as constants\n"
    edit += "open(constants.__file__, 'w').write('FACTOR = 30')"
    assert tiny.run(preamble=edit) == "10 1"
    assert tiny.cached_files() == []


@needs_checked_numba
def test_a_full_disk_under_another_numba_leaves_nothing_behind(tiny):
    assert tiny.run() == "10 1"
    before = tiny.cached_files()
    another_numba = "import numba; numba.__version__ += '.post1'"
    assert tiny.run(preamble=another_numba, limit="ulimit -f 1;") == "10 1"
    assert (len(before), tiny.cached_files()) == (2, before)  # an index and its code


@needs_checked_numba
def test_a_read_only_install_uses_the_users_cache(tiny, tmp_path):
    """A file stands where the cache's folder would go, which stops the root user too."""
    (tiny.root / "__pycache__").touch()
    places = {"NUMBA_CACHE_DIR": "/dev/null/cache", "XDG_CACHE_HOME": str(tmp_path / "user")}
    assert tiny.run(**places) == "10 1"
    assert [path.parents[2].name for path in tiny.cached_files()] == ["user"] * 2


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    """Point this process's cache at an empty place, and choose its folder anew at each use."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache, "_folder", cache._folder.__wrapped__)
    return tmp_path


def test_other_versions_and_settings_have_other_folders(empty_cache, monkeypatch):
    folder = cache.usable_folder(True)
    for version in ("numba.__version__", "llvmlite.__version__", "numpy.__version__"):
        with monkeypatch.context() as patch:
            patch.setattr(version, "99.0")
            assert cache.usable_folder(False) != folder
        assert cache.usable_folder(False) == folder
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    assert cache.usable_folder(False) != folder


def test_only_the_most_recently_used_folders_are_kept(empty_cache):
    folders = [empty_cache / f"{cache.FOLDER_PREFIX}{k}" for k in range(6)]
    unrelated = empty_cache / "another-project"
    for seconds, folder in enumerate([unrelated, *folders]):
        folder.mkdir()
        (folder / "entry.nbc").touch()
        os.utime(folder, (seconds, seconds))
    current = cache._folder()
    assert set(empty_cache.iterdir()) == {unrelated, current, *folders[-3:]}


def first_plus_one(values):
    return values[0] + 1


def call_with_cache(folder, argument):
    """Return the result of a newly made function, and whether its code came from ``folder``."""
    function = numba.njit(first_plus_one)
    numba_internals.attach_cache(function, lambda saving: folder)
    return function(argument), bool(function.stats.cache_hits)


@needs_checked_numba
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_entry_is_not_read_and_is_replaced(suffix, tmp_path):
    assert call_with_cache(tmp_path, (1, 2)) == (2, False)
    (path,) = tmp_path.glob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[:-9])
    assert [call_with_cache(tmp_path, (1, 2)) for _ in range(2)] == [(2, False), (2, True)]


def changed_interface(*_, **__):
    raise TypeError("this takes other arguments now")


@needs_checked_numba
@pytest.mark.parametrize(
    ("private_name", "still_loads"),
    [
        ("numba.core.runtime.rtsys", True),
        ("numba.core.compiler.CompileResult._rebuild", False),
        ("numba.core.compiler.CompileResult._reduce", False),
        ("numba.core.caching.IndexDataCacheFile", False),
    ],
)
def test_a_changed_private_part_costs_at_most_a_compilation(
    private_name, still_loads, monkeypatch, tmp_path
):
    monkeypatch.setattr(private_name, changed_interface)
    assert call_with_cache(tmp_path, (1, 2)) == (2, False)
    assert call_with_cache(tmp_path, (1, 2)) == (2, still_loads)


Pair = namedtuple("Pair", "x y")


@needs_checked_numba
def test_two_types_of_the_same_name_do_not_share_machine_code(tmp_path):
    namesake = namedtuple("Pair", "y x")
    assert [call_with_cache(tmp_path, Pair(1, 2.0))[1] for _ in range(2)] == [False, True]
    assert call_with_cache(tmp_path, namesake(1, 2.0)) == (2, False)


@needs_checked_numba
def test_vector_instructions_are_used_only_if_they_compile_and_are_right(monkeypatch):
    from llvmlite import ir

    try_anew = numba_internals.vector_operations.__wrapped__
    assert try_anew() is not None
    with monkeypatch.context() as patch:  # as in an llvmlite without typed pointers
        patch.setattr(ir.VectorType, "as_pointer", changed_interface)
        assert try_anew() is None
    monkeypatch.setattr(ir.IRBuilder, "fsub", ir.IRBuilder.fadd)
    assert try_anew() is None


def test_an_option_that_numba_has_dropped_is_left_out():
    assert "dropped" not in numba_internals.known_flags("forceinline", "dropped")


@needs_checked_numba
def test_only_records_get_methods_and_a_broken_template_harms_no_other_code(monkeypatch):
    from numba.core.typing import templates

    @jit.record
    class Interval(namedtuple("Interval", "x y")):
        def extent(self):
            return self.y - self.x

    assert numba.njit(lambda interval: interval.extent())(Interval(1, 4.0)) == 3
    assert not numba.njit(lambda pair: hasattr(pair, "extent"))(Pair(1, 4.0))
    monkeypatch.setattr(templates._OverloadMethodTemplate, "_resolve", changed_interface)
    assert numba.njit(lambda interval: interval.y)(Interval(1, 4.0)) == 4


WITHOUT_PRIVATE_PARTS = """
import builtins, json
real_import = builtins.__import__

def guarded_import(name, globals=None, locals=None, fromlist=(), level=0):
    by_adjshock = (globals or {}).get("__name__", "").startswith("adjshock")
    by_numbas_c_code = fromlist == []
    if by_adjshock and not by_numbas_c_code and name.startswith(("numba.", "llvmlite")):
        raise ImportError(name)
    return real_import(name, globals, locals, fromlist, level)

builtins.__import__ = guarded_import
from adjshock import *
from adjshock.support import numba_internals
from tests.support.interpreted import band_solutions

assert not numba_internals.methods_are_registered()
assert numba_internals.vector_operations() is None
print(json.dumps(band_solutions()))
"""


def test_without_any_private_part_the_package_imports_and_the_band_lu_is_the_same(tmp_path):
    variables = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "0"}  # it compiles sooner
    done = run(sys.executable, "-c", WITHOUT_PRIVATE_PARTS, cwd=ROOT, **variables)
    assert done.stderr == ""
    assert json.loads(done.stdout) == pytest.approx(band_solutions(), rel=1e-11)


def test_one_module_names_all_private_parts():
    private = re.compile(
        r"llvmlite\.|(from|import) llvmlite|numba\.(core|cpython|np|_)|intrinsic\("
    )
    files = (ROOT / "adjshock").rglob("*.py")
    users = [path.name for path in files if private.search(path.read_text(encoding="utf-8"))]
    assert users == ["numba_internals.py"]


def test_without_compiling_everything_runs_and_gives_the_same_results():
    program = "import json, tests.support.interpreted as i; print(json.dumps(i.small_results()))"
    command = sys.executable, "-W", "error", "-c", program
    done = run(*command, cwd=ROOT, NUMBA_DISABLE_JIT="1")
    assert done.stderr == ""
    interpreted = json.loads(done.stdout)
    for name, compiled in small_results().items():
        tolerance = 1e-5 if name == "dsmc" else 1e-9  # particles have 32 bits
        assert np.abs(np.subtract(interpreted[name], compiled)).max() <= (
            tolerance * np.abs(compiled).max()
        ), name


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="there are no kernels")
def test_importing_loads_nothing_heavy_and_compiles_nothing():
    program = """
import sys, adjshock
assert "numba" not in sys.modules
from adjshock import *
from numba.extending import is_jitted
modules = [m for name, m in sys.modules.items() if name.startswith("adjshock.")]
kernels = [k for m in modules for k in vars(m).values() if is_jitted(k)]
assert len(kernels) > 20 and not any(k.signatures for k in kernels)
assert not {"matplotlib", "mpi4py", "jax", "torch"} & set(sys.modules)
solve(Shock(2), PowerLaw())
print(sum(len(k.stats.cache_misses) for k in kernels))
"""
    adj.solve(adj.Shock(2), adj.PowerLaw())  # fills the cache
    done = run(sys.executable, "-c", program)
    assert done.stderr == ""
    assert done.stdout == "0\n" or needs_checked_numba.args[0]  # a newer Numba may lack the cache


def test_an_install_with_nowhere_to_cache_still_works(tmp_path):
    """Files stand where the cache's folders would go, which stops root too."""
    package = shutil.copytree(
        ROOT / "adjshock", tmp_path / "adjshock", ignore=shutil.ignore_patterns("__pycache__")
    )
    for marker in package.rglob("__init__.py"):
        (marker.parent / "__pycache__").touch()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), "/dev/null/cache")
    places |= {"PYTHONPATH": str(tmp_path), "NUMBA_OPT": "0"}  # it compiles sooner
    done = run(*ADJSHOCK, "solve", "--mach", 5, "--closure", "pp18", cwd=tmp_path, **places)
    assert (done.stderr, "0.2676" in done.stdout) == ("", True)


def test_a_kernel_and_those_that_it_calls_are_compiled_in_one_turn():
    code = """
import numba
from adjshock.support.numba_internals import around_compiling
inner = numba.njit(lambda x: x + 1)
outer = numba.njit(lambda x: 2 * inner(x))
around_compiling(lambda: print("before"), lambda: print("after") or 1 / 0)
print(outer(1))
"""
    assert run(sys.executable, "-c", code).stdout.split() == ["before", "after", "4"]
