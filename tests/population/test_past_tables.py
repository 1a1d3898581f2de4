"""Tables of scores as people really have them."""

import warnings

import numpy as np
import pandas as pd
import pytest

from pabbo import Choice, Float, PabboError, TaskPrior
from pabbo.population.past import sampling
from pabbo.population.past.extremes import codes_among, with_failures_bounded
from tests.population.test_past_people import TEAS, alike, drawn, from_scores, tea_rows

NAMES = [item["tea"] for item in TEAS]


def ratings(people=12):
    return (5 + 2 * alike(people)).round().clip(1, 9)


def favourites(prior, name, values):
    rng, options = np.random.default_rng(0), {name: np.array(values)}
    return np.array([values[np.argmax(prior.draw(rng)(options))] for _ in range(100)])


def test_a_code_for_not_tasted_is_skipped_and_named():
    scores = ratings()
    scores[:8, 0] = np.nan
    with pytest.warns(UserWarning, match="'no value'.*99 in 8 rows"):
        prior = from_scores(np.nan_to_num(scores, nan=99))
    assert np.array_equal(drawn(prior, 3), drawn(from_scores(scores), 3))


def test_missing_names_the_codes_in_place_of_the_guess():
    scores = ratings()
    rows = [*tea_rows(scores), {"person": "p000", "tea": "tea 0", "liking": "Not tasted"}]
    rows.append(rows[-1] | {"liking": 0})
    with pytest.warns(UserWarning, match="skipped 2 of the rows"):
        prior = TaskPrior.from_table(rows, TEAS, "person", "liking", missing=[0, "not tasted"])
    assert np.array_equal(drawn(prior, 3), drawn(from_scores(scores), 3))
    scores[:, 0] = 99
    with warnings.catch_warnings(action="ignore"):
        assert set(favourites(from_scores(scores, missing=[]), "tea", NAMES)) == {"tea 0"}


NINE, SLIDER = [*range(1, 10)] * 5, np.linspace(0.3, 99.6, 80).tolist()
LOSSES = np.linspace(0.2, 0.5, 40).tolist()


@pytest.mark.parametrize(
    ("ordinary", "others", "best", "codes"),
    [
        (NINE, [99], 1, [99]),
        (NINE, [99] * 200, -1, [99]),
        (NINE, [-99, 98, 99, 45], 1, [-99, 98, 99]),
        (NINE, [100] * 3, 1, [100]),
        (NINE, [-1] * 3, 1, [-1]),
        ([*range(5)] * 5, [-1] * 9, 1, [-1]),
        ([*range(1, 6)] * 5, [8, 9] * 3, 1, [8, 9]),
        ([*range(1, 8)] * 5, [9] * 4, 1, [9]),
        (SLIDER, [999, -999], 1, [-999, 999]),
        (SLIDER, [-1] * 3, 1, [-1]),
        (np.linspace(-0.8, 0.9, 30), [-1] * 5, 1, []),
        (SLIDER, [99] * 5, 1, []),
        (LOSSES, [9999, 1e6] * 3, -1, []),
        (LOSSES, [0.0] * 5, -1, []),
        (LOSSES, [-1] * 3, -1, [-1]),
        (NINE, [-1000] * 3, 1, []),
        ([*range(-9, 10)] * 3, [], 1, []),
        ([*range(-1, 3)] * 5, [], 1, []),
        ([1, 3, 5, 7, 9] * 5, [], 1, []),
        ([5, 6, 7, 8, 9] * 5, [], 1, []),
        ([2, 4, 5, 6, 7, 8, 9] * 5, [], 1, []),
        ([1, 3, 9] * 5, [], 1, []),
        ([*range(101)] * 3, [], 1, []),
        ([*range(0, 101, 10)] * 3, [], 1, []),
    ],
)
def test_which_numbers_are_codes(ordinary, others, best, codes):
    assert codes_among(np.array([*ordinary, *others], dtype=float), best) == codes


@pytest.mark.parametrize("failure", [1e6, np.inf, "growing"])
def test_diverged_losses_count_as_very_bad(failure):
    rng = np.random.default_rng(0)
    momentum = rng.random(168)
    loss = 0.2 + (momentum - 0.3) ** 2 + rng.normal(0, 0.01, 168)
    huge = 10 ** (200 * (momentum - 0.84)) if failure == "growing" else failure
    table = pd.DataFrame({"task": np.arange(168) // 14, "momentum": momentum})
    table["loss"] = np.where(momentum > 0.85, huge, loss)
    with pytest.warns(UserWarning, match="count as very bad"):
        prior = TaskPrior.from_table(
            table, {"momentum": Float(0, 1)}, "task", "loss", minimize=True
        )
    best = favourites(prior, "momentum", np.linspace(0, 1, 21))
    assert best.mean() == pytest.approx(0.3, abs=0.04) and best.std() < 0.1
    assert drawn(prior, 20, np.array([[0.7], [0.95]])).argmin(axis=1).all()


def test_bounding_keeps_each_order_and_leaves_ordinary_scores_alone():
    rng = np.random.default_rng(0)
    ordinary = [scale * rng.normal(size=12) for scale in (1e-3, 1, 1, 1, 1e4)]
    assert np.array_equal(with_failures_bounded(ordinary), ordinary)
    failing = np.append(ordinary[1], [-1e3, -1e300, -np.inf])
    bounded = with_failures_bounded([failing, *ordinary])[0]
    assert np.array_equal(bounded.argsort(), failing.argsort())
    assert np.ptp(bounded) < 1.51 * np.ptp(ordinary[1])


def test_values_between_the_steps_are_learned_from():
    rng = np.random.default_rng(0)
    celsius = np.append(rng.uniform(80, 96, 100).round(1), [80, 84, 88, 92, 96] * 20)
    person = np.arange(200) // 5 % 20
    table = pd.DataFrame({"person": person, "celsius": celsius, "liking": -abs(celsius - 90)})
    space = {"celsius": Float(80, 96, step=2)}
    prior = TaskPrior.from_table(table, space, "person", "liking")
    assert np.mean(favourites(prior, "celsius", range(80, 97, 2)) == 90) > 0.9
    assert prior.held_out[0]({"celsius": np.array([80, 88, 96])}).argmax() == 1


def test_a_parameter_that_does_not_apply_may_be_empty():
    rng = np.random.default_rng(0)
    space = {"effect": Choice(["off", "echo"]), "delay": Float(0, 1, when={"effect": "echo"})}
    rows = [{"person": n // 8, "effect": "echo", "delay": rng.random()} for n in range(64)]
    rows = [row | {"liking": row["delay"]} for row in rows]
    rows += [{"person": person, "effect": "off", "liking": 2} for person in range(8)]
    prior = TaskPrior.from_table(rows, space | {"salt": Float(1, 1)}, "person", "liking")
    options = [
        {"effect": "echo", "delay": 0.1},
        {"effect": "echo", "delay": 0.9},
        {"effect": "off"},
    ]
    means = drawn(prior, 50, np.array([*map(prior.space.encode, options)])).mean(axis=0)
    assert means.argsort().tolist() == [0, 1, 2]


@pytest.mark.parametrize("heading", ["{}", "Liking [{}]", "{}_liking"])
def test_a_column_for_each_item_reads_like_a_row_for_each_score(tmp_path, heading):
    scores = ratings()
    scores[3, 4] = np.nan
    table = pd.DataFrame(scores, columns=map(heading.format, NAMES))
    table = table.assign(person=[f"p{n:03}" for n in range(12)], remark="fine")
    table.to_csv(tmp_path / "wide.csv", index=False)
    expected = drawn(from_scores(scores), 3)
    for source in (table, tmp_path / "wide.csv"):
        prior = TaskPrior.from_table(source, TEAS, "person", "liking")
        assert np.array_equal(drawn(prior, 3), expected)


def test_a_column_for_each_item_needs_no_names_and_a_misspelt_one_is_named():
    table = pd.DataFrame(ratings(), columns=["tae 0", *NAMES[1:]])
    with pytest.warns(UserWarning, match="name no option .'tae 0'"):
        prior = TaskPrior.from_table(table, TEAS)
    assert drawn(prior, 50)[:, 1:].mean(axis=0).argmax() >= 7
    with pytest.raises(PabboError, match=r"task=.*score="):
        TaskPrior.from_table(tea_rows(ratings()), TEAS)


@pytest.mark.parametrize("by_person", [True, False])
def test_a_huge_table_loses_whole_people_whatever_its_order(monkeypatch, tmp_path, by_person):
    monkeypatch.setattr(sampling, "MOST_SCORES", 300)
    monkeypatch.setattr(sampling, "FEWEST_PEOPLE", 10)
    table = pd.DataFrame(tea_rows(alike(200))).sort_values("person" if by_person else "tea")
    kept, count = sampling.sample_of(iter(table.person), str)
    assert count == 2000 and 150 < len(kept) <= 300
    assert set(pd.Series(kept).value_counts()) == {10}
    table.to_csv(tmp_path / "huge.csv", index=False)
    with pytest.warns(UserWarning, match=f"a sample of {len(kept)} of its 2,000 rows"):
        TaskPrior.from_table(tmp_path / "huge.csv", TEAS, "person", "liking")


def test_a_huge_table_of_few_people_keeps_them_all(monkeypatch):
    monkeypatch.setattr(sampling, "MOST_SCORES", 2_000)
    kept, _ = sampling.sample_of((f"task {n // 4_000}" for n in range(20_000)), str)
    assert len(kept) <= 2_000 and pd.Series(kept).value_counts().tolist()[4] > 200
