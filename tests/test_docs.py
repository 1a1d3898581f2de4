"""The manual's code runs as printed, page by page, in a folder that looks like a checkout."""

import os
import re
import shlex
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import pabbo
from pabbo.cli import evaluate, main, train
from pabbo.methods import DUEL_METHODS
from tests.manual import ROOT, Reader, blocks, lines

PAGES = [ROOT / "README.md", ROOT / "checkpoints/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FOLLOWED = [ROOT / "README.md", *sorted(ROOT.glob("docs/walkthroughs/*.md"))]
"""Every block of these pages is run. On the others, slow commands are only parsed."""
MOST_WORDS = 3_500
NOT_QUICK = re.compile(
    r"""^(make|pip|torchrun)\ | pabbo\ data\ \w | hpob | benchmarks  # installs, downloads, clusters
    | --config\ (?!tiny) | qeubo | runs/quick                        # minutes of work
    | pabbo\ serve | colour_grade | synth_sound                      # tests/web runs these
    | --devices | --wandb | --resume                                 # tests/training runs these
    """,
    re.VERBOSE,
)
LONG_RUN = re.compile(r"\b(train|evaluate)(?:\.py)? (--(?:config|problems) [^`\n$]+)(?=[`\n])")


def has_examples(page):
    commands = lines("".join(blocks(page, "sh", "bash")))
    return blocks(page, "python") or not all(map(NOT_QUICK.search, commands))


def long_commands(page):
    return LONG_RUN.findall(page.read_text("utf-8").replace("\\\n", ""))


def yaml_file(page):
    (text,) = blocks(ROOT / "docs" / page, "yaml")
    Path("printed.yaml").write_text(text)
    return "printed.yaml"


def methods_in(folder):
    """Those of a comparison, none of whose runs may have failed."""
    results = pd.read_csv(Path(folder, "results.csv"))
    assert "failed" not in set(results.metric)
    return set(results.method)


def pages(having=lambda page: True):
    return [pytest.param(p, id=str(p.relative_to(ROOT))) for p in PAGES if having(p)]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for name in ("train.py", "evaluate.py", "data_gen", "examples"):
        (tmp_path / name).symlink_to(ROOT / name)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


@pytest.fixture
def reader(checkout, monkeypatch):
    return Reader(monkeypatch)


def test_the_readme_and_the_walkthroughs_are_short():
    assert sum(len(page.read_text("utf-8").split()) for page in FOLLOWED) < MOST_WORDS


def test_the_readme(reader):
    reader.follow(ROOT / "README.md")
    assert Path("runs/demo-lamps/report.png").exists()
    assert reader.names["study"].answered == 10
    assert methods_in("results/demo-lamps") == {"specialist", "pabbo", "prior-bayes"}


def test_the_walkthrough_of_a_study(reader):
    reader.follow(ROOT / "docs/walkthroughs/study.md")
    assert reader.names["distance_from_teal"](pabbo.Study.open("teal.db").best()) < 40**2
    assert pabbo.Study.open("my-colour.db").answered == 1
    assert len(Path("answers.csv").read_text("utf-8").splitlines()) == 3  # terminal and browser
    assert list(Path("coffee-plots").iterdir())


def test_the_walkthrough_of_training(reader):
    reader.follow(ROOT / "docs/walkthroughs/training.md")
    for made in "runs/first/report.png", "runs/second/calibration.png", "page/policy.onnx":
        assert Path(made).exists()
    assert methods_in("results/general") == {"pabbo", "general"}


def test_the_walkthrough_of_comparing(reader):
    reader.follow(ROOT / "docs/walkthroughs/comparison.md")
    assert methods_in("results/first") == {"pabbo", "gp-bank", "random", "Climber"}
    assert methods_in("results/own") == {"pabbo", "Climber", "random"}
    assert methods_in("results/people") > {"Climber", "pabbo", "qeubo"}
    assert pabbo.Study({"x": pabbo.Float(0, 1)}, strategy="climber.py:Climber").ask()


@pytest.mark.parametrize("page", pages(lambda page: page not in FOLLOWED and has_examples(page)))
def test_examples_run_and_print_what_the_page_says(page, reader):
    reader.follow(page, too_slow=NOT_QUICK.search)


def test_a_page_that_promises_other_output_is_noticed(reader):
    Path("page.md").write_text("```python\nprint(1 + 1)\n```\n\n```text\n3\n```\n")
    with pytest.raises(AssertionError):
        reader.follow(Path("page.md"))


@pytest.mark.parametrize("page", pages(long_commands))
def test_long_commands_name_flags_and_configs_that_exist(page, checkout):
    for name, flags in long_commands(page):
        if name == "train":
            assert train.parse(shlex.split(flags))[0].steps
        else:
            assert evaluate.parse(shlex.split(flags))[0].problems


def test_the_space_file_is_the_space_of_the_first_example(checkout):
    names = {}
    exec(blocks(ROOT / "docs/spaces.md", "python")[0], names)
    assert pabbo.read_space(yaml_file("spaces.md")) == names["space"]


def test_the_recipe_trains(checkout):
    short = "--steps 2 --validation.batches 1 --validation.tasks 2 --tasks.batch 1"
    assert main(["train", "--config", yaml_file("pretraining.md"), *short.split()]) == 0
    assert "reward: ranking" in Path("runs/printed/config.yaml").read_text()


def test_the_comparison_runs(checkout):
    Path("runs/quick").mkdir(parents=True)
    shutil.copy(
        ROOT / "tests/fixtures/paper-policy-v1.safetensors", "runs/quick/policy.safetensors"
    )
    short = "--budget 2 --jobs 1 --quick"
    assert main(["evaluate", "--config", yaml_file("comparing.md"), *short.split()]) == 0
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


def test_the_manual_names_every_strategy():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    assert [name for name in DUEL_METHODS if f"`{name}`" not in text] == []


def test_the_floor_plan_names_every_folder():
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    folders = {file.parent.name for file in ROOT.glob("pabbo/*/__init__.py")}
    assert {name for name in folders if f"`{name}/`" not in text} == set()
