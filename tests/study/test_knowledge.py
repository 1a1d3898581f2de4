"""What the user knows beforehand: how it is checked and stored, and that any strategy obeys it."""

import io
from itertools import product

import numpy as np
import pytest

from pabbo import Choice, Float, Int, Items, PabboError, Study, read_space
from pabbo.cli import main
from pabbo.strategy import History
from pabbo.study.posterior import unbeaten_above

BOX = {"x": Float(0, 1), "y": Float(0, 10), "fan": Choice([True, False])}
START = {"x": 0.123456789, "y": 7.0, "fan": False}
ROWS = [{"name": f"n{i}", "price": i, "size": i * 7 % 30, "kind": "pqr"[i % 3]} for i in range(30)]
TABLE = Items(ROWS, id="name")


def worth(option):
    return -option["price"] if "price" in option else -abs(option["x"] - 0.7)


def reply(question):
    best = int(np.argmax([worth(option) for option in question.options]))
    return best if len(question.options) > 2 else "ab"[best]


def told(study):
    return study._model.setting.knowledge


class Stubborn:
    """It has no belief, ignores `against`, and always proposes two new options."""

    def __init__(self, setting):
        self.domain = setting.domain

    def propose(self, history, rng, against=None):
        return tuple(self.domain.sample(2, rng))

    def recommend(self, history):
        return history.second[0]


@pytest.mark.parametrize(
    ("strategy", "kind", "goal"),
    [
        *product(["pabbo", "random", Stubborn], ["box", "constrained", "table"], ["best"]),
        ("pabbo", "box", "personal"),
        ("pabbo", "table", "personal"),
        ("pabbo", "table", "ranking"),
    ],
)
def test_no_question_after_the_first_holds_two_new_options(strategy, kind, goal, tmp_path):
    space, start = (TABLE, ROWS[20]) if kind == "table" else (BOX, START)
    rules = ["10 * x + y <= 15"] if kind == "constrained" else None
    path, seen = tmp_path / "s.db", []
    study = Study(space, strategy, path=path, start=start, reuse=True, constraints=rules, goal=goal)

    def check(question):
        new = [option for option in question.options if option not in seen]
        assert len(new) <= 1 if seen else start in new
        assert all(question.options.count(option) == 1 for option in question.options)
        seen.extend(new)
        return question

    for duel in [check(duel) for duel in study.ask_batch(3)][::-1]:
        study.tell(duel, reply(duel))
    study.tell(check(study.ask()), "skip")
    study.tell(gallery := check(study.ask_gallery(3)), reply(gallery))
    check(study.ask(rater="other"))
    study.undo()
    study = Study(space, strategy, path=path)
    study.tell(check(study.ask_gallery(3)), "tie")
    study.drop(study.best())
    unseen = {"x": 0.5, "y": 0.5, "fan": True}
    unseen = next(row for row in ROWS if row not in seen) if kind == "table" else unseen
    study.tell(check(study.ask(against=unseen)), "a")
    for rater in ("r1", "r2", "r1", None):
        study.tell(duel := check(study.ask(rater=rater)), reply(duel))
    assert len(seen) > 5, "it goes on making options"


def test_reuse_outlasts_the_loss_of_the_first_question():
    study = Study(BOX, "random", reuse=True)
    first = study.ask()
    study.drop(first.a)
    assert first.b in study.ask().options


def test_a_gallery_that_would_need_two_new_options_is_refused():
    study = Study(BOX, reuse=True)
    study.tell(study.ask(), "a")
    with pytest.raises(PabboError, match="needs 3 options that were shown before, and there are 2"):
        study.ask_gallery(4)


def test_a_strategy_that_ignores_against_is_held_to_the_terms():
    study = Study(BOX, Stubborn, start=START, reuse=True)
    study.add({"x": 0.5, "y": 1, "fan": True}, winner := {"x": 0.7, "y": 2.0, "fan": True}, "b")
    duel = study.ask()
    assert START in duel.options and winner in duel.options


@pytest.mark.parametrize("strategy", ["pabbo", "random"])
def test_the_start_is_the_option_to_beat(strategy):
    assert Study(BOX, strategy).progress().beats_start is None
    study = Study(BOX, strategy, start=START)
    assert study.best() == START and study.progress().beats_start == 0.5
    assert START in study.ask_gallery(4).options
    better = {"x": 0.7, "y": 2.0, "fan": True}
    study.add(better, START, "tie")
    assert study.best() == START
    for _ in range(5):
        study.add(better, START, "a")
    assert study.best() == better
    assert 0.7 < study.progress().beats_start == pytest.approx(study.prob(better, START))


def test_the_start_is_met_after_imported_answers_and_given_up_after_skips():
    study = Study(TABLE, "random", start="n5")
    study.add("n1", "n2", "a")
    for _ in range(3):
        duel = study.ask()
        assert ROWS[5] in duel.options
        study.tell(duel, "skip")
    assert ROWS[5] not in study.ask().options


def test_a_dropped_start_is_neither_asked_nor_recommended():
    study = Study(TABLE, start="n5")
    study.drop("n5")
    study.tell(duel := study.ask(), "a")
    assert ROWS[5] not in [*duel.options, study.best()]
    assert 0 <= study.progress().beats_start <= 1


def test_what_an_exact_judge_beat_is_not_recommended():
    a, b, c, d = np.linspace(0, 1, 4)[:, None]
    history = History.empty(1).plus(a, b, 0.0).plus(c, b, 1.0)
    assert unbeaten_above(a, history.plus(d, c, 0.5)) == c
    assert unbeaten_above(a, history.plus(a, c, 1.0)) == a, "a circle"


def test_directions_follow_the_order_of_the_values():
    space = BOX | {"taps": Choice([4, 1, 2]), "n": Int(1, 9)}
    study = Study(space, "random", prefer={"Y": " Low", "fan": "high", "taps": "high"})
    assert told(study).directions.tolist() == [0, -1, -1, 1, -1, 0, 0]


@pytest.mark.parametrize(
    ("space", "known", "message"),
    [
        (BOX, {"start": {"x": 0.5}}, "start is not an option.*no value for 'y'"),
        (BOX, {"start": START | {"x": 2}}, "outside its range"),
        (BOX, {"start": START, "constraints": ["y <= 5"]}, "cannot be asked: it breaks"),
        (BOX, {"start": START, "feasible": lambda option: option["fan"]}, "not feasible"),
        (TABLE, {"start": "n99"}, "no item whose name is 'n99'"),
        (BOX, {"reuse": "yes"}, "reuse must be one of True, False"),
        (BOX, {"facts": [55]}, "facts is a dict"),
        (BOX, {"facts": {"age": [55]}}, "a number or a text"),
        (BOX, {"exact": 1}, "exact must be one of True, False"),
        (BOX, {"prefer": ["x"]}, "prefer is a dict"),
        (BOX, {"prefer": {"z": "low"}}, "has no column 'z'"),
        (BOX, {"prefer": {"x": "cheap"}}, "'low' or 'high'"),
        (BOX, {"prefer": {"x": "low", "X": "high"}}, "both low and high"),
        (TABLE, {"prefer": {"kind": "low"}}, "no low and high"),
        (TABLE, {"prefer": {"name": "low"}}, "nothing is learned from 'name'"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_file(space, known, message, tmp_path):
    with pytest.raises(PabboError, match=message):
        Study(space, path=tmp_path / "s.db", **known)
    assert not list(tmp_path.iterdir())


def test_knowledge_is_stored_and_can_be_changed(tmp_path):
    path = tmp_path / "s.db"
    Study(TABLE, path=path, start="n3", reuse=True, prefer={"price": "low"}, exact=True)
    for study in Study.open(path), Study(TABLE, path=path):
        start, reuse, directions, exact, _ = vars(told(study)).values()
        assert (start == TABLE.encode(ROWS[3])).all() and reuse and exact and directions[0] == -1
    Study(TABLE, path=path, start="n4", reuse=False, prefer={})
    study = Study.open(path)
    assert study.best() == ROWS[4] and told(study).exact
    assert not told(study).reuse and told(study).directions is None
    study.drop("n7")
    with pytest.raises(PabboError, match="dropped"):
        Study(TABLE, path=path, start="n7")


def test_facts_are_stored_without_those_that_are_unknown(tmp_path):
    Study(BOX, path=tmp_path / "s.db", facts={"age": np.int64(55), "loss": np.nan, "ear": None})
    study = Study.open(tmp_path / "s.db")
    assert study.facts == told(study).facts == {"age": 55} and study.progress().in_field is None


def test_a_space_file_holds_knowledge_and_arguments_overrule_it(tmp_path):
    (file := tmp_path / "space.yaml").write_text(
        "low: {low: 0, high: 1}\nversion: {options: [3.9, 3.10]}\n"
        "Start: {low: '0.5', version: 3.10}\nreuse: yes\nexact: true\nprefer: {low: high}\n"
    )
    for space in file, read_space(file):
        study = Study(space, "random", exact=False)
        assert study.best() == {"low": 0.5, "version": "3.10"}
        assert told(study).reuse and not told(study).exact and told(study).directions[0] == 1


def test_parameters_may_still_bear_these_names(tmp_path):
    (file := tmp_path / "space.yaml").write_text(
        "start: {low: 0, high: 1}\nprefer: {options: [a, b]}\nexact: {options: [true, false]}\n"
    )
    assert list(Study(file).space.parameters) == ["start", "prefer", "exact"]
    file.write_text("x: {low: 0, high: 1}\nstart: {low: 0}\n")
    with pytest.raises(PabboError, match="Parameter 'start': It has no 'high'"):
        Study(file)


def test_the_flags_of_ask(tmp_path, monkeypatch, capsys):
    (table := tmp_path / "t.csv").write_text("name,price\n007,3\nb,1\nc,2\nd,5\n")
    path = str(tmp_path / "s.db")
    flags = ["--start", "007", "--reuse", "--exact", "--prefer", "price=low"]
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"a\nb\n")))
    main(["ask", path, "--items", str(table), "--id", "name", *flags])
    study = Study.open(path)
    assert "007" in (study.history[0].a["name"], study.history[0].b["name"])
    assert told(study).reuse and told(study).exact and told(study).directions.tolist() == [-1]
    assert "the start" in capsys.readouterr().out
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO()))
    main(["ask", path, "--start", '{"name": "b"}', "--no-reuse"])
    assert not told(Study.open(path)).reuse
    for bad, message in (("--start={b", "not valid JSON"), ("--prefer=price", "NAME=low")):
        assert main(["ask", path, bad]) == 2
        assert message in capsys.readouterr().err
