import copy
import json
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

import pabbo
from pabbo import Choice, Comparison, Duel, Float, Int, Items, PabboError, Study
from pabbo.baselines.random_search import RandomSearch
from pabbo.methods import DUEL_METHODS

SPACE = {"gain": Float(0, 10), "taps": Int(1, 8), "mode": Choice(["soft", "hard"])}
LOW, HIGH = {"gain": 1.0, "taps": 1, "mode": "soft"}, {"gain": 9.0, "taps": 8, "mode": "hard"}


class Stubborn(RandomSearch):
    """Always proposes about the same two points, and keeps what it was given."""

    wants_rematches = True

    def __init__(self, setting, first=0.2, second=0.8):
        super().__init__(setting)
        self.ends, self.histories = (first, second), []
        Stubborn.latest, self.setting = self, setting

    def propose(self, history, rng, against=None):
        self.histories.append(history)
        first, second = (np.full(self.domain.dimensions, end) for end in self.ends)
        return first if against is None else against, second + 1e-4 * rng.random()


@pytest.fixture(autouse=True)
def stubborn(monkeypatch):
    monkeypatch.setitem(DUEL_METHODS, "stubborn", f"{__name__}:Stubborn")


def test_a_duel_stays_open_until_it_is_answered():
    study = Study(SPACE, "random")
    duel, challenge = study.ask(), study.ask(against=LOW)
    study.add(LOW, HIGH, "b")
    assert (study.ask(), study.ask(against=LOW), challenge.a) == (duel, challenge, LOW)
    study.tell(challenge, "tie")
    study.tell(Duel(**json.loads(json.dumps(vars(duel)))), "a")
    assert [each.answer for each in study.history] == ["b", "tie", "a"]
    assert study.ask() != duel


def test_what_is_handed_out_is_a_copy():
    study = Study(SPACE, "random")
    study.add(LOW, HIGH, "a")
    duel = copy.deepcopy(study.ask())
    for option in (study.ask().a, study.best(), study.history[0].a, study.ranking()[0].option):
        option.clear()
    assert (study.ask(), study.best(), study.history[0].a) == (duel, LOW, LOW)


def act(study, action):
    if action == "add":
        study.add(LOW, HIGH, "a")
    elif action == "challenge":
        study.tell(study.ask(against=HIGH), "b")
    else:
        study.tell(study.ask(), action)


@pytest.mark.parametrize("seed", range(5))
def test_undo_and_reopening_leave_no_trace(seed, tmp_path):
    unbroken, broken = Study(SPACE, "random"), Study(SPACE, "random", path=tmp_path / "study.db")
    rng, actions = np.random.default_rng(seed), ["a", "b", "tie", "skip", "add", "challenge"]
    for action in rng.choice(actions, 6).tolist():
        detour = [action, *rng.choice(actions, rng.integers(3)).tolist()]
        for step in detour:
            act(broken, step)
        broken.ask()
        for _ in detour:
            broken = Study.open(broken.path) if rng.random() < 0.5 else broken
            broken.undo()
        act(broken, action)
        act(unbroken, action)
    assert (broken.history, broken.ask()) == (unbroken.history, unbroken.ask())
    assert broken.ranking() == unbroken.ranking()


def test_undo_reopens_its_duel_and_withdraws_the_next():
    study = Study(SPACE, "random")
    first = study.ask()
    study.tell(first, "a")
    second = study.ask()
    assert study.undo() == Comparison(first.a, first.b, "a")
    with pytest.raises(PabboError, match="withdrawn by undo"):
        study.tell(second, "a")
    study.tell(first, "b")
    assert study.history == [Comparison(first.a, first.b, "b")]


def test_a_skipped_duel_does_not_come_back_even_roughly():
    study = Study({"x": Float(0, 1)}, "stubborn")
    challengers = []
    for _ in range(4):
        challengers += [option["x"] for option in study.ask().options if option["x"] != 0.2]
        study.tell(study.ask(), "skip")
    assert len(challengers) == 4 and np.diff(sorted(challengers)).min() >= 0.05
    assert study.history == []


def test_options_that_round_to_one_are_replaced():
    study = Study({"n": Int(1, 5000)}, "stubborn", options={"first": 0.99999, "second": 1.0})
    assert study.ask().options.count({"n": 5000}) == 1


def test_rematches_never_follow_each_other_and_past_the_budget_give_way_to_new_pairs():
    study = Study({"n": Int(1, 4)}, "stubborn", budget=4)
    while not study.exhausted and len(study.history) < 20:
        study.tell(study.ask(), "a")
    pairs = [frozenset((each.a["n"], each.b["n"])) for each in study.history]
    assert pairs[0] == pairs[2] == {1, 4} and all(x != y for x, y in pairwise(pairs))
    assert len(pairs) == 7 and len(set(pairs)) == 6
    assert study.ask().a != study.ask().b


def test_a_space_whose_duels_were_all_skipped_is_exhausted():
    study = Study({"on": Choice([True, False])}, "random")
    study.tell(study.ask(), "skip")
    with pytest.raises(PabboError, match="exhausted"):
        study.ask()
    assert study.undo().answer == "skip"
    study.tell(study.ask(), "a")


def test_the_strategy_gets_its_setting_and_one_history_between_answers(tmp_path):
    study = Study(SPACE, "stubborn", None, 7, 5, tmp_path / "study.db", options={"first": 0.0})
    study.add(LOW, HIGH, "b")
    study = Study.open(study.path)
    assert 0.0 in [option["gain"] for option in study.ask().options]
    study.ask(against=HIGH)
    first, second = Stubborn.latest.histories
    assert first is second and first.outcome.tolist() == [0.0]
    assert (Stubborn.latest.setting.budget, Stubborn.latest.setting.seed) == (7, 5)
    Study(SPACE, budget=9, path=study.path)
    study.best()
    assert study.budget == Stubborn.latest.setting.budget == 9


def test_items_with_identical_features_are_told_apart():
    rows = [{"name": name, "size": size} for name, size in zip("pqrs", [1, 2, 2, 2], strict=True)]
    study = Study(Items(rows, id="name"), "random")
    for loser in "pqs":
        study.add("r", loser, "a")
    assert study.best() == study.ranking()[0].option == rows[2]
    assert study.prob("r", "q") > 0.5
    assert study.history[1].b == rows[1]


def test_the_explanation_is_in_the_users_terms():
    study = Study({"mode": Choice(["soft", "hard"]), "taps": Int(1, 8)}, "random")
    for taps in (2, 7):
        study.add({"mode": "hard", "taps": taps}, {"mode": "soft", "taps": taps}, "a")
    assert study.explain().rules[0].text == "mode is hard"


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda study: study.tell(study.ask(), "maybe"), "Unknown answer 'maybe'"),
        (lambda study: study.tell(study.ask().a, "a"), "the duel that ask returned"),
        (lambda study: study.tell(Study(SPACE, "random", seed=1).ask(), "a"), "another study"),
        (lambda study: study.add(LOW, HIGH, None), "Unknown answer None"),
        (lambda study: study.add(LOW, HIGH | {"gain": 10.5}, "a"), "gain is 10.5, outside"),
        (lambda study: study.add(LOW, HIGH | {"gain": np.nan}, "a"), "gain must be finite"),
        (lambda study: study.ask(LOW | {"taps": 2.5}), "taps is 2.5, between"),
        (lambda study: study.add(LOW, LOW, "a"), "compared with itself"),
        (lambda study: study.add(LOW | {"tap": 2}, HIGH, "a"), "'tap' is not among"),
        (lambda study: study.prob(LOW, {"gain": 1}), "no value for 'taps'"),
        (lambda study: study.ask(against=LOW | {"mode": "loud"}), "mode is 'loud', not one of"),
        (lambda study: study.undo(), "nothing to undo"),
        (lambda study: study.best(), "no answers"),
        (lambda study: study.ranking(), "no answers"),
        (lambda study: study.export_csv(study.path), "the study itself"),
        (lambda study: Study(SPACE | {"taps": Int(1, 9)}, path=study.path), "space.*'taps'"),
        (lambda study: Study(SPACE, "tree", budget=3, path=study.path), "strategy 'random'"),
        (lambda study: Study(SPACE, seed=4, path=study.path), "seed 0, not 4"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(mistake, cause, tmp_path):
    study = Study(SPACE, "random", path=tmp_path / "study.db")
    duel, content = study.ask(), study.path.read_bytes()
    with pytest.raises(PabboError, match=cause):
        mistake(study)
    assert (study.ask(), study.history, study.path.read_bytes()) == (duel, [], content)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"space": {}}, "space is empty"),
        ({"space": {"x": (0, 1)}}, "must be a Float, Int or Choice"),
        ({"strategy": "best"}, "Unknown strategy"),
        ({"options": {"depth": 1}}, "Bad options"),
        ({"options": {"depth": object()}}, "cannot be recorded"),
        ({"budget": 0}, "budget must be at least 1"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"checkpoint": __file__}, "takes no checkpoint"),
        ({"strategy": "pabbo", "checkpoint": "absent.safetensors"}, "no checkpoint file"),
    ],
)
def test_a_bad_start_leaves_no_file(arguments, cause, tmp_path):
    with pytest.raises(PabboError, match=cause):
        Study(**{"space": SPACE, "strategy": "random", "path": tmp_path / "s.db"} | arguments)
    assert not list(tmp_path.iterdir())


def test_a_duel_cannot_be_answered_twice():
    study = Study(SPACE, "random")
    duel = study.ask()
    study.tell(duel, "a")
    study.ask()
    with pytest.raises(PabboError, match="already answered"):
        study.tell(duel, "b")
    assert len(study.history) == 1


def test_comparisons_are_limited():
    study = Study(SPACE, "random")
    duel = study.ask()
    for _ in range(50_000):
        study.add(LOW, HIGH, "a")
    for more in (lambda: study.tell(duel, "a"), lambda: study.add(LOW, HIGH, "a")):
        with pytest.raises(PabboError, match="limit of 50,000"):
            more()
    assert study.answered == 50_000


def test_every_public_name_resolves():
    assert all(getattr(pabbo, name).__name__ == name for name in pabbo.__all__)


def test_the_default_study_loads_no_heavy_library():
    script = """
import sys, pabbo
space = {"x": pabbo.Float(0, 1)}
assert "torch" not in sys.modules
import pabbo.cli.ask
study = pabbo.Study(space)
study.tell(study.ask(), "a")
study.ask(), study.best(), study.ranking()
print(set("torch scipy lightning wandb botorch h5py matplotlib pandas".split()) & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
