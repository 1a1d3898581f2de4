"""A user's own prior, people, cost and network, through the command and through Python."""

import itertools
import runpy
import shutil
import warnings
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
import torch
import yaml
from safetensors.torch import load_file

import pabbo
from pabbo import Float, PabboError, Study
from pabbo.cli import main
from pabbo.cli.train import parse
from pabbo.policies.architectures import find_architecture
from pabbo.policies.policy_file import read_policy
from pabbo.shipped import CONFIGS
from pabbo.tasks.priors.source import PriorSource
from pabbo.tasks.stream import seeded
from pabbo.training import sizing
from pabbo.training.module import MetaTraining
from pabbo.training.recipes import make_parser, read_config
from pabbo.training.unread import warn_of_unread
from tests.training.launch import ROOT, Ranks, read_metrics, train

EXAMPLES = ROOT / "examples"
LAMPS = f"{EXAMPLES}/lamps.py:prior"
SQUARE = {"x": Float(0, 1), "y": Float(0, 1)}
NETWORKS = {
    "compass": "--compass.width 8 --compass.rounds 1 --rollout.trajectories 1",
    "specialist": "--specialist.prototypes 64 --specialist.options 32 --specialist.width 8 "
    "--specialist.report_tasks 0",
}


def flags_of(architecture, prior=LAMPS):
    return ["--architecture", architecture, *NETWORKS[architecture].split(), "--tasks.prior", prior]


def weights(out):
    return load_file(Path(out) / "policy.safetensors")


def differ(one, other):
    return any(
        not torch.equal(a, b)
        for a, b in zip(*(weights(x).values() for x in (one, other)), strict=True)
    )


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_prior_is_played_as_a_box_whose_best_is_known():
    example = runpy.run_path(str(EXAMPLES / "lamps.py"))
    source = PriorSource(example["prior"], "training")
    tasks, again = (source.draw(3, seeded("tasks")) for _ in range(2))
    torch.testing.assert_close(tasks.utilities, again.utilities, rtol=0, atol=0)
    torch.testing.assert_close(tasks.landscape.utility(tasks.points), tasks.utilities)
    anywhere = tasks.landscape.utility(torch.rand(3, 4000, 4, generator=seeded("points")))
    assert (anywhere.amax(1) <= tasks.best + 0.01).all() and (anywhere.amax(1) > -0.5).all()


@pytest.mark.parametrize(("architecture", "devices"), [("compass", 1), ("specialist", 2)])
def test_a_killed_run_resumes_exactly_until_the_priors_file_changes(
    tmp_path, capsys, architecture, devices
):
    file = Path(shutil.copy(EXAMPLES / "lamps.py", tmp_path))
    flags = [*flags_of(architecture, f"{file}:prior"), "--steps", 16]
    flags += ["--validation.every", 16]
    start = partial(Ranks, count=devices)
    unbroken, out = start(tmp_path / "unbroken", *flags), tmp_path / "run"
    start(out, *flags, pause_at=7).kill()
    assert torch.load(out / "last.ckpt", weights_only=True)["global_step"] < 16

    text = file.read_text()
    assert unbroken.wait()[0] == 0
    file.write_text(text + "# another prior, for all that pabbo knows\n")
    status, output = start(out, *flags, "--resume").wait()
    assert status == 2 and f"the code of tasks.prior, {file}:prior, has changed" in output
    file.write_text(text)
    status, output = start(out, *flags, "--resume", "--workers", 2 - devices).wait()
    assert status == 0, output
    assert not differ(out, unbroken.out) and read_metrics(out) == read_metrics(unbroken.out)


def test_a_stored_run_never_imports_the_code_that_it_names(capsys):
    marked = 'open("imported", "w").close()\n' + (EXAMPLES / "own_people.py").read_text()
    Path("mine.py").write_text(marked)
    assert train("run", "--rollout.people", "mine.py:weary") == 0
    Path("imported").unlink()
    Path("mine.py").rename("moved.py")
    Path("mine.py").write_text(marked + "\n")
    assert main(["train", "--out", "run", "--resume", "--steps", "12"]) == 2
    assert "Supply it again: --rollout.people mine.py:weary" in capsys.readouterr().err
    Study(SQUARE, checkpoint="run/policy.safetensors").ask()
    assert not Path("imported").exists()
    longer = ["train", "--out", "run", "--resume", "--steps", "12"]
    assert main([*longer, "--rollout.people", "moved.py:weary"]) == 0


def test_own_people_and_their_options_reach_the_papers_network(finished):
    own = ["--rollout.people", f"{EXAMPLES}/own_people.py:weary"]
    assert train("own", *own) == 0
    assert train("tired", *own, "--rollout.people_options.fatigue", "9") == 0
    assert differ("own", finished) and differ("own", "tired")
    assert train("own", *own, "--rollout.people_options.fatigue", "9", "--resume") == 2


@pytest.mark.parametrize("architecture", NETWORKS)
def test_an_own_cost_reaches_the_policy_gradient(architecture):
    flags = [*flags_of(architecture), "--steps", "2", "--warm_up", "0"]
    assert train("own", *flags, "--rollout.cost", f"{EXAMPLES}/own_cost.py:good_enough") == 0
    assert train("plain", *flags) == 0
    assert differ("own", "plain")


def test_an_own_network_trains_and_plays_only_with_its_code(finished):
    wavy, policy = f"{EXAMPLES}/own_network.py:wavy", "run/policy.safetensors"
    with warnings.catch_warnings(action="error", category=UserWarning):
        pabbo.train("tiny", out="run", architecture=wavy, architecture_options={"waves": 3})
    name, _, stored = read_policy(Path(policy))
    assert name.startswith("wavy@") and stored["winner.0.heights"].any()
    assert stored["winner.0.heights"].shape == (3,)
    plain = read_policy(finished / "policy.safetensors").weights
    assert sum(x.size for x in stored.values()) == sum(x.size for x in plain.values()) + 2 * 3
    with pytest.raises(PabboError, match=r"FILE\.py:wavy"):
        Study(SQUARE, checkpoint=policy)
    study = Study(SQUARE, wavy, checkpoint=policy)
    study.tell(study.ask(), "a")
    assert study.best() in (study.history[0].a, study.history[0].b)
    assert train("more", "--architecture", wavy, "--init", policy, "--steps", "2") == 0


FAULTY = """
from pabbo.extend import Judges
def raising(*arguments): raise KeyError("oops")
def nan_people(scale, uniform): return Judges.of(scale, float("nan"))
def undecided(scale, uniform): return Judges.of(scale, 1.0, margin=1e9)
def flat_people(scale, uniform): return Judges(*uniform(6, len(scale.felt)))
def nan_cost(regret, reach): return regret.log() * 0
def one_cost(regret, reach): return regret.sum()
def constant(regret, reach): return 0 * regret
"""


@pytest.mark.parametrize(
    ("setting", "name", "cause"),
    [
        ("rollout.people", "raising", "raised KeyError"),
        ("rollout.people", "nan_people", "NaN"),
        ("rollout.people", "undecided", "not all the same"),
        ("rollout.people", "flat_people", "shape"),
        ("rollout.cost", "raising", "raised KeyError"),
        ("rollout.cost", "nan_cost", "NaN"),
        ("rollout.cost", "one_cost", "shape"),
        ("rollout.cost", "constant", "is constant"),
        ("tasks.prior", "raising", "raised KeyError"),
        ("architecture", "constant", "must be a pabbo.extend.Architecture"),
    ],
)
def test_faulty_code_is_named_before_anything_is_written(capsys, setting, name, cause):
    Path("faulty.py").write_text(FAULTY)
    assert train("run", *flags_of("compass"), f"--{setting}", f"faulty.py:{name}") == 2
    error = capsys.readouterr().err.splitlines()[-1]
    assert f"faulty.py:{name}" in error and cause in error and not Path("run").exists()


def test_a_setting_that_is_not_read_is_named():
    config = parse(
        ["--config", "compass", "--rollout.reward", "ranking", "--tasks.gp.points", "9"]
    )[0]
    with pytest.warns(UserWarning) as caught:
        warn_of_unread(config, find_architecture("compass"))
    assert [str(warning.message) for warning in caught] == [
        "tasks.gp.points has no effect: tasks.prior is tastes.",
        "rollout.reward has no effect: the compass architecture does not read it.",
    ]


def test_no_shipped_recipe_sets_what_it_does_not_read():
    parser = make_parser()
    for file in CONFIGS.glob("*.yaml"):
        config = read_config(parser, file, {})
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            warn_of_unread(config, find_architecture(config.architecture))
        assert not [str(warning.message) for warning in caught], file.stem


def test_minutes_come_to_steps_that_are_recorded(capsys):
    policy = pabbo.train("tiny", out="timed", minutes=0.01, seed=3, validation={"every": 999})
    recipe = yaml.safe_load(Path("timed/config.yaml").read_text())
    assert policy == Path("timed/policy.safetensors") and recipe["minutes"] is None
    assert read_metrics(policy.parent)[-1]["step"] == recipe["steps"]
    assert ("--steps above" in capsys.readouterr().err) >= (recipe["steps"] < 100)
    pabbo.train("tiny", out="counted", steps=recipe["steps"], seed=3, validation={"every": 999})
    pabbo.train("tiny", out="timed", minutes=9, seed=3, validation={"every": 999}, resume=True)
    assert not differ("timed", "counted")


def test_a_slow_first_call_does_not_shorten_a_run(monkeypatch):
    ticks = itertools.count()
    clock = SimpleNamespace(perf_counter=lambda: 0.01 * next(ticks))
    monkeypatch.setattr(sizing, "time", clock)
    monkeypatch.setattr(sizing, "MOST_PROBES", 2)
    prepared = MetaTraining.from_recipe("tiny").prepared
    parts = prepared.config, prepared.start.network, prepared.make_objective
    warm = sizing.steps_within(300, *parts, prepared.sources, torch.device("cpu"))

    class Cold:
        waits = iter([400])

        def draw(self, *arguments):
            list(itertools.islice(ticks, next(self.waits, 0)))
            return prepared.sources.training.draw(*arguments)

    cold = prepared.sources._replace(training=Cold())
    assert sizing.steps_within(300, *parts, cold, torch.device("cpu")) > 0.98 * warm
    assert "took only 1.0 of its 5 minutes" in sizing.shortfall(5, 60, 900)
    assert sizing.shortfall(5, 280, 900) is None


def test_steps_overrule_a_recipes_minutes():
    assert parse(["--config", "specialise"])[0].minutes == 5
    assert parse(["--config", "specialise", "--steps", "7"])[0].minutes is None
    config = parse(["--config", "tiny", "--minutes", "2", "--duels", "6"])[0]
    assert (config.minutes, config.rollout.duels) == (2, 6)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "Give a recipe"),
        ({"recipe": "tiny", "stepz": 3}, "Did you mean steps"),
        ({"recipe": "tiny", "minutes": 0}, "minutes"),
        ({"recipe": "tiny", "rollout": {"people": "sloppy"}}, "Choose from varied"),
        ({"recipe": "specialise"}, "learns from a pabbo.TaskPrior"),
        ({"recipe": "tiny", "callbacks": [print]}, "callbacks takes a Callback"),
        ({"prior": 3}, "must be a pabbo.TaskPrior"),
    ],
)
def test_python_refuses_clearly(arguments, cause):
    with pytest.raises(PabboError, match=cause):
        pabbo.train(**arguments)
    assert not Path("runs").exists()
