"""The manual's code runs as printed, page by page, in a folder that looks like a checkout."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "checkpoints/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
NOT_QUICK = re.compile(
    r"""^(make|pip|torchrun)\ | pabbo\ data\ \w | hpob | benchmarks  # installs, downloads, clusters
    | --config\ (?!tiny) | qeubo | runs/quick                        # minutes of work
    | --devices | --wandb | --resume                                 # tests/training runs these
    """,
    re.VERBOSE,
)


def blocks(page, *languages):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [code for language, code in found if language in languages]


def quick_commands(page):
    lines = "".join(blocks(page, "sh", "bash")).replace("\\\n", "").splitlines()
    return [line for line in lines if not NOT_QUICK.search(line)]


def pages(having=lambda page: True):
    return [pytest.param(p, id=str(p.relative_to(ROOT))) for p in PAGES if having(p)]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for name in ("train.py", "evaluate.py", "data_gen", "examples"):
        (tmp_path / name).symlink_to(ROOT / name)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


@pytest.mark.parametrize("page", pages(lambda page: blocks(page, "python")))
def test_python_examples_run_and_print_their_result(page, checkout, capsys, monkeypatch):
    monkeypatch.setattr("builtins.input", lambda prompt: "a")
    for code in blocks(page, "python"):
        exec(code, {})
        assert capsys.readouterr().out.strip()


@pytest.mark.parametrize("page", pages(quick_commands))
def test_quick_commands_succeed(page, checkout):
    for command in quick_commands(page):
        done = subprocess.run(command, shell=True, input="", capture_output=True, text=True)
        assert done.returncode == 0, f"{command}\n{done.stderr}"


@pytest.mark.parametrize("page", pages())
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
