"""Real studies correct a simulator that is wrong, and leave one that is right."""

from functools import partial

import numpy as np
import pytest

from pabbo import Choice, Float, Items, PabboError, Study, Task, TaskPrior
from pabbo.tasks.priors import calibration

SPACE = {
    "warmth": Float(2000, 6000),
    "level": Float(0.01, 1, log=True),
    "shade": Choice(["a", "b"]),
}
TEAS = Items([{"tea": f"tea {n}", "strength": n} for n in range(8)], "tea")


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    monkeypatch.setattr(calibration, "DRAWS", 256)


def lamp(warmth, options):
    misses = (options["warmth"] - warmth) / 4000, np.log(options["level"] / 0.1) / 4.6
    return -np.square(misses).sum(axis=0)


def reader(rng, warmer=0, cosy=0.5):
    warmth = rng.normal(2900 if rng.random() < cosy else 4500, 150)
    return Task(partial(lamp, warmth + warmer), start={"warmth": 4000, "level": 0.1, "shade": "a"})


def studies(prior, count=40, duels=8):
    """Random duels, answered with a little noise."""
    found, rng = [], np.random.default_rng(1)
    for number in range(count):
        points, study = prior.domain.sample(2 * duels, rng), Study(prior.space, "random")
        utilities = prior.task("real", number)(points)
        seen = (utilities + rng.normal(0, 0.15 * utilities.std(), 2 * duels)).reshape(-1, 2)
        for (a, b), (first, second) in zip(points.reshape(duels, 2, -1), seen, strict=True):
            if (a != b).any():
                study.add(*map(prior.space.decode, (a, b)), "a" if first > second else "b")
        found.append(study)
    return found


def mean_ideal(prior):
    warmths = np.linspace(2000, 6000, 81)
    options = {"warmth": warmths, "level": np.full(81, 0.1), "shade": np.full(81, "a")}
    return np.mean([warmths[prior.task("new", n).rate(options).argmax()] for n in range(200)])


def test_a_shift_is_found_said_in_the_users_units_and_drawn(tmp_path):
    prior = TaskPrior(SPACE, partial(reader, cosy=1))
    better = prior.calibrate(studies(TaskPrior(SPACE, partial(reader, warmer=700, cosy=1))))
    assert mean_ideal(better) - mean_ideal(prior) == pytest.approx(700, abs=220)
    said = str(better.calibration)
    assert "320 answers of 40 people" in said and "Their best warmth is" in said
    assert (
        " higher (+" in said and "level" not in said.split("kind")[0] and prior.calibration is None
    )
    assert better.task("new", 0).given.start["warmth"] == 4000
    better.check()
    better.calibration.plot(tmp_path / "calibration.png")
    assert (tmp_path / "calibration.png").stat().st_size > 2000


def test_a_kind_of_people_who_are_more_common_is_drawn_more_often():
    prior = TaskPrior(SPACE, partial(reader, cosy=0.9))
    better = prior.calibrate(studies(TaskPrior(SPACE, partial(reader, cosy=0.3))))
    assert mean_ideal(better) == pytest.approx(0.3 * 2900 + 0.7 * 4500, abs=250)
    assert "are of the kind that likes warmth" in str(better.calibration)


def test_kinds_with_one_favourite_are_reported_as_one():
    def draw(rng, cosy):
        warmth = 2900 if rng.random() < cosy else 4500
        dim = rng.uniform(0.01, 0.1)
        return lambda options: lamp(warmth, options) - dim * (options["shade"] == "b")

    prior, real = (TaskPrior(SPACE, partial(draw, cosy=cosy)) for cosy in (0.7, 0.1))
    kinds = prior.calibrate(studies(real, 80)).calibration.kinds
    assert 1 < len({str(kind.favourite) for kind in kinds}) == len(kinds) < calibration.GROUPS
    assert np.sum([kind[1:] for kind in kinds], axis=0) == pytest.approx([1, 1])


def test_a_simulator_that_is_right_is_left_as_it_is():
    prior = TaskPrior(SPACE, reader)
    same = prior.calibrate(studies(prior))
    assert same.draw is prior.draw and "no difference" in str(same.calibration)


def test_one_item_that_real_people_like_more_is_named():
    def drinker(rng, bonus=0):
        ideal = rng.normal(3, 1.5)
        return lambda o: bonus * (o["tea"] == "tea 6") - np.abs(o["strength"] - ideal)

    better = TaskPrior(TEAS, drinker).calibrate(
        studies(TaskPrior(TEAS, partial(drinker, bonus=4)), 60, 4)
    )
    assert "They like tea tea 6 more" in str(better.calibration)
    utilities = np.mean([better.task("new", n)(TEAS.domain.pool) for n in range(100)], axis=0)
    assert utilities[6] > utilities[5]


def test_studies_of_another_space_or_without_answers_are_refused():
    prior = TaskPrior(SPACE, reader)
    with pytest.raises(PabboError, match="another space"):
        prior.calibrate([Study(TEAS, "random")])
    with pytest.raises(PabboError, match="no answer to learn from"):
        prior.calibrate([Study(SPACE, "random")])
