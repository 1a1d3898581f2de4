"""A study takes each answer once, and never loses another person's for being the same."""

import random
import sqlite3
from contextlib import closing

import pytest

from pabbo import Float, PabboError, Study
from pabbo.cli import main

ROWS = ["Alder,Birch", "Alder,Cedar", "Birch,Cedar", "Elm,Cedar", "Elm,Douglas", "Douglas,Alder"]
FIRST = ROWS[:5]
CORRECTED = [*ROWS[:2], "Cedar,Birch", *ROWS[3:5]]
CORRECTED_PAIRS = "A>B A>C C>B E>C E>D"


def table(rows, **columns):
    """Each further column has one value in all rows."""
    cells = (",".join([*columns.values(), row]) for row in rows)
    return " / ".join([",".join([*columns, "winner,loser"]), *cells])


@pytest.mark.parametrize("name", ["first.csv", "first-corrected.csv"])
@pytest.mark.parametrize("rows", [CORRECTED, CORRECTED[::-1], [*CORRECTED, ROWS[5]]])
def test_a_corrected_file_is_refused_until_it_replaces(name, rows, bring, trees, tmp_path):
    study = Study(trees.space, "random", path=tmp_path / "s.db")
    bring(table(FIRST, judge="j1"), "first.csv", study)
    study.add("Birch", "Elm", "a")
    with pytest.raises(PabboError, match=r"corrected copy of first.csv.*replace='.*first.csv'"):
        bring(table(rows, judge="j1"), name, study)
    assert len(study.history) == 6
    for _ in range(2):
        bring(table(rows, judge="j1"), name, study, replace="first.csv")
        history = Study.open(study.path).history
        assert [f"{each.a['name']},{each.b['name']}" for each in history] == ["Birch,Elm", *rows]


@pytest.mark.parametrize("rows", [CORRECTED, CORRECTED[::-1]])
def test_nobodys_other_answers_in_another_file_are_added_until_they_replace(rows, bring):
    bring(table(FIRST), "first.csv")
    with pytest.raises(PabboError, match=r"corrected copy.*rater="):
        bring(table(rows), "first.csv")
    result = bring(table(rows), "second.csv")
    assert result.added == 5 and "replace=" in result.warned
    assert bring(table(rows), "second.csv", replace="first.csv").pairs == CORRECTED_PAIRS


def test_a_correction_among_the_rows_that_a_file_grew_by(bring):
    bring(table(FIRST, judge="j1"), "monday.csv")
    assert bring(table(ROWS, judge="j1"), "tuesday.csv").added == 1
    with pytest.raises(PabboError, match="corrected copy of tuesday"):
        bring(table([*FIRST, "Alder,Douglas"], judge="j1"))


def test_a_long_file_with_corrections_all_over(bring, trees):
    rng, names = random.Random(0), [item["name"] for item in trees.space]
    rows = [",".join(rng.sample(names, 2)) for _ in range(500)]
    bring(table(rows, judge="j1"))
    for place in range(10, 450, 45):
        rows[place : place + 2] = ["Elm,Alder"]
    with pytest.raises(PabboError, match="corrected copy"):
        bring(table(rows, judge="j1"))


def test_rows_that_were_deleted_are_named(bring):
    bring(table(FIRST, judge="j1"))
    result = bring(table(FIRST[1:], judge="j1"))
    assert result.added == 0 and "lacks 1 of the comparisons of in.csv" in result.warned
    assert bring(table(FIRST[1:], judge="j1"), replace="in.csv").pairs == "A>C B>C E>C E>D"


def test_a_ranking_that_was_turned_round_is_a_correction(bring):
    bring("judge,first,second,third / j1,Alder,Birch,Cedar")
    with pytest.raises(PabboError, match="corrected copy"):
        bring("judge,first,second,third / j1,Cedar,Birch,Alder", "other.csv")


def test_a_file_that_was_rewritten_does_not_double_in_silence(bring):
    bring(table(FIRST, judge="j1"))
    assert "replace=" in bring(table(["Cedar,Elm", "Birch,Elm"], judge="j1")).warned


def test_only_an_earlier_import_can_be_replaced(bring):
    bring(table(FIRST), "first.csv")
    with pytest.raises(PabboError, match=r"no import of last.csv to replace. It has 'first.csv'"):
        bring(table(CORRECTED), replace="last.csv")


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"date": "2024-05-01", "email": "a@x.org"}, {"date": "2024-05-09", "email": "b@x.org"}),
        ({"date": "2024-05-01"}, {"date": "2024-05-09"}),
        ({"Name": "Ann"}, {"Name": "Bo"}),
        ({"judge": "Ann", "session": "1"}, {"judge": "Ann", "session": "2"}),
    ],
)
def test_the_same_answers_from_another_person_or_day_count(one, other, bring):
    bring(table(ROWS[:3], **one), "person-1.csv")
    result = bring(table([ROWS[2], *ROWS[:2]], **other), "person-2.csv")
    assert (result.pairs, result.warned) == ("A>B A>B A>C A>C B>C B>C", "")


SHARED_FORMS = {
    "bare": table(FIRST),
    "one day": table(FIRST, date="2024-05-01"),
    "numbered": table([f"{n},{row}" for n, row in enumerate(FIRST, 1)]).replace(
        "w", "vote_id,w", 1
    ),
    "export": " / ".join(["a.name,b.name,answer", *(f"{row},a" for row in FIRST)]),
}


@pytest.mark.parametrize("form", SHARED_FORMS.values(), ids=SHARED_FORMS)
def test_people_who_agree_are_never_taken_for_copies(form, bring, trees):
    assert [bring(form, "one.csv").added for _ in range(2)] == [5, 0]
    with pytest.raises(PabboError, match=r"two.csv repeats one.csv.*rater='NAME'"):
        bring(form, "two.csv")
    assert [bring(form, "two.csv", rater="Bo").added for _ in range(2)] == [5, 0]
    assert bring(form, "three.csv", again=True).added == 5
    assert bring(form, "three.csv").added == 0
    assert trees.raters == {None: 10, "Bo": 5}


def test_a_file_that_is_given_a_name_later_does_not_count_twice(bring, trees):
    bring(table(FIRST))
    with pytest.raises(PabboError, match="replace="):
        bring(table(FIRST), rater="Ann")
    bring(table(FIRST), rater="Ann", replace="in.csv")
    assert trees.raters == {"Ann": 5}


def test_an_export_does_not_bring_back_what_was_undone(trees, tmp_path):
    rng, names, exports = random.Random(0), ["Alder", "Birch", "Cedar"], []
    for number in range(40):
        if trees.answered and rng.random() < 0.4:
            trees.undo()
        else:
            trees.add(*rng.sample(names, 2), "a")
        exports.append(tmp_path / f"{number}.csv")
        trees.export_csv(exports[-1])
        assert not any(trees.import_csv(each, report=None) for each in exports[::-3])


def test_an_imported_answer_stays_undone_or_replaced(bring, trees, tmp_path):
    bring(table(FIRST))
    trees.export_csv(tmp_path / "out.csv")
    assert trees.import_csv(tmp_path / "out.csv", report=None) == 0
    trees.undo()
    assert [bring(table(rows)).added for rows in (FIRST, ROWS)] == [0, 1]
    bring(table(CORRECTED), replace="in.csv")
    assert trees.import_csv(tmp_path / "out.csv", report=None) == 0


@pytest.mark.parametrize("saved", ["5/1/24 14:30", "01.05.2024 14:30:12", "1 May 2024 2:30 PM"])
def test_dates_that_a_spreadsheet_rewrote_are_the_same(saved, bring):
    bring(table(FIRST, date="2024-05-01T14:30:12Z"))
    assert bring(table(FIRST, date=saved)).added == 0


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("numbered", "shared"), [(False, 3), (True, 1)])
def test_exports_that_overlap(order, numbered, shared, bring):
    rows = [
        f"{n},{row}" for n, row in enumerate([*ROWS, "Birch,Elm", "Cedar,Alder", "Birch,Alder"])
    ]
    header = "vote_id,winner,loser" if numbered else "row,winner,loser"
    early, late = (" / ".join([header, *part[::order]]) for part in (rows[:6], rows[6 - shared :]))
    assert [bring(text).added for text in (early, late, early, late)] == [6, 3, 0, 0]


def test_one_persons_file_after_everybodys(bring):
    rows = [f"{judge},{row}" for judge in ("Ann", "Bo", "Cy") for row in ROWS[:2]]
    bring(" / ".join(["judge,winner,loser", *rows]), "all.csv")
    assert bring(table(ROWS[:2], judge="Bo"), "bo.csv").added == 0


@pytest.mark.parametrize("judges", [[""], ["Ann"], ["Ann", "Bo", "Cy"]])
def test_fresh_answers_about_the_same_few_items_all_count(judges, bring, trees):
    rng, names = random.Random(0), [item["name"] for item in trees.space]
    for week in range(6):
        rows = [",".join([rng.choice(judges), *rng.sample(names, 2)]) for _ in range(40)]
        result = bring(" / ".join(["judge,winner,loser", *rows]), f"{week}.csv")
        assert (result.added, result.warned) == (40, "")


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_a_studys_own_export_adds_nothing(name, bring, trees, tmp_path):
    bring(table(FIRST, judge="j1", date="2024-05-01"))
    for study in trees, Study({"gain": Float(0, 1)}, "random"):
        study.tell(study.ask(), "a")
        study.tell(study.ask_gallery(3, rater="Bo"), [2, 0])
        study.export_csv(tmp_path / name)
        for _ in range(2):
            assert study.import_csv(tmp_path / name, report=None) == 0
            study.tell(study.ask(), "tie")


def test_an_export_that_was_edited(bring, trees, tmp_path):
    for row in FIRST:
        trees.add(*row.split(","), "a")
    trees.export_csv(tmp_path / "out.csv")
    text = (tmp_path / "out.csv").read_text()
    with pytest.raises(PabboError, match="corrected copy of the study's own answers"):
        bring(text.replace("Birch,Cedar,a", "Birch,Cedar,b"))
    assert [bring(f"{text}Birch,Elm,a").added for _ in range(2)] == [1, 0]


def test_another_persons_export_with_the_studys_answers_in_another_order(bring, trees):
    for row in FIRST:
        trees.add(*row.split(","), "a")
    with pytest.raises(PabboError, match=r"repeats the study's own answers.*rater="):
        bring(" / ".join(["a.name,b.name,answer", *(f"{row},a" for row in FIRST[::-1])]))


def test_an_import_that_an_earlier_release_stored(bring, trees, tmp_path):
    study = Study(trees.space, "random", path=tmp_path / "s.db")
    bring(table(FIRST), study=study)
    with closing(sqlite3.connect(study.path)) as database, database:
        database.execute("UPDATE log SET record = json_remove(record, '$.file')")
    study = Study.open(study.path)
    with pytest.raises(PabboError, match="repeats import 1"):
        bring(table(FIRST, email="a@x.org"), study=study)
    assert "replace='import 1'" in bring(table(CORRECTED), study=study).warned
    assert bring(table(CORRECTED), study=study, replace="import 1").pairs == CORRECTED_PAIRS


def test_at_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    files = {
        "trees.csv": "name / Alder / Birch / Cedar / Douglas / Elm",
        "first.csv": table(FIRST, judge="j1"),
        "fixed.csv": table(CORRECTED, judge="j1"),
        "worst.csv": "a,b,c,d,best,worst / Alder,Birch,Cedar,Elm,b,d",
        "ugly.csv": "a,b,uglier / Alder,Elm,a",
        "keys.txt": "undo",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text.replace(" / ", "\n"))
    (tmp_path / "none.txt").touch()

    def ask(*flags, keys="none.txt"):
        with (tmp_path / keys).open() as piped:
            monkeypatch.setattr("sys.stdin", piped)
            return main(["ask", "s.db", *flags]), "".join(capsys.readouterr())

    ask("--items", "trees.csv", "--id", "name", "--strategy", "random", "--add", "first.csv")
    status, output = ask("--add", "fixed.csv")
    assert status == 2 and "--replace" in output
    _, output = ask("--add", "fixed.csv", "--replace", "first.csv")
    assert "Added 5 comparisons from fixed.csv in place of 5. Read as duels" in output
    assert "Undone: an imported answer" in ask("--add", "worst.csv", keys="keys.txt")[1]
    assert len(Study.open("s.db").history) == 5
    assert "--picks" in ask("--add", "ugly.csv")[1]
    ask("--add", "ugly.csv", "--picks", "worse", "--add-rater", "Bo")
    last = Study.open("s.db").history[-1]
    assert (last.answer, last.rater) == ("b", "Bo")
