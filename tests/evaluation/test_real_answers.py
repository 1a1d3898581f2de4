from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

from pabbo.baselines import logistic
from pabbo.baselines.random_search import RandomSearch
from pabbo.cli import main
from pabbo.evaluation.real_answers import Forecasts, forecast, replay
from pabbo.problems.recorded import read_recording
from pabbo.strategy import Domain, History, Setting


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Four simulated people, who answer every pair of six items by their size."""
    monkeypatch.chdir(tmp_path)
    Path("own").mkdir()
    Path("own/items.csv").write_text("item,size\n" + "".join(f"i{n},{n}\n" for n in range(6)))
    rows = (f"p{p},i{a},i{b},b\n" for p in range(4) for a, b in combinations(range(6), 2))
    Path("own/answers.csv").write_text("person,a,b,answer\n" + "".join(rows))
    return Path("own")


class Smallest(RandomSearch):
    def probability(self, history, first, second):
        assert len(history) == 10 and len(first) == 5
        told = {(a[0], b[0]) for a, b in zip(history.first, history.second, strict=True)}
        assert told.isdisjoint(zip(first[:, 0], second[:, 0], strict=True))
        return np.full(len(first), 0.8)

    def recommend(self, history):
        return self.domain.pool[0]


def test_held_out_answers_are_scored(folder):
    found = forecast(Smallest, read_recording(folder), 3, 0)
    np.testing.assert_allclose(found.log_losses(), [-np.log(0.2)] * 3)


def test_overclaiming_counts_only_sure_forecasts():
    chances = np.array([0.95] * 32 + [0.05] * 8 + [0.3] * 50)
    assert Forecasts(chances, 0 * chances).overclaim() == pytest.approx((0.15, 40))


def test_a_replay_measures_the_share_of_duels_won(folder):
    assert replay(Smallest, read_recording(folder), 60, 0, 3).tolist() == pytest.approx([1] * 4)
    assert main(["answers", "own", "--replay", "8", "--out", "out"]) == 0
    assert "| pabbo | 0 [0, 0] |" in Path("out/replay.md").read_text()


def test_the_command_takes_a_folder_of_ones_own(folder, capsys):
    assert main(["answers", "own", "--out", "out"]) == 0
    rows = [line.split("|") for line in Path("out/forecasts.md").read_text().splitlines()[4:6]]
    assert [row[1].strip() for row in rows] == ["pabbo", "logistic"]
    assert all(float(row[2]) < 0.4 for row in rows) and Path("out/reliability.png").exists()
    (folder / "answers.csv").write_text("person,a,b,answer\np,i0,i9,a\n")
    assert main(["answers", "own"]) == 2 and "no item 'i9'" in capsys.readouterr().err


def test_logistic_regression_agrees_with_quadrature(monkeypatch):
    monkeypatch.setattr(logistic, "WEIGHT_VARIANCES", (0.1, 1.0))
    rng = np.random.default_rng(0)
    pool = rng.random((500, 1))
    first, second = pool[:40], pool[40:80]
    steps = (first - second)[:, 0] / pool.std()
    outcomes = 1.0 * (rng.random(40) < expit(steps))
    grid = np.linspace(-6, 6, 2001)
    chances = expit(np.outer(grid, steps))
    prior = sum(np.exp(-(grid**2) / (2 * v)) / v**0.5 for v in (0.1, 1.0))
    posterior = prior * np.where(outcomes[:30], chances[:, :30], 1 - chances[:, :30]).prod(1)
    model = logistic.Logistic(Setting(Domain(1, pool)))
    found = model.probability(History(first[:30], second[:30], outcomes[:30]), first, second)
    np.testing.assert_allclose(found, np.average(chances, 0, posterior), atol=0.02)
