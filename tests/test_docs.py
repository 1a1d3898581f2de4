"""The manual's code runs as printed, page by page, in a folder that looks like a checkout."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pabbo
from pabbo.cli import evaluate, main, train

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "checkpoints/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
NOT_QUICK = re.compile(
    r"""^(make|pip|torchrun)\ | pabbo\ data\ \w | hpob | benchmarks  # installs, downloads, clusters
    | --config\ (?!tiny) | qeubo | runs/quick                        # minutes of work
    | pabbo\ serve | colour_grade | synth_sound                      # tests/web runs these
    | --devices | --wandb | --resume                                 # tests/training runs these
    """,
    re.VERBOSE,
)
LONG_RUN = re.compile(r"\b(train|evaluate)(?:\.py)? (--(?:config|problems) [^`\n$]+)(?=[`\n])")


def blocks(page, *languages):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [code for language, code in found if language in languages]


def quick_commands(page):
    lines = "".join(blocks(page, "sh", "bash")).replace("\\\n", "").splitlines()
    return [line for line in lines if not NOT_QUICK.search(line)]


def yaml_file(page):
    (text,) = blocks(ROOT / "docs" / page, "yaml")
    Path("printed.yaml").write_text(text)
    return "printed.yaml"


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
        if command.startswith("pabbo evaluate"):
            command += " --jobs 1"  # workers are slow to start, and tests/evaluation has them
        done = subprocess.run(command, shell=True, input="", capture_output=True, text=True)
        assert done.returncode == 0, f"{command}\n{done.stderr}"


@pytest.mark.parametrize("page", pages(lambda page: LONG_RUN.search(page.read_text("utf-8"))))
def test_long_commands_name_flags_and_configs_that_exist(page, checkout):
    for name, flags in LONG_RUN.findall(page.read_text("utf-8")):
        if name == "train":
            assert train.parse(shlex.split(flags))[0].steps
        else:
            assert evaluate.parse(shlex.split(flags))[0].problems


def test_the_space_file_is_the_space_of_the_first_example(checkout):
    names = {}
    exec(blocks(ROOT / "docs/using.md", "python")[0].split("study =")[0], names)
    assert pabbo.read_space(yaml_file("using.md")) == names["space"]


def test_the_recipe_trains(checkout):
    short = "--steps 2 --validation.batches 1 --validation.tasks 2 --tasks.batch 1"
    assert main(["train", "--config", yaml_file("pretraining.md"), *short.split()]) == 0
    assert "reward: ranking" in Path("runs/printed/config.yaml").read_text()


def test_the_comparison_runs(checkout):
    Path("runs/quick").mkdir(parents=True)
    shutil.copy(
        ROOT / "tests/fixtures/paper-policy-v1.safetensors", "runs/quick/policy.safetensors"
    )
    assert main(["evaluate", "--config", yaml_file("comparing.md"), "--jobs", "1"]) == 0
    assert "| branin | 5 | 5 | 5 | 5 |" in Path("results/printed/tables.md").read_text()


@pytest.mark.parametrize("page", pages())
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_reference_has_every_public_name():
    text = (ROOT / "docs/reference.md").read_text("utf-8")
    assert set(pabbo.__all__) <= set(re.findall(r"^::: pabbo\.(\w+)$", text, re.MULTILINE))


def test_the_floor_plan_names_every_folder():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    folders = {file.parent.name for file in ROOT.glob("pabbo/*/__init__.py")}
    assert {name for name in folders if f"`{name}/`" not in text} == set()
