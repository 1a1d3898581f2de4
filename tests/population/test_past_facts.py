"""Drawn people have facts and starts that say as much as the past people's did."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal, norm

from pabbo import Choice, Float, PabboError, Study, TaskPrior
from pabbo.population.past.regression import Regressor, log_evidence
from pabbo.population.past.smoothing import Places
from tests.population.test_past_people import TASTE, TEAS, from_scores, tea_rows

PEOPLE = 80
NAMES = [f"p{person:03}" for person in range(PEOPLE)]
ALL_TEAS = {"tea": np.array([item["tea"] for item in TEAS])}
DIALS = {"bass": Float(0, 1), "treble": Float(0, 1)}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def leanings(rng):
    """How much each past person prefers the later teas."""
    return rng.permutation(norm.ppf((np.arange(PEOPLE) + 0.5) / PEOPLE))


def scores_of(leanings):
    noise = np.random.default_rng(0).normal(0, 0.3, (PEOPLE, 10))
    return 3 * TASTE**2 + 0.7 * leanings[:, None] * TASTE + noise


def learned(leanings, hold_out=0, **facts):
    table = pd.DataFrame({"person": NAMES, **facts})
    return from_scores(scores_of(leanings), facts=table, hold_out=hold_out)


def new_people(prior, count=600):
    """Their facts, and their leanings."""
    rng = np.random.default_rng(0)
    tasks = [prior.draw(rng) for _ in range(count)]
    return pd.DataFrame([t.facts for t in tasks]), pd.Series([t(ALL_TEAS) @ TASTE for t in tasks])


def test_the_evidence_equals_that_of_the_joint_gaussian(rng):
    designs, values, fact = rng.normal(size=(6, 3, 2)), rng.normal(size=(6, 3)), rng.normal(size=6)
    covariances = designs @ designs.mT + np.eye(3)
    gains = np.linalg.solve(covariances, designs).mT
    places = Places((gains @ values[..., None])[..., 0], np.eye(2) - gains @ designs)
    regressor = Regressor.of(np.ones(6, dtype=bool), fact[:, None], components=2)
    effects = (designs * (fact - fact.mean())[:, None, None]).reshape(18, 2)
    plain = np.einsum("rs,rvw->rvsw", np.eye(6), covariances).reshape(18, 18)
    both = (plain + effects * regressor.prior_variances @ effects.T, plain)
    with_fact, without = (multivariate_normal(cov=each).logpdf(values.ravel()) for each in both)
    assert log_evidence(places, [regressor]) == pytest.approx(with_fact - without)


@pytest.mark.parametrize("noise", [0.2, 1.0])
def test_a_fact_says_as_much_of_new_people_as_of_the_past_ones(leanings, rng, noise):
    age = 40 + 10 * (leanings + rng.normal(0, noise, PEOPLE))
    facts, drawn = new_people(learned(leanings, age=age, shoe=rng.normal(size=PEOPLE)))
    past = np.corrcoef(age, scores_of(leanings) @ TASTE)[0, 1]
    assert past - 0.15 < facts.age.corr(drawn) < past + 0.03
    assert abs(facts.shoe.corr(drawn)) < 0.2
    assert facts.age.std() == pytest.approx(age.std(), rel=0.15)


def test_useless_facts_say_nothing_and_leave_the_tastes_as_they_were(leanings, rng):
    useless = {f"fact {n}": rng.normal(size=PEOPLE) for n in range(8)}
    prior = learned(leanings, town=rng.choice(list("abcd"), PEOPLE), **useless)
    facts, drawn = new_people(prior)
    assert facts[list(useless)].corrwith(drawn).abs().max() < 0.12
    plain = from_scores(scores_of(leanings), hold_out=0)
    one, other = (each.draw(np.random.default_rng(0))(ALL_TEAS) for each in (prior, plain))
    assert np.array_equal(one, other)


def test_a_choice_a_curve_and_gaps(leanings, rng):
    side = np.where(leanings > 0, "North", rng.choice(["south", "South "], PEOPLE))
    prior = learned(leanings, side=np.where(np.arange(PEOPLE) % 3, side, None))
    facts, drawn = new_people(prior)
    assert len(prior.facts.parameters["side"].options) == 2
    assert (
        np.mean((facts.side == "North")[facts.side.notna()] == (drawn > 0)[facts.side.notna()])
        > 0.8
    )
    assert facts.side.isna().mean() == pytest.approx(1 / 3, abs=0.1)
    assert drawn[facts.side.isna()].std() == pytest.approx(drawn.std(), rel=0.25)
    facts, drawn = new_people(learned(3.4 * abs(norm.cdf(leanings) * 2 - 1) - 1.7, age=leanings))
    assert facts.age.abs().corr(drawn) > 0.7


def test_people_who_are_held_out_keep_their_own_facts(leanings):
    prior, scores = learned(leanings, hold_out=5, number=range(PEOPLE)), scores_of(leanings)
    for task in prior.held_out:
        assert np.corrcoef(task(ALL_TEAS), scores[task.facts["number"]])[0, 1] == pytest.approx(1)


def test_a_file_of_facts_with_names_codes_and_a_start(tmp_path, leanings):
    lines = [
        f"{name.upper()};Mx {name};{999 if n < 4 else f'{20 + n / 2}'};tea {9 * (leanings[n] > 0)}"
        for n, name in enumerate(NAMES[:-1])
    ]
    (path := tmp_path / "people.csv").write_text(
        "\n".join(["Person;name;age;start.tea", *lines]).replace(".5", ",5").replace(".0", "")
    )
    with pytest.warns(UserWarning, match="no facts of 1 |999|'name'.* left out") as caught:
        prior = from_scores(scores_of(leanings), facts=path)
    assert len(caught) == 3
    assert prior.facts.parameters == {"age": Float(22 - 37, 59 + 37)}
    rng = np.random.default_rng(0)
    tasks = [task for task in (prior.draw(rng) for _ in range(200)) if task.start]
    assert np.mean([(t.start["tea"] == "tea 9") == (t(ALL_TEAS) @ TASTE > 0) for t in tasks]) > 0.8


def test_the_facts_may_be_in_the_table_of_scores(leanings):
    table = pd.DataFrame(tea_rows(scores_of(leanings)))
    table = table.assign(sweet=np.repeat(np.where(leanings > 0, "yes", "no"), 10), time=table.index)
    with pytest.warns(UserWarning, match="'time', which differs"):
        prior = TaskPrior.from_table(table, TEAS, "person", "liking", facts=table)
    assert prior.facts.parameters == {"sweet": Choice(["no", "yes"])}
    with pytest.raises(PabboError, match="none of the people"):
        TaskPrior.from_table(table, TEAS, "person", "liking", facts=[{"person": "x", "age": 3}])


def test_the_facts_and_starts_of_studies(rng):
    """A fact tells of the ideal bass, and the start of the ideal treble."""
    studies = []
    for ideal in rng.uniform(0.1, 0.9, (50, 2)):
        start = {"bass": rng.random(), "treble": float(np.clip(rng.normal(ideal[1], 0.05), 0, 1))}
        facts = {"mass": 100 * ideal[0], "shoe": rng.normal()}
        studies.append(study := Study(DIALS, "random", facts=facts, start=start))
        for pair in rng.random((12, 2, 2)):
            winner = "ab"[np.square(pair - ideal).sum(axis=1).argmin()]
            study.add(*(dict(zip(DIALS, side, strict=True)) for side in pair), winner)
    prior = TaskPrior.from_studies(studies)
    options, tasks = prior.columns(rng.random((400, 2))), [prior.draw(rng) for _ in range(300)]
    ideals = pd.DataFrame(options).iloc[[np.argmax(task(options)) for task in tasks]]
    known = pd.DataFrame([task.facts | task.start for task in tasks])
    bass, treble = (known.corrwith(pd.Series(ideals[name].to_numpy())) for name in DIALS)
    assert bass["mass"] > 0.6 < treble["treble"]
    assert abs(bass["shoe"]) < 0.25 > abs(bass["bass"])
