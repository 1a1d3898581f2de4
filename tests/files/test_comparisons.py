import random
import warnings

import pytest

from pabbo import Choice, Float, Items, PabboError
from pabbo.space import make_space
from pabbo.study.exchange import load_answers

CLAY, TIN, DOOR = "Red Clay", "Tin Roof", "Blue Door"
COFFEES = Items([{"name": name} for name in (CLAY, TIN, DOOR)], "name")
LETTERS = Items([{"name": name} for name in "ABC"], "name")
WINS = [(CLAY, TIN), (DOOR, CLAY)]


@pytest.fixture
def load(tmp_path):
    def load(text, space=COFFEES):
        """Rows are parted by slashes, and R, T and D stand for the coffees."""
        names = {"R": CLAY, "T": TIN, "D": DOOR}
        rows = [[names.get(cell, cell) for cell in row.split(",")] for row in text.split(" / ")]
        (tmp_path / "in.csv").write_text("\n".join(map(",".join, rows)), encoding="utf-8")
        loaded = load_answers(tmp_path / "in.csv", space)
        for doubt in loaded.doubts:
            warnings.warn(doubt, stacklevel=1)
        return loaded.rows

    return load


def results(entries, name="name"):
    """Each as (winner, loser), or else its answer."""
    pairs = [(each.a[name], each.b[name], each.answer) for each in entries]
    return [{"a": (a, b), "b": (b, a)}.get(answer, answer) for a, b, answer in pairs]


LAYOUTS = [
    "winner,loser / R,T / D,R",
    "Candidate Chosen,Candidate Not Chosen / R,T / D,R",
    "chosen,rejected / R,T / D,R",
    "loser_id,winner_id / T,R / R,D",
    "left,right,winner / R,T,left / R,D,Right",
    "left,right,winner / R,T,R / R,D,blue door",
    "left,right,winner,loser / R,T,R,T / R,D,D,R",
    "model_a,model_b,response_a,response_b,winner / R,T,hi,ho,model_a / R,D,hi,ho,model_b",
    "model_a,model_b,winner_model_a,winner_model_b,winner_tie / R,T,1,0,0 / R,D,0,1,0",
    "optionA,optionB,choice / R,T,Option A / R,D,B is better",
    "item1,item2,preferred / R,T,1 / R,D,2",
    "first,second,result / R,T,first / R,D,second",
    "player1,player2,win1,win2 / R,T,1,0 / R,D,0,1",
    "left,right,left_won / R,T,TRUE / R,D,FALSE",
    "a,b,right_won / R,T,0 / R,D,1",
    "Image 1,Image 2,Which do you prefer? / R,T,Image 1 / R,D,Image 2",
    "left,right,preferred_coffee,response_time / R,T,R,1.5 / R,D,D,0.7",
    "task,name,selected / 1,R,1 / 1.0,T,0 / 2,R,0 / 2,D,1",
    "left,right,not_chosen / R,T,T / R,D,R",
    "a,b,loser / R,T,b / R,D,a",
    "screen,alt,name,selected / s,1,R,1 / s,2,T,0 / t,1,R,0 / t,2,D,1",
    "champion,challenger,winner / R,T,R / R,D,D",
    "task,name,selected / 1,R,1 / 1,T,0 / 2,R,0 / 2,D,1",
    "choice_set,coffee,chosen / 1,R,yes / 2,R,no / 1,T,no / 2,D,yes",
    "respondent,task,name,choice / ann,1,R,1 / ann,1,T,0 / bo,1,R,0 / bo,1,D,1",
    "question,name,rank / q,R,1 / q,T,2 / r,R,2 / r,D,1",
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_in_any_order_and_case_and_beside_other_columns(layout, load):
    assert results(load(layout)) == WINS
    header, *rows = (row.split(",") for row in layout.split(" / "))
    header = [name.upper() if name.islower() else name for name in header]
    table = [[*header, "Date"], *([*row, "2025-01-05"] for row in rows)]
    for seed in range(5):
        order = random.Random(seed).sample(range(len(table[0])), len(table[0]))
        text = " / ".join(",".join(row[place] for place in order) for row in table)
        assert results(load(f"Tasting,May /  / {text}")) == WINS


@pytest.mark.parametrize(
    "text",
    [
        "left,right,winner / R,T,tie",
        "left,right,winner / R,T,Draw",
        "model_a,model_b,winner / R,T,tie (bothbad)",
        "winner,loser,draw / R,T,true",
        "winner,loser,result / R,T,draw",
        "task,name,selected / 1,R,1 / 1,T,1",
    ],
)
def test_ties(text, load):
    assert results(load(text)) == ["tie"]


def test_parameters_in_other_layouts(load):
    space = make_space({"x1": Float(0, 9), "left": Choice(["hot", "iced"])})
    for text in (
        "x1_left,left_left,x1_right,left_right,winner / 1,hot,2,iced,right",
        "winner x1,winner left,loser x1,loser left / 2,iced,1,hot",
        "task,x1,left,selected / 7,1,hot,0 / 7,2,iced,1",
    ):
        assert results(load(text, space), "x1") == [(2, 1)]
    sugar = make_space({"sugar": Float(0, 30)})
    gallery = load("a.sugar,b.sugar,c.sugar,answer / 3,12,7,c", sugar)
    assert results(gallery, "sugar") == [(7, 3), (7, 12)]
    assert results(load("left,right,winner / 3,12.0,12", sugar), "sugar") == [(12, 3)]


def test_counts_are_used_or_named(load):
    counted = load("a,b,answer,count / R,T,a,5 / R,T,b,1 / R,D,a,0")
    assert results(counted) == [(CLAY, TIN)] * 5 + [(TIN, CLAY)]
    tallied = load("a,b,wins_a,wins_b,ties / R,T,2,1,1")
    assert results(tallied) == [(CLAY, TIN), (CLAY, TIN), (TIN, CLAY), "tie"]
    for name in ("n", "weight", "frequency", "Anzahl", "user_count"):
        with pytest.warns(UserWarning, match=f"Not used: '{name}'"):
            assert len(load(f"a,b,answer,{name} / R,T,a,5 / R,T,b,1")) == 2
    for rows in ("R,T,2.5 / R,D,1", "R,T,1 / R,D,2 / T,D,3", "R,T,0 / R,D,1"):
        with pytest.warns(UserWarning, match="Not used: 'weight'"):
            load(f"winner,loser,weight / {rows}")
    with warnings.catch_warnings(action="error"):
        load("a,b,answer,id,seconds / R,T,a,5,3 / R,T,b,1,8")


def test_raters_and_galleries(load):
    entries = load("worker_id,task,name,selected / 007,1,R,0 / 007,1,T,1 / 007,1,D,0")
    assert results(entries) == [(TIN, CLAY), (TIN, DOOR)]
    assert [(each.rater, each.gallery) for each in entries] == [("007", 1)] * 2
    entries = load("a,b,answer,judge,gallery / R,T,a,,9 / T,D,a,bo, / R,D,a,,9")
    assert [(each.rater, each.gallery) for each in entries] == [(None, 1), (None, 1), ("bo", None)]


@pytest.mark.parametrize(
    "text",
    [
        "option_1,option_2,option_3,choice,rater / R,T,D,D,7.0 / R,T,,R, / R,T,D,tie,7",
        "Option 1,Option 2,Option 3,choice,rater / R,T,D,3,7 / R,T,,Option 1, / R,T,D,same,7",
        "a,b,c,answer,rater / R,T,D,C,7 / R,T,,a, / R,T,D,tie,7",
    ],
)
def test_a_gallery_in_one_row(text, load):
    entries = load(text)
    assert results(entries) == [(DOOR, CLAY), (DOOR, TIN), (CLAY, TIN), "tie", "tie", "tie"]
    assert [each.gallery for each in entries] == [1, 1, None, 2, 2, 2]
    assert [each.rater for each in entries] == ["7", "7", None, "7", "7", "7"]


def test_items_that_are_named_like_sides(load):
    with pytest.raises(PabboError, match="line 2: 'A' in 'answer' could be a side or"):
        load("a,b,answer / B,A,A / C,A,A / B,C,B", LETTERS)
    assert results(load("a,b,answer / B,A,A / C,A,C", LETTERS)) == [("A", "B"), ("C", "A")]
    assert results(load("a,b,answer / B,A,a", LETTERS)) == [("B", "A")]
    numbered = Items([{"name": n} for n in range(4)], "name")
    assert results(load("left,right,winner / 3,1,1 / 0,2,0", numbered)) == [(1, 3), (0, 2)]
    with pytest.raises(PabboError, match="'1' in 'winner' could be a side or"):
        load("left,right,winner / 3,1,1 / 2,3,2", numbered)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("left,right,selected / R,T,0 / R,D,1", "which side 0 and 1 stand for in 'selected'"),
        ("left,right,selected / R,T,1", "which side 0 and 1"),
        ("item1,item2,choice / R,T,1 / R,D,0", "which side 0 and 1"),
        ("left,right,winner / R,T,D", "line 2: Unknown answer 'Blue Door' in 'winner'"),
        ("left,right,winner,choice / R,T,left,right", "give different winners"),
        ("winner,loser / R,Tea", "line 2: The table has no item whose name is 'Tea'"),
        ("left,right,left_not_chosen / R,T,1", "no column 'answer'"),
        ("item1,item2,item3,choice / R,T,D,0", "not the name or the place of just one option"),
        ("name,selected,day / R,1,Mon / T,0,Mon / D,1,Mon", "no column 'a.name'"),
        ("left,right,note / R,T,fine", "no column 'answer'"),
        ("a,b,answer,count / R,T,a,1.5", "'count' is '1.5'"),
        ("a,b,answer,count / R,T,a,999999999999", "limit of [0-9,]+ comparisons"),
        ("task,name,selected / 1,R,1 / 2,T,0", "Each 'task' needs 2 to 300 rows"),
        ("task,name,selected / 1,R,0 / 1,T,0", "'selected' must be 1 for the winner"),
        ("task,name,selected / 1,R,2 / 1,T,1", "'selected' must be 1 for the winner"),
    ],
    ids=lambda value: value[:30],
)
def test_what_cannot_be_read_for_certain_is_refused(text, cause, load):
    with pytest.raises(PabboError, match=cause):
        load(text)
