import math
import pickle
import runpy
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import torch

from pabbo import AttributeStudy, Choice, Float, Int, Items, OutcomeStudy, PabboError, Study

ROOT = Path(__file__).parents[2]
SPACE = {"gain": Float(0, 10), "taps": Int(1, 8), "mode": Choice(["soft", "hard"])}
DESIGN = {"gain": 1.0, "taps": 2, "mode": "soft"}
OUTCOMES = {"speed": "max", "cost": "min"}
ATTRIBUTES = ["speed", "comfort"]
ROWS = [{"name": name, "size": size} for size, name in enumerate("pqrs")]


def outcome_study(path=None, space=SPACE, **settings):
    return OutcomeStudy(space, OUTCOMES, path=path, initial=3, options={"epochs": 20}, **settings)


def measure(study, count=1):
    for design in study.ask_designs(count):
        study.tell_outcomes(design, [design["gain"], design["taps"] + design["gain"] / 9])


def test_an_outcome_study_asks_the_same_after_a_break_or_an_undo(tmp_path):
    generator = torch.get_rng_state()
    unbroken, broken = outcome_study(), outcome_study(tmp_path / "study.db")
    for study in unbroken, broken:
        measure(study, 3)
    unbroken.tell(unbroken.ask(), "b")
    broken.tell(duel := broken.ask(), "a")
    broken.ask_designs(1)
    broken.undo()
    reopened = OutcomeStudy.open(broken.path)
    assert reopened.ask() == duel
    reopened.tell(duel, "b")
    assert broken.history == unbroken.history
    batch = reopened.ask_designs(2)
    assert batch[0] != batch[1] and type(batch[0]["taps"]) is int
    assert batch == unbroken.ask_designs(2) == outcome_study(broken.path).ask_designs(2)
    assert reopened.best() == unbroken.best() == pickle.loads(pickle.dumps(unbroken)).best()
    assert torch.equal(torch.get_rng_state(), generator)


def test_designs_wait_until_they_are_measured_or_have_failed():
    study = outcome_study()
    first, second, third = study.ask_designs(3)
    study.tell_outcomes(second, {"cost": np.float32(2), "speed": 1})
    study.tell_outcomes(first, None)
    waiting, new = study.ask_designs(2)
    assert waiting == third and new not in (first, second, third)
    assert [(each.design, each.outcomes) for each in study.experiments] == [
        (second, {"speed": 1, "cost": 2})
    ]
    with pytest.raises(PabboError, match="two experiments"):
        study.ask()
    study.undo()
    assert study.ask_designs(2) == [first, third]


def test_less_is_better_where_the_user_says_so_and_a_skipped_pair_stays_away():
    study = outcome_study(space=Items(ROWS, id="name"))
    for name, outcomes in zip("pqr", [(1, 5), (1, 2), (1, 9)], strict=True):
        study.tell_outcomes(name, outcomes)
    assert study.best().design == ROWS[1]
    assert study.ask_designs() == [ROWS[3]]
    costs = set()
    for _ in range(3):
        study.tell(duel := study.ask(), "skip")
        costs.add(frozenset([duel.a["cost"], duel.b["cost"]]))
    assert costs == {frozenset(pair) for pair in [(2, 5), (2, 9), (5, 9)]} and not study.history
    study.add([1, 9], [1, 2], "a")  # No answer can overturn a declared direction.
    assert study.best().design == ROWS[1]


@pytest.mark.parametrize(
    ("outcomes", "cause"),
    [
        ([1, math.nan], "'cost' must be finite"),
        ({"speed": -math.inf, "cost": 1}, "'speed' must be finite"),
        ([1, 1e200], "limit"),
        ([1, 2, 3], "Give 2 outcomes"),
        (np.ones(1), "Give 2 outcomes"),
        (3.0, "Give 2 outcomes"),
        ({"speed": 1, "price": 2}, "price"),
        ([1, "2"], "must be a number"),
    ],
)
def test_bad_outcomes_are_refused_and_change_nothing(outcomes, cause):
    study = outcome_study()
    with pytest.raises(PabboError, match=cause):
        study.tell_outcomes(DESIGN, outcomes)
    with pytest.raises(PabboError, match=cause):
        study.add(outcomes, [1, 2], "a")
    assert not study.experiments and not study.history


@pytest.mark.parametrize(
    ("kind", "declared", "settings", "cause"),
    [
        (OutcomeStudy, OUTCOMES, {"strategy": "sdts"}, "cannot serve"),
        (OutcomeStudy, OUTCOMES, {"options": {"member": 3}}, "member"),
        (OutcomeStudy, OUTCOMES, {"options": {"scaling": "log"}}, "scaling"),
        (OutcomeStudy, OUTCOMES, {"initial": 1}, "initial"),
        (OutcomeStudy, {"speed": "up"}, {}, "'max' or 'min'"),
        (OutcomeStudy, ["speed"], {}, "'max' or 'min'"),
        (OutcomeStudy, {}, {}, "from 1 to 64"),
        (AttributeStudy, ATTRIBUTES, {"strategy": "bope-gp"}, "cannot serve"),
        (AttributeStudy, "speed", {}, "list of names"),
        (AttributeStudy, ["speed", "speed"], {}, "Two attributes"),
    ],
)
def test_bad_settings_leave_no_file(tmp_path, kind, declared, settings, cause):
    with pytest.raises(PabboError, match=cause):
        kind(SPACE, declared, path=tmp_path / "study.db", **settings)
    assert not list(tmp_path.iterdir())


def test_a_file_is_not_carried_on_as_something_else(tmp_path):
    path = outcome_study(tmp_path / "study.db").path
    for reopen, cause in [
        (lambda: OutcomeStudy(SPACE, {"speed": "max", "cost": "max"}, path=path), "outcomes"),
        (lambda: OutcomeStudy({"gain": Float(0, 1)}, OUTCOMES, path=path), "another space"),
        (lambda: OutcomeStudy(SPACE, OUTCOMES, path=path, seed=4), "seed"),
        (lambda: OutcomeStudy(SPACE, OUTCOMES, path=path, initial=9), "initial"),
        (lambda: AttributeStudy.open(path), "'outcome'"),
        (lambda: Study.open(path), "'outcome'"),
    ]:
        with pytest.raises(PabboError, match=cause):
            reopen()
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("""INSERT INTO log (record) VALUES ('{"event": "measure"}')""")
    with pytest.raises(PabboError, match="damaged"):
        OutcomeStudy.open(path)


def test_an_attribute_study_asks_the_same_after_a_break_or_an_undo(tmp_path):
    unbroken = AttributeStudy(SPACE, ATTRIBUTES, initial=2)
    broken = AttributeStudy(SPACE, ATTRIBUTES, initial=2, path=tmp_path / "study.db")
    broken.tell(broken.ask(), ["b", "b"])
    broken.pareto_set()
    broken.undo()
    for study in unbroken, broken:
        for answers in ["a", "tie"], "skip", {"comfort": "b", "speed": "skip"}:
            study.tell(duel := study.ask(), answers)
    with pytest.raises(PabboError, match="not waiting"):
        broken.tell(duel, ["a", "a"])
    reopened = AttributeStudy.open(broken.path)
    assert len(reopened.history) == 2 and reopened.history == unbroken.history
    assert reopened.ask() == unbroken.ask() == broken.ask()
    assert reopened.pareto_set() == unbroken.pareto_set()
    for answers in "a", ["a"], ["a", "yes"], {"speed": "a"}:
        with pytest.raises(PabboError):
            reopened.tell(reopened.ask(), answers)


def test_the_pareto_set_leaves_out_what_is_beaten_on_everything():
    study = AttributeStudy(Items(ROWS, id="name"), ATTRIBUTES, initial=2)
    for nothing_yet in study.pareto_set, study.undo:
        with pytest.raises(PabboError):
            nothing_yet()
    for _ in range(3):
        study.add("p", "s", ["b", "a"])
        study.add("p", "q", ["a", "a"])
    assert [row.option for row in study.pareto_set()] == [ROWS[3], ROWS[0]]
    duel = study.ask()
    assert duel.a in ROWS and duel.b in ROWS and duel.a != duel.b


def test_the_first_format_still_opens(tmp_path):
    for name in "outcome", "attribute":
        shutil.copy(ROOT / "tests" / "fixtures" / f"study-{name}-v1.db", tmp_path / name)
    outcomes = OutcomeStudy.open(tmp_path / "outcome")
    assert [each.answer for each in outcomes.history] == ["a", "tie"]
    assert len(outcomes.experiments) == 3 and outcomes.best() in outcomes.experiments
    attributes = AttributeStudy.open(tmp_path / "attribute")
    assert [each.answers for each in attributes.history] == [{"speed": "a", "comfort": "skip"}]
    assert attributes.ask().number == 2


def test_the_recommended_drone_is_among_the_best_there_are():
    example = runpy.run_path(str(ROOT / "examples" / "several_outcomes.py"))
    grid = [{"battery_wh": b, "rotor_cm": r} for b in range(20, 301, 10) for r in range(15, 51)]
    likings = [example["liking"](example["fly"](design)) for design in grid]
    assert example["liking"](example["study"].best().outcomes) > np.quantile(likings, 0.85)


def test_the_gaits_on_the_front_vary_in_step_and_hardly_stumble():
    example = runpy.run_path(str(ROOT / "examples" / "several_attributes.py"))
    gaits = [row.option for row in example["study"].pareto_set()]
    assert np.ptp([gait["step_cm"] for gait in gaits]) > 15
    assert np.median([abs(gait["clearance_cm"] - 6) for gait in gaits]) < 1.5
