import pytest

from pabbo import Choice, Comparison, Float, Int, Items, PabboError, Study
from pabbo.study.ledger import MAX_COMPARISONS

SPACE = {
    "gain": Float(-10, 10),
    "taps": Int(1, 8),
    "label": Choice(["=SUM(A1)", "'@quoted", 'a,\n"b"', "007", None, 0.5]),
    "loud": Choice([True, False]),
}
ITEMS = Items([{"name": name, "size": len(name)} for name in ("=1+1", "Café", "07", "7")], "name")


@pytest.mark.parametrize("space", [SPACE, ITEMS], ids=["parameters", "items"])
def test_an_exported_history_imports_as_itself(space, tmp_path):
    study, copy = Study(space, "random"), Study(space, "random")
    for answer in ["a", "b", "tie"] * 6:
        study.tell(study.ask(), answer)
    study.export_csv(tmp_path / "answers.csv")
    assert copy.import_csv(tmp_path / "answers.csv") == 18
    assert copy.history == study.history
    assert (copy.ask().a, copy.ask().b) == (study.ask().a, study.ask().b)
    text = (tmp_path / "answers.csv").read_text(encoding="utf-8")
    assert text.count("=") == text.count("'=") > 0


def test_a_table_that_a_spreadsheet_has_saved_again(tmp_path):
    (tmp_path / "answers.csv").write_text(
        "Tuesday\n\nA_Gain;a_taps;a label;A.loud;b.gain;b.taps;b.label;b.loud;Answer;who\n"
        "-1,5;2;0,5;TRUE;1E-05;3,0;;FALSE; Tie ;me\n",
        encoding="utf-16",
    )
    study = Study(SPACE, "random")
    study.import_csv(tmp_path / "answers.csv")
    a = {"gain": -1.5, "taps": 2, "label": 0.5, "loud": True}
    b = {"gain": 1e-5, "taps": 3, "label": None, "loud": False}
    assert study.history == [Comparison(a, b, "tie")]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("7,Tea,a\n", "line 3: The table has no item whose name is 'Tea'"),
        ("7,07,first\n", "line 3: Unknown answer 'first'"),
        ("7,07,a\n" * MAX_COMPARISONS, f"limit of {MAX_COMPARISONS:,}"),
    ],
    ids=["item", "answer", "limit"],
)
def test_one_bad_row_keeps_all_rows_out(row, cause, tmp_path):
    (tmp_path / "answers.csv").write_text(f"a,b,answer\ncafé,7,a\n{row}", encoding="utf-8")
    study = Study(ITEMS, "random")
    with pytest.raises(PabboError, match=cause):
        study.import_csv(tmp_path / "answers.csv")
    assert study.history == []


EFFECTS = {
    "effect": Choice(["off", "echo", "reverb"]),
    "delay": Float(50, 500, when={"effect": "echo"}),
    "room": Choice(["hall", None], when={"effect": "reverb"}),
    "salt": Float(1.5, 1.5),
}


@pytest.mark.parametrize("name", ["answers.csv", "answers.xlsx"])
def test_options_without_some_parameters_come_back_without_them(name, tmp_path):
    study, copy = Study(EFFECTS, "random"), Study(EFFECTS, "random")
    for answer in ["a", "b", "tie"] * 6:
        study.tell(study.ask(), answer)
    study.export_csv(tmp_path / name)
    study.export_scores(tmp_path / "scores.csv")
    assert [each.import_csv(tmp_path / name) for each in (copy, copy, study)] == [18, 0, 0]
    assert copy.history == study.history
    assert {len(each.a) for each in copy.history} == {2, 3}


def test_only_a_parameter_that_applies_needs_a_value(tmp_path):
    file, study = tmp_path / "answers.csv", Study(EFFECTS, "random")
    file.write_text("a.effect,a.delay,b.effect,b.delay,answer\noff,n/a,echo,,a\n")
    with pytest.raises(PabboError, match=r"line 2: .*delay"):
        study.import_csv(file)
    file.write_text("a.effect,a.delay,b.effect,b.delay,answer\noff,n/a,echo,80,a\n")
    study.import_csv(file)
    a, b = {"effect": "off", "salt": 1.5}, {"effect": "echo", "delay": 80, "salt": 1.5}
    assert study.history == [Comparison(a, b, "a")]


def test_values_between_the_steps_are_learned_from(tmp_path):
    space = {"heat": Float(80, 100, step=5), "taps": Choice([64, 256], ordered=True)}
    (tmp_path / "old.csv").write_text("a.heat,a.taps,b.heat,b.taps,answer\n84.3,100,99,256,a\n")
    Study(space, path=tmp_path / "s.db").import_csv(tmp_path / "old.csv")
    study = Study.open(tmp_path / "s.db")
    assert study.history[0].a == {"heat": 84.3, "taps": 100}
    assert study.best()["heat"] % 5 == 0
    assert study.prob({"heat": 85, "taps": 64}, {"heat": 100, "taps": 256}) > 0.5


def test_an_export_of_a_study_with_more_items(tmp_path):
    file, study = tmp_path / "answers.csv", Study(ITEMS, "random")
    file.write_text("a.name,b.name,answer\nTea,7,a\n07,7,a\n")
    with pytest.warns(UserWarning, match="lacks were left out.*'Tea'"):
        assert study.import_csv(file) == 1
    file.write_text("a.name,b.name,answer\nTea,7,a\n")
    with pytest.raises(PabboError, match=r"of another space.*'Tea'"):
        study.import_csv(file)
