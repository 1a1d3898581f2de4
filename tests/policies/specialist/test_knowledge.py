"""What is known beforehand informs a specialist's belief."""

import numpy as np
import pytest

from pabbo import Choice, Float, PabboError, Study, Task, TaskPrior
from tests.policies.specialist.conftest import SPACE, play, taste, trained

GAINS = {name: Float(0, 1) for name in "xyz"}
FACTS = {"loss": Float(0, 100), "copy": Float(0, 100), "hair": Choice(["red", "grey", "none"])}


def listener(rng):
    """The loss says most of x and y, and the start is a rough guess at z."""
    loss, z = rng.uniform(10, 90), rng.uniform(0.1, 0.9)
    ideal = rng.normal([loss / 100, 1 - loss / 100, z], 0.03)
    facts = {"loss": loss, "copy": loss, "hair": rng.choice(["red", "grey", "none"])}
    start = {"x": 0.5, "y": 0.5, "z": z + rng.normal(0, 0.05)}
    return Task(lambda o: -np.square(np.stack([*o.values()], 1) - ideal).sum(1), facts, start)


@pytest.fixture(scope="module")
def informed(tmp_path_factory):
    policy = trained(TaskPrior(GAINS, listener, facts=FACTS), tmp_path_factory.mktemp("facts"))
    return lambda **known: Study(GAINS, checkpoint=policy, **known)


def guess(study):
    return np.array([*study.best(untried=True).values()])


def test_facts_and_a_start_move_the_first_guess(informed):
    start = {"x": 0.5, "y": 0.5, "z": 0.2}
    np.testing.assert_allclose(guess(informed()), 0.5, atol=0.1)
    np.testing.assert_allclose(guess(informed(facts={"loss": 80})), [0.8, 0.2, 0.5], atol=0.12)
    both = informed(facts={"loss": 20, "copy": 20}, start=start)
    np.testing.assert_allclose(guess(both), [0.2, 0.8, 0.2], atol=0.1)
    assert both.progress().in_field > 0.4


def test_a_useless_fact_changes_nothing(informed):
    plain, told = informed(), informed(facts={"hair": "red"})
    np.testing.assert_allclose(guess(told), guess(plain), atol=1e-4)


def test_answers_overrule_a_wrong_fact(informed):
    def utility(options):
        return -np.square(np.stack([*options.values()], 1) - [0.2, 0.8, 0.5]).sum(1)

    study = play(informed(facts={"loss": 85}), utility, 30)
    np.testing.assert_allclose(guess(study), [0.2, 0.8, 0.5], atol=0.12)


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ({"age": 3}, "'age' is unknown: the prior declares the facts"),
        ({"loss": 550}, "far outside its range 0 to 100"),
        ({"loss": "mild"}, "must be a number"),
        ({"hair": "blue"}, "not one of"),
    ],
)
def test_a_wrong_fact_is_refused(informed, facts, message):
    with pytest.raises(PabboError, match=message):
        informed(facts=facts)


def test_a_simulators_undeclared_fact_is_refused():
    with pytest.raises(PabboError, match="facts of training draw 0 do not fit facts="):
        TaskPrior(GAINS, listener).check()


def test_each_hint_has_its_effect(policy):
    def sugar(**hint):
        return Study(SPACE, checkpoint=policy, **hint).best(untried=True)["sugar"]

    low, high = ({"sugar": x, "fat": x, "minutes": 30, "flour": "oat"} for x in (8, 44))
    assert sugar(start=low) < 25 and sugar(start=high) > 35
    assert sugar(prefer={"sugar": "low"}) < 20 and sugar(prefer={"sugar": "high"}) > 35
    person = taste(5, 55, 15, "oat")
    earlier = [play(Study(SPACE, checkpoint=policy), person, 12) for _ in range(8)]
    assert Study(SPACE, checkpoint=policy, earlier=earlier).best(untried=True)["fat"] > 40
    chances = []
    for exact in False, True:
        study = Study(SPACE, checkpoint=policy, exact=exact)
        study.add(low, high, "a")
        chances.append(study.prob(low, high))
    assert 0.5 < chances[0] < chances[1]


def test_it_meets_the_start_and_reuses_what_was_made(policy):
    start, seen = {"sugar": 20, "fat": 20, "minutes": 30, "flour": "oat"}, []
    study = Study(SPACE, checkpoint=policy, start=start, reuse=True)
    for turn in range(12):
        question = study.ask_gallery(3) if turn % 4 == 3 else study.ask()
        new = [option for option in question.options if option not in seen]
        assert len(new) <= 1 if seen else start in new
        seen += new
        study.tell(question, 0 if turn % 4 == 3 else "a")
    assert len(seen) > 5 and 0 <= study.progress().beats_start <= 1
