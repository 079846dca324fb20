"""Every example in the README and the manual runs, and prints what its comments say."""

import re
import shlex
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import adjshock as adj
from adjshock.cli.main import main
from adjshock.cli.parser import COMMANDS
from tests.commands import ADJSHOCK, ROOT, run

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
API = (ROOT / "docs/api.md").read_text()
RUN_ELSEWHERE = (  # by tests/cli/ (the study with fewer steps), or they start this suite
    "adjshock study --out study",
    "adjshock calibrate --closure neural --mach 1.55,2,5,8 --out net",
    "make ",
    "pip install ",
)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", page.read_text(), re.S | re.M):
        if language == "sh":
            for line in code.splitlines():
                assert line.startswith(RUN_ELSEWHERE) or command(shlex.split(line)) == 0, line
            continue
        if "mpi4py" in code:  # MPI is kept out of this process
            done = run(sys.executable, "-c", code)
            assert done.returncode == 0, done.stderr
            continue
        exec(code, names)
        printed = capsys.readouterr().out.splitlines()
        for promised in re.findall(r"^ *print\(.*\)  # (.*)$", code, re.M):
            assert promised in printed


def command(words):
    if words[0] == "adjshock":
        with pytest.MonkeyPatch.context() as patch:
            if "--plot" not in words:  # each command's figure has a test of its own
                patch.setitem(sys.modules, "matplotlib", None)
            return main(words[1:])
    return run(
        Path(sys.executable).with_name(words[0]), *words[1:3], *ADJSHOCK, *words[4:]
    ).returncode


def test_the_example_script():
    done = run(sys.executable, ROOT / "examples/flux_limited.py")
    assert (done.stderr, done.stdout.startswith("passed"), "converged" in done.stdout) == (
        "",
        True,
        True,
    )


def test_every_public_name_is_documented():
    assert not {*adj.__all__} - {*re.findall(r"`(\w+)", API)}


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_is_documented(name, capsys):
    with suppress(SystemExit):
        main([name, "--help"])
    flags = {*re.findall(r"^  (--[\w-]+)", capsys.readouterr().out, re.M)}
    assert f"`{name}`" in API
    assert flags
    assert not flags - {*re.findall(r"--[\w-]+", API)}


def anchors(page):
    """The anchors that GitHub gives to the page's headings."""
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.S | re.M)
    headings = re.findall(r"^#+ (.*)$", prose, re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for link in re.findall(r"\]\(([^)]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_benchmarks_that_a_page_names_can_be_run(page):
    for module in re.findall(r"-m (benchmarks[\w.]*)", page.read_text()):
        path = ROOT.joinpath(*module.split("."))
        script = path / "__main__.py" if path.is_dir() else path.with_suffix(".py")
        assert 'if __name__ == "__main__":' in script.read_text(), module
