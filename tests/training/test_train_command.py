"""`pabbo train`, in this process."""

import shutil
from dataclasses import asdict

import numpy as np
import pytest
import torch
from huggingface_hub import ModelCard

from pabbo.cli import main
from pabbo.cli.train import parse
from pabbo.methods import make_strategy
from pabbo.policies.checkpoint import build_network, load_policy
from pabbo.policies.universal.inference.universal import UniversalPolicy
from pabbo.shipped import CONFIGS
from pabbo.strategy import Domain, History, Setting
from pabbo.tasks.bank import write_bank
from pabbo.tasks.gp_prior import GPPrior, GPPriorConfig
from pabbo.tasks.halves import drawn_tasks
from pabbo.training.config import check
from pabbo.training.folder import RunFolder
from tests.training.launch import UNIVERSAL, read_metrics, train


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def bank(path, *dimensions, seed=0):
    priors = [GPPrior(GPPriorConfig(size, points=32, features=8)) for size in dimensions]
    write_bank(path, [task for prior in priors for task in drawn_tasks(prior, 3, seed)], "test")
    return path


@pytest.fixture
def run(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


def test_a_run_writes_its_files_and_goes_through_both_phases(finished):
    assert (finished / "curves.png").read_bytes().startswith(b"\x89PNG")
    rows = read_metrics(finished)
    assert [row["step"] for row in rows if "policy_loss" in row] == [5, 6, 7, 8, 9, 10]
    assert [row["step"] for row in rows if "simple_regret" in row] == [0, 5, 10]
    policy = load_policy(finished / "policy.safetensors")
    assert (policy.architecture, policy.dimensions) == ("paper", (2, 2))
    stored = parse(["--out", str(finished), "--resume"])[0]
    assert policy.training["recipe"] == asdict(stored)
    assert stored == parse(["--config", "tiny", "--out", "unused"])[0]


def test_the_model_card_is_one_that_the_hub_reads_and_a_users_edits_stay(run):
    card = ModelCard.load(run / "README.md")
    regret = read_metrics(run)[-1]["recommended_regret"]
    assert card.data.library_name == "pabbo" and f"| {regret:.4g} |" in card.text
    assert "1 x CPU, in float32" in card.text or "1 x CPU, in bfloat16" in card.text
    (run / "README.md").write_text("My own words")
    assert train(run, "--resume", "--steps", 11) == 0
    assert (run / "README.md").read_text() == "My own words"


@pytest.mark.parametrize("recipe", sorted(path.stem for path in CONFIGS.glob("*.yaml")))
def test_shipped_recipes_are_valid(recipe):
    config = parse(["--config", recipe, "--out", "unused"])[0]
    check(config)
    if config.architecture == "paper" and config.tasks.prior_weight and not config.init:
        assert config.paper.dimensions == config.tasks.gp.dimensions
        assert config.tasks.gp.points >= 2 * config.rollout.candidates


def test_the_folder_is_named_after_the_recipe_unless_given(capsys):
    assert parse(["--config", "quick", "--steps", "5"])[1].parts == ("runs", "quick")
    assert parse(["--config", str(CONFIGS / "tiny.yaml")])[1].parts == ("runs", "tiny")
    assert main(["train", "--resume"]) == 2
    assert "--config" in capsys.readouterr().err


def test_flags_override_a_recipe_and_a_recipe_its_base(tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "extends: tiny\nrollout: {duels: 3}\noptimizer: {rate: 1e-4}"
    )
    flags = ["--rollout.pairs", "9", "--wandb", "--config", str(tmp_path / "mine.yaml")]
    config = parse([*flags, "--tasks.banks+=a.h5", "--out", "unused"])[0]
    assert (config.rollout.duels, config.rollout.pairs, config.rollout.candidates) == (3, 9, 16)
    assert (config.optimizer.rate, config.wandb, config.tasks.banks) == (1e-4, True, ["a.h5"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_recipe_reads_alike_however_it_was_saved(tmp_path, encoding):
    text = "```yaml\r\n# für später\r\nextends: tiny\r\nrollout:\r\n\xa0\xa0duels: 3\r\n```"
    (tmp_path / "mine.yaml").write_bytes(text.encode(encoding))
    expected = parse(["--config", "tiny", "--rollout.duels", "3"])[0]
    assert parse(["--config", str(tmp_path / "mine.yaml")])[0] == expected


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--rollout.dules 3", "rollout.dules"),
        ("--steps many", "steps"),
        ("--steps 0", "steps must be"),
        ("--optimizer.rate .nan", "optimizer.rate"),
        ("--rollout.discount 1.5", "from 0 to 1"),
        ("--rollout.trajectories 1", "leave-one-out"),
        ("--paper.heads 3", "heads that divide"),
        ("--paper.dimensions 3", "takes 3 dimensions"),
        ("--tasks.prior rich", "compass architecture"),
        ("--tasks.rich.min_dimensions 0", "min_dimensions"),
        ("--tasks.prior_weight 0", "nothing to train on"),
        ("--tasks.banks+=missing.h5", "No task bank at missing.h5"),
        ("--init missing.safetensors", "no checkpoint file"),
        ("--config nonesuch", "quick"),
        ("--nodes 2", "torchrun"),
        ("--accelerator cuda --devices 999", "999 GPUs"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(tmp_path, capsys, flags, cause):
    assert train(tmp_path / "run", *flags.split()) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("rollout: {dules: 3}", "Did you mean rollout.duels?"),
        ("steps: [", "Cannot read"),
        ("- steps", "mapping"),
        ("extends: bad.yaml", "extends itself"),
        ("steps: null", "steps"),
        ("rollout: {duels: 3}\nrollout: {noise: 1}", "line 2 sets rollout a second time"),
    ],
)
def test_bad_recipes_are_refused(tmp_path, capsys, text, cause):
    (tmp_path / "bad.yaml").write_text(text)
    assert train(tmp_path / "run", "--config", tmp_path / "bad.yaml") == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "holds another run"),
        ("--resume --seed 1", "seed was 0 and is now 1"),
        ("--resume --steps 7", "is at step 10"),
    ],
)
def test_a_run_is_never_overwritten(run, capsys, flags, cause):
    before = contents(run)
    assert train(run, *flags.split()) == 2
    assert cause in capsys.readouterr().err
    assert contents(run) == before


def test_a_damaged_or_missing_checkpoint_is_refused(run, capsys):
    whole = (run / "last.ckpt").read_bytes()
    for damaged in (b"", whole[:5000], whole[:5000] + bytes(50) + whole[5050:]):
        (run / "last.ckpt").write_bytes(damaged)
        assert train(run, "--resume") == 2
        assert "truncated, damaged" in capsys.readouterr().err
    (run / "last.ckpt").unlink()
    assert train(run, "--resume") == 2
    assert "no last.ckpt" in capsys.readouterr().err


def test_two_processes_cannot_share_a_folder(run, capsys):
    with RunFolder(run).locked():
        assert train(run, "--resume") == 2
    assert "Another process" in capsys.readouterr().err


def test_resuming_a_finished_run_restores_its_policy_and_more_steps_extend_it(run):
    policy = (run / "policy.safetensors").read_bytes()
    (run / "policy.safetensors").unlink()
    assert main(["train", "--out", str(run), "--resume"]) == 0
    assert (run / "policy.safetensors").read_bytes() == policy
    assert main(["train", "--out", str(run), "--resume", "--steps", "12"]) == 0
    assert [row["step"] for row in read_metrics(run)] == list(range(13))


def test_a_non_finite_loss_stops_training_and_leaves_the_checkpoint(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(
        "pabbo.policies.paper.training.credit.advantages", lambda rewards, *_: rewards * torch.nan
    )
    assert train(tmp_path) == 2
    assert "not finite at step 5" in capsys.readouterr().err
    state = torch.load(tmp_path / "last.ckpt", weights_only=True)
    assert state["global_step"] == 3
    assert all(value.isfinite().all() for value in state["state_dict"].values())


def test_the_best_validated_weights_are_kept(tmp_path):
    assert train(tmp_path, "--validation.keep", "best", "--validation.every", 1) == 0
    best = min(read_metrics(tmp_path), key=lambda row: row["log_regret"])
    assert load_policy(tmp_path / "policy.safetensors").training["step"] == best["step"] < 10


def test_the_moving_average_is_what_is_saved(tmp_path):
    assert train(tmp_path, "--steps", 1, "--optimizer.average", 0.05) == 0
    saved = load_policy(tmp_path / "policy.safetensors").network
    first = build_network("paper", asdict(saved.config)).start
    last = torch.load(tmp_path / "last.ckpt", weights_only=True)["state_dict"]["network.start"]
    torch.testing.assert_close(saved.start, 0.05 * first + 0.95 * last, atol=1e-7, rtol=0)
    assert not torch.equal(saved.start, last)


@pytest.mark.parametrize("flags", [[], UNIVERSAL], ids=["paper", "universal"])
def test_mixed_precision_trains(tmp_path, flags):
    losses = []
    for precision in ("float32", "bfloat16"):
        assert train(tmp_path / precision, *flags, "--steps", 2, "--precision", precision) == 0
        losses.append(read_metrics(tmp_path / precision)[1]["loss"])
    assert losses[0] != losses[1] == pytest.approx(losses[0], rel=0.3)


def test_fine_tuning_starts_from_the_policy_and_its_network(finished, tmp_path):
    flags = ["--init", finished / "last.ckpt", "--paper.width", 64, "--steps", 2]
    flags += ["--tasks.banks+", bank(tmp_path / "bank.h5", 2), "--optimizer.warm_up_rate", 0]
    assert train(tmp_path / "run", *flags, "--optimizer.rate", 0) == 0
    before, after = (
        load_policy(out / "policy.safetensors") for out in (finished, tmp_path / "run")
    )
    torch.testing.assert_close(before.network.state_dict(), after.network.state_dict())


def test_a_resume_notices_a_changed_bank(tmp_path, capsys):
    flags = ["--tasks.banks+", bank(tmp_path / "bank.h5", 2), "--steps", 1, "--resume"]
    assert train(tmp_path / "run", *flags) == 0
    (tmp_path / "bank.h5").unlink()
    bank(tmp_path / "bank.h5", 2, seed=1)
    assert train(tmp_path / "run", *flags) == 2
    assert "bank.h5 has changed" in capsys.readouterr().err


def test_only_the_universal_network_takes_a_bank_of_mixed_dimensions(tmp_path, capsys):
    flags = ["--tasks.banks+", bank(tmp_path / "bank.h5", 2, 7), "--tasks.prior_weight", 0]
    assert train(tmp_path / "run", *flags) == 2
    assert "tasks of 2 and 7 dimensions" in capsys.readouterr().err
    assert train(tmp_path / "run", *flags, *UNIVERSAL, "--steps", 3) == 0
    assert load_policy(tmp_path / "run/policy.safetensors").dimensions == (2, 7)


def test_fine_tuning_on_one_space_learns_its_trends_and_keeps_them_to_it(tmp_path, capsys):
    flags = ["--init", "shipped", "--tasks.banks+", bank(tmp_path / "bank.h5", 2), "--steps", 3]
    flags += ["--architecture", "universal"]
    flags += ["--tasks.prior_weight", 0, "--rollout.noise", 0]
    assert train(tmp_path / "wrong", *flags, "--universal.inputs", 5) == 2
    assert "universal.inputs is 5" in capsys.readouterr().err
    assert train(tmp_path / "run", *flags, "--universal.inputs", 2) == 0
    network = load_policy(tmp_path / "run" / "policy.safetensors").network

    def predictions():
        for dimensions in (2, 3):
            points = np.random.default_rng(0).random((5, dimensions))
            history = History.empty(dimensions).plus(points[0], points[1], 1.0)
            policy = UniversalPolicy(network, Setting(Domain(dimensions)))
            yield policy.predict(history, points).mean

    with_trend = list(predictions())
    torch.nn.init.zeros_(network.bank.trend)
    assert [np.array_equal(*pair) for pair in zip(with_trend, predictions(), strict=True)] == [
        False,
        True,
    ]


def test_fine_tuning_the_default_policy_learns_where_a_spaces_good_options_lie(tmp_path):
    points = np.random.default_rng(0).random((400, 2))
    rows = "".join(f"t{row // 20},{x},{y},{x - y}\n" for row, (x, y) in enumerate(points))
    (tmp_path / "past.csv").write_text(f"task,x,y,value\n{rows}")
    writing = ["--table", tmp_path / "past.csv", "--task", "task", "--value", "value"]
    assert main(["bank", "table", *map(str, writing), "--out", str(tmp_path / "bank.h5")]) == 0
    flags = ["--config", "finetune", "--tasks.banks+", tmp_path / "bank.h5", "--steps", 8]
    flags += ["--compass.inputs", 2, "--tasks.prior_weight", 0, "--optimizer.rate", 0.005]
    assert train(tmp_path / "run", *flags, "--rollout.duels", 7, "--tasks.batch", 8) == 0
    chances = []
    for checkpoint in tmp_path / "run/policy.safetensors", None:
        strategy = make_strategy("pabbo", Setting(Domain(2), checkpoint=checkpoint))
        chances += [*strategy.probability(History.empty(2), *np.eye(2)[:, None])]
    assert chances[0] > chances[1] + 0.05
