from dataclasses import replace

import openpyxl
import pytest

from pabbo import Choice, Float, Items, PabboError, Ranked, Study
from pabbo.space import make_space, read_table
from pabbo.study.exchange import ImportedRow, load_answers, write_comparisons, write_scores

LABELS = ["=SUM(A1)", "'@quoted", "'plain", 'a,\n"b"', "007", "#N/A", None, 0.5, True]
SPACE = make_space({"utility": Float(-1, 1), "label": Choice(LABELS)})
OPTIONS = [{"utility": (0.1 + 0.2) * (-1) ** n, "label": label} for n, label in enumerate(LABELS)]
ENTRIES = [ImportedRow(OPTIONS[0], option, "b") for option in OPTIONS[1:]]
FORMATS = ["out.csv", "out.tsv", "out.xlsx"]


@pytest.mark.parametrize("name", FORMATS)
def test_an_export_reads_back_unchanged_and_can_be_replaced(name, tmp_path):
    rated = [replace(each, rater="=r", gallery=1) for each in ENTRIES[:3]] + ENTRIES[3:]
    for entries in ([], ENTRIES, rated, ENTRIES):
        write_comparisons(tmp_path / name, SPACE, entries)
        assert load_answers(tmp_path / name, SPACE).rows == entries


@pytest.mark.parametrize("names", ["ABC", "abc", ["tie", "skip", "left"]])
def test_an_export_of_items_named_like_answers_reads_back(names, tmp_path):
    items = Items([{"name": name} for name in names], "name")
    a, b, _ = items
    entries = [ImportedRow(b, a, "a"), ImportedRow(b, a, "b"), ImportedRow(a, b, "tie")]
    write_comparisons(tmp_path / "out.csv", items, entries)
    assert load_answers(tmp_path / "out.csv", items).rows == entries


def test_a_workbook_is_real_and_runs_nothing(tmp_path):
    write_comparisons(tmp_path / "out.XLSX", SPACE, ENTRIES)
    with (tmp_path / "out.XLSX").open("rb") as file:
        sheet = openpyxl.load_workbook(file).active
    assert [(cell.value, cell.data_type) for cell in sheet[2][:2]] == [
        (0.1 + 0.2, "n"),
        ("=SUM(A1)", "s"),
    ]
    with pytest.raises(PabboError, match=r"exported as \.csv"):
        write_comparisons(tmp_path / "out.ods", SPACE, ENTRIES)
    assert [path.name for path in tmp_path.iterdir()] == ["out.XLSX"]


def test_nothing_but_an_export_is_overwritten(tmp_path):
    study = Study({"x": Float(0, 1)}, "random", path=tmp_path / "two.db")
    (tmp_path / "items.csv").write_text("name,price\nOne,1\n")
    (tmp_path / "typed.csv").write_text("a,b,answer\n1,2,a\n")
    (tmp_path / "annotated.csv").write_text("a.x,b.x,answer,note\n0,1,a,bitter\n")
    write_scores(tmp_path / "scores.csv", SPACE, [])
    write_comparisons(tmp_path / "book.xlsx", SPACE, ENTRIES)
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    book.create_sheet("My charts")
    book.save(tmp_path / "book.xlsx")
    for name in ("two.db", "items.csv", "typed.csv", "annotated.csv", "scores.csv", "book.xlsx"):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(PabboError, match=r"not an earlier export|the study itself"):
            study.export_csv(tmp_path / name)
        assert (tmp_path / name).read_bytes() == before
    with pytest.raises(PabboError, match="not an earlier export"):
        write_scores(tmp_path / "two.db", SPACE, [])


@pytest.mark.parametrize("name", FORMATS)
def test_scores(name, tmp_path):
    for _ in range(2):
        write_scores(
            tmp_path / name, SPACE, [Ranked(OPTIONS[0], 2.5, 0.5), Ranked(OPTIONS[4], -1, 1)]
        )
    table = read_table(tmp_path / name)
    assert list(table.columns) == ["rank", "option.utility", "label", "utility", "deviation"]
    assert table.text("label") == ["=SUM(A1)", "007"]
    assert table.numbers("utility").tolist() == [2.5, -1]
