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
