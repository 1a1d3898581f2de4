"""`pabbo evaluate` with a simulated user's knowledge."""

import numpy as np
import pytest

from pabbo.cli import main
from pabbo.evaluation.folder import ResultsFolder
from pabbo.evaluation.knowledge import simulated_knowledge
from pabbo.evaluation.trial import Method, Trial
from pabbo.problems import DuelProblem

POOL = np.random.default_rng(0).random((200, 4))
LINEAR = DuelProblem.from_pool(POOL, POOL @ [0.1, -3, 0.2, 2])


def knowledge(seed=0, **told):
    return simulated_knowledge(LINEAR, Trial("p", Method("m", "random", told=told), seed))


def test_starts_come_from_their_share_of_the_space():
    def better_ones(kind):
        starts = np.array([knowledge(seed, start=kind).start for seed in range(60)])
        return (LINEAR.utility(POOL) > LINEAR.utility(starts)[:, None]).mean(axis=1)

    assert 0.07 < better_ones("good").max() < 0.1
    assert 0.4 < better_ones("random").mean() < 0.6


def test_directions_are_the_two_strongest_trends():
    assert knowledge(prefer="right").directions.tolist() == [0, -1, 0, 1]
    assert knowledge(prefer="wrong").directions.tolist() == [0, 1, 0, -1]


@pytest.mark.parametrize("gallery", [[], ["--gallery", "4"]])
def test_every_method_meets_the_start_and_reuses(gallery, tmp_path):
    methods = "pabbo,random" + ",examples/own_method.py:KingOfTheHill" * (not gallery)
    flags = "--problems hartmann3 --seeds 1 --first_seed 1 --budget 5 --jobs 1 --quick "
    flags += f"--methods {methods} --start good --reuse --exact --prefer right --out {tmp_path}"
    assert main(["evaluate", *flags.split(), *gallery]) == 0
    folder = ResultsFolder(tmp_path)
    assert folder.settings().methods["random"]["start"] == "good"
    for run in folder.runs():
        assert run.error is None
        made, worse = (run.trace.metrics[name] for name in ("options_made", "worse_than_start"))
        assert made[:2] == [2, 3] and np.diff(made).max() == 1
        assert not worse[1] and not worse[-1]  # In between, a winner may not have met the start.


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--problems branin --start best", "start must be one of 'good', 'random'"),
        ("--problems dtlz1 --reuse", "--reuse is for duel problems"),
    ],
)
def test_mistakes_are_named(flags, message, tmp_path, capsys):
    assert main(["evaluate", *flags.split(), "--methods", "random", "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err
