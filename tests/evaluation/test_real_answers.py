from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from pabbo import Float, Study, Task, TaskPrior, train
from pabbo.baselines import logistic
from pabbo.baselines.random_search import RandomSearch
from pabbo.cli import main
from pabbo.evaluation.real_answers import Forecasts, forecast, replay
from pabbo.evaluation.study_answers import forecast_in_turn
from pabbo.problems.recorded import read_recording
from pabbo.strategy import Domain, History, Setting
from tests.policies.specialist.conftest import SMALL

BOX = {"x": Float(0, 1), "y": Float(0, 10)}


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
    assert Forecasts(chances, 0 * chances, 0 * chances).overclaim() == pytest.approx((0.15, 40))


def test_a_replay_measures_the_share_of_duels_won(folder):
    assert replay(Smallest, read_recording(folder), 60, 0, 3).tolist() == pytest.approx([1] * 4)
    assert main(["answers", "own", "--replay", "8", "--out", "out"]) == 0
    assert "| pabbo | 0 [0, 0] |" in Path("out/replay.md").read_text()


def test_the_command_takes_a_folder_of_ones_own(folder, capsys):
    assert main(["answers", "own", "--out", "out"]) == 0
    rows = [line.split("|") for line in Path("out/forecasts.md").read_text().splitlines()[4:6]]
    assert [row[1].strip() for row in rows] == ["pabbo", "logistic"]
    assert (
        all(float(row[2].split()[0]) < 0.4 for row in rows) and Path("out/reliability.png").exists()
    )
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


class Counting(RandomSearch):
    def probability(self, history, first, second):
        return np.full(len(first), 0.5 + len(history) / 10)


def test_each_question_is_predicted_from_the_earlier_ones_alone():
    points, outcomes = np.random.default_rng(0).random((2, 5, 1)), np.array([1, 0.5, 1, 1, 0])
    history = History(*points, outcomes, np.array([0, 1, 2, 2, 3]))
    chances, questions = forecast_in_turn(Counting(Setting(Domain(1))), history)
    assert chances == pytest.approx([0.5, 0.7, 0.7, 0.1]) and questions.tolist() == [0, 2, 2, 3]


def draw(rng):
    ideal = rng.uniform(0.1, 0.5)
    return Task(
        lambda o: -((o["x"] - ideal) ** 2) - (o["y"] / 10 - 0.3) ** 2,
        facts={"age": 100 * ideal},
        start={"x": ideal, "y": 5.0},
    )


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    prior = TaskPrior(BOX, draw, facts={"age": Float(0, 100)})
    out = tmp_path_factory.mktemp("run")
    return train(prior=prior, out=out, duels=4, steps=2, specialist=SMALL).parent


@pytest.fixture
def logs(tmp_path, monkeypatch, run):
    """Four stored studies, and the mean log loss of the forecasts that they made themselves."""
    monkeypatch.chdir(tmp_path)
    rng, losses = np.random.default_rng(0), []
    for number in range(4):
        task = draw(rng)
        study = Study(BOX, checkpoint=run, path=f"{number}.db", facts=task.facts, start=task.start)
        for _ in range(5):
            a, b = ({"x": rng.random(), "y": rng.uniform(0, 10)} for _ in "ab")
            winner, loser = sorted((a, b), key=task, reverse=True)
            losses.append(-np.log(study.prob(winner, loser)))
            study.add(a, b, "a" if winner is a else "b")
        study.export_csv(log := f"{number}.csv")
        known = {"facts.age": task.facts["age"], "facts.shoe": 42}
        known |= {f"start.{name}": value for name, value in task.start.items()}
        pd.read_csv(log).assign(**known).to_csv(log, index=False)
    return np.mean(losses)


def printed(*arguments):
    """The cells of each method in the first table."""
    assert main(["answers", *arguments, "--out", "out"]) == 0
    lines = Path("out/forecasts.md").read_text().split("\n\n")[1].splitlines()[2:]
    return {cells[0]: cells[1:] for cells in (line.strip("| ").split(" | ") for line in lines)}


@pytest.mark.parametrize("pattern", ["*.db", "*.csv"])
def test_studies_and_logs_are_predicted_as_a_study_would(logs, run, pattern):
    rows = printed(pattern, "--methods", f"own={run},pabbo")
    cells = rows["own"][0], *rows["pabbo"][:2]
    own, general, gap = (float(cell.split()[0].strip("*")) for cell in cells)
    assert own == pytest.approx(logs, abs=2e-3)
    assert gap == pytest.approx(general - own, abs=2e-3)
    assert "[" in rows["pabbo"][1]


def test_a_study_of_another_space_is_refused(logs, run, capsys):
    Study({"x": BOX["x"], "z": BOX["y"]}, "random", path="other.db")
    assert main(["answers", "0.db", "other.db", "--methods", f"own={run}"]) == 2
    assert "other.db has another space" in capsys.readouterr().err


def test_a_folder_is_scored_in_the_specialists_own_space(folder, run, capsys):
    items = pd.DataFrame(
        {"item": [f"i{n}" for n in range(6)], "x": np.linspace(0.6, 0.3, 6), "y": 3.0}
    )
    items["y"] += np.arange(6) % 2 / 10

    def scores(table):
        table.to_csv(folder / "items.csv", index=False)
        return printed("own", "--methods", f"own={run},pabbo")

    never_compared = pd.DataFrame([{"item": "far", "x": 1.0, "y": 10.0}])
    assert scores(items) == scores(pd.concat([never_compared, items])[["y", "item", "x"]])
    items.rename(columns={"y": "z"}).to_csv(folder / "items.csv", index=False)
    assert main(["answers", "own", "--methods", f"own={run}"]) == 2
    assert "another space" in capsys.readouterr().err
