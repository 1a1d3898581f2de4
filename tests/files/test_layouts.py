"""Tables as other tools write them. Each is read rightly, or a message names the column."""

import csv
import json

import pytest

from pabbo import Float, Items, PabboError, Study

HOME = "home,away,result / Alder,Birch,{} / Cedar,Alder,{} / Birch,Cedar,{}"
LONG = "respondent,task,name,{} / r1,1,Alder,{} / r1,1,Birch,{} / r1,1,Cedar,{}"
THREE = "A>B A>C B>C"

READ = {
    "best and worst": (
        "Item1,Item2,Item3,Item4,BestItem,WorstItem / Alder,Birch,Cedar,Douglas,Birch,Douglas",
        "A>D B>A B>C B>D C>D",
    ),
    "most and least by place": ("o1,o2,o3,Most,Least / Alder,Birch,Cedar,1,3", THREE),
    "worst alone": ("a,b,c,least_liked / Alder,Birch,Cedar,c", "A>C B>C"),
    "best and worst flags": (LONG.format("best,worst", "1,0", "0,0", "0,1"), THREE),
    "best and worst signs": (LONG.format("choice", 1, 0, -1), THREE),
    "best and worst words": (LONG.format("answer", "Best", "", "Worst"), THREE),
    "best and worst in each row": (LONG.format("best,worst", *["Alder,Cedar"] * 3), THREE),
    "longer names of flags": (LONG.format("chosen_best,chosen_worst", "x,", ",", ",x"), THREE),
    "not available": (
        "task,name,available,chosen / 1,Alder,1,0 / 1,Birch,1,1 / 1,Cedar,0,0",
        "B>A",
    ),
    "the task's number on a row not offered": (
        "task,name,avail,chosen / 1,Alder,1,0 / ,Birch,1,1 / 2,Elm,0,0 / ,Cedar,1,1 / ,Alder,1,0",
        "B>A C>A",
    ),
    "not available, in one row": (
        "alt1,alt2,alt3,av_1,av_2,av_3,choice / Alder,Birch,Cedar,1,1,0,Birch",
        "B>A",
    ),
    "invalid": (
        "Vote ID,Winner Text,Loser Text,Valid / 1,Alder,Birch,TRUE / 2,Birch,Alder,FALSE"
        " / 3,Birch,Alder,FALSE",
        "A>B",
    ),
    "excluded": ("winner,loser,is_excluded / Alder,Birch, / Oak,Alder,x", "A>B"),
    "wins and losses": (
        "player,opponent,win,loss,tie / Alder,Birch,2,0,1 / Alder,Cedar,2,1,0 / Birch,Cedar,1,2,0",
        "A=B A>B A>B A>C A>C B>C C>A C>B C>B",
    ),
    "opponent first": ("opponent,team,wins,losses / Birch,Alder,2,1", "A>B A>B B>A"),
    "won and lost": ("a,b,won,lost / Alder,Birch,1,2", "A>B B>A B>A"),
    "W, L and D": (
        "team,opponent,result / Alder,Birch,W / Alder,Cedar,L / Birch,Cedar,D",
        "A>B B=C C>A",
    ),
    "both sides' rows": ("team,opponent,result / Alder,Birch,W / Birch,Alder,L", "A>B"),
    "only losses": ("team,opponent,result / Alder,Birch,L", "B>A"),
    "A is away": (HOME.format("home", "A", "draw"), "A>B A>C B=C"),
    "A and B at home": (HOME.format("A", "B", "tie"), "A>B A>C B=C"),
    "an opponent in each match": ("match,name,opponent,won / 1,Alder,Elm,0", "E>A"),
    "H, A and D": (HOME.format("H", "A", "D"), "A>B A>C B=C"),
    "1, 2 and X": (HOME.format("1", "2", "X"), "A>B A>C B=C"),
    "scores in a cell": (HOME.format("2-1", "0:3", "1-1"), "A>B A>C B=C"),
    "scores": (
        "home_team,away_team,home_score,away_score / Alder,Birch,2,1 / Alder,Cedar,0,0"
        " / Elm,Cedar,,",
        "A=C A>B",
    ),
    "chess": ("White,Black,Result / Alder,Birch,0-1 / Alder,Cedar,½-½", "A=C B>A"),
    "a tie beside the winner": ("a,b,winner,tie / Alder,Birch,,1 / Alder,Elm,b,0", "A=B E>A"),
    "halves alone": ("p1,p2,win1,win2 / Alder,Birch,0.5,0.5", "A=B"),
    "choice id": (
        "choice_id,name,chosen / 1,Alder,0 / 1,Birch,1 / 2,Alder,1 / 2,Cedar,0",
        "A>C B>A",
    ),
    "an id that is the person": (
        "id,task,name,chosen / 1,1,Alder,1 / 1,1,Birch,0 / 2,1,Cedar,1 / 2,1,Elm,0",
        "A>B C>E",
    ),
    "a vote's id": (
        "vote_id,left,right,winner / 1,Alder,Birch,right / 2,Elm,Birch,left",
        "B>A E>B",
    ),
    "counted from 0": ("item0,item1,item2,choice / Alder,Birch,Cedar,0", "A>B A>C"),
    "a middle option": ("left,middle,right,choice / Alder,Birch,Cedar,middle", "B>A B>C"),
    "a third option": ("first,second,third,winner / Alder,Birch,Cedar,Birch", "B>A B>C"),
    "places": ("first,second,third / Alder,Birch,Cedar", THREE),
    "1st and 2nd": ("3rd choice,1st choice,2nd choice / Cedar,Alder,Birch", THREE),
    "numbered places": ("rank_1,rank_2,rank_3 / Alder,Birch,Cedar / Elm,Alder,", f"{THREE} E>A"),
    "best, middle and worst": ("best,middle,worst / Alder,Birch,Cedar", THREE),
    "a rank beside each": ("a,b,c,rank_a,rank_b,rank_c / Cedar,Alder,Birch,3,1,2", THREE),
    "tied ranks": (LONG.format("rank", 1, 2.5, 2.5), "A>B A>C B=C"),
    "ordinal ranks": (LONG.format("place", "1st", "2nd", "3rd"), THREE),
    "one list": ("name,rank / Birch,2 / Alder,1 / Cedar,3 / Elm,NA", THREE),
    "ranks under the items": ("who,Alder,Birch,Cedar / Ann,1.0,2.0,3.0", THREE),
    "ties that look like a header": (
        "Time,Alder or Birch?,Alder or Elm? / 9:00,Birch,Elm / 9:05,No preference,No preference",
        "A=B A=E B>A E>A",
    ),
    "ranks in a form": (
        "Rank them [Alder],Rank them [Birch],Rank them [Elm] / 1,1,3",
        "A=B A>E B>E",
    ),
    "a ranking in a cell": ("who,order / Ann,Alder > Birch = Cedar", "A>B A>C B=C"),
    "a list in a cell": ('who,ranking / Ann,"Alder;Birch;Cedar;"', THREE),
    "options in a cell": ("shown,best,worst / Alder|Birch|Cedar,Alder,Cedar", THREE),
    "options in a JSON list": (
        '{"options": ["Alder", "Birch", "Elm"], "choice": "Elm"}',
        "E>A E>B",
    ),
    "JSON by columns": ('{"winner": {"0": "Alder"}, "loser": {"0": "Elm"}}', "A>E"),
    "names run together": ("ITEM1,ITEM2,ITEM3,BESTITEM,WORSTITEM / Alder,Birch,Cedar,1,3", THREE),
    "a row for none": ("task,name,chosen / 1,Alder,1 / 1,Birch,0 / 1,None,0", "A>B"),
    "one side's wins and losses": ("a,b,a_win,a_loss / Alder,Birch,1,2", "A>B B>A B>A"),
    "counts under W, L and D": ("player,opponent,W,L,D / Alder,Birch,1,1,1", "A=B A>B B>A"),
    "host and guest": ("host,guest,result / Alder,Birch,A", "B>A"),
    "wording": (
        "ResponseId,left,right,choice / Response ID,Left tree,Right tree,Which do you prefer?"
        " / R_1,Alder,Birch,left",
        "A>B",
    ),
    "wording under short names": (
        "Q1,Q2,Q3 / Option A,Option B,Which do you prefer? / Alder,Birch,B",
        "B>A",
    ),
    "wording of a long table": (
        "task,name,chosen / Number of the task,Tree shown,Did you choose it? / 1,Alder,1 / 1,Elm,0",
        "A>E",
    ),
    "options in the wording": (
        'ResponseId,Q1,Q2 / Response ID,Alder or Birch?,"Pick one: Alder, Cedar or Elm"'
        ' / "{""ImportId"":""_recordId""}","{""ImportId"":""QID1""}","{""ImportId"":""QID2""}"'
        " / R_1,Birch,Elm / R_2,No preference,",
        "A=B B>A E>A E>C",
    ),
    "sold out": ("task,name,sold_out,chosen / 1,Alder,no,0 / 1,Birch,no,1 / 1,Elm,yes,0", "B>A"),
    "out of stock": (
        "task,name,out_of_stock,chosen / 1,Alder,0,0 / 1,Birch,0,1 / 1,Elm,1,0",
        "B>A",
    ),
    "liked and disliked": ("item1,item2,item3,liked,disliked / Alder,Birch,Cedar,a,c", THREE),
    "a question for the loser": ("left,right,Which is worse? / Alder,Birch,Alder", "B>A"),
    "liked least": ("left,right,Which tree do you like least? / Alder,Birch,left", "B>A"),
    "not preferred": ("left,right,Which do you NOT prefer? / Alder,Birch,left", "B>A"),
    "a question about anything": ("a,b,Which of the trees is better? / Alder,Birch,a", "A>B"),
    "flags beside each": ("a,b,c,chosen_a,chosen_b,chosen_c / Alder,Birch,Elm,0,0,1", "E>A E>B"),
    "ranks from the best": ("Rank (1 = best) [Alder],Rank (1 = best) [Elm] / 1,2", "A>E"),
    "least preferred": ("left,right,least_preferred / Alder,Birch,left", "B>A"),
    "less preferred": ("left,right,less_preferred / Alder,Birch,left", "B>A"),
    "numbered sides": ("a,b,choice / Alder,Birch,Option 1 / Alder,Elm,Image 2", "A>B E>A"),
    "arrow keys": ("a,b,response / Alder,Birch,ArrowLeft / Alder,Elm,ArrowRight", "A>B E>A"),
    "words for no answer": (
        "a,b,choice / Alder,Birch,1 / Alder,Elm,2 / Elm,Birch,-99 / Elm,Birch,No answer",
        "A>B E>A",
    ),
    "an unfinished game": ("White,Black,Result / Alder,Birch,1-0 / Alder,Elm,*", "A>B"),
    "did not finish": (LONG.format("rank", 1, 2, "DNF"), "A>B"),
    "ranks in words": (LONG.format("rank", "1st choice", "2nd choice", "Rank 3"), THREE),
    "places in a form": ("Rank them [1st],Rank them [2nd] / Birch,Alder", "B>A"),
    "a short ballot": ("1st,2nd,3rd / Elm,Birch,undervote / Alder,Birch,Cedar", f"{THREE} E>B"),
    "options in the heading": ("Timestamp,Alder vs Birch / 2024-05-01 10:00,Birch", "B>A"),
}


@pytest.mark.parametrize(("text", "pairs"), READ.values(), ids=READ)
def test_tables_that_are_read_without_a_doubt(text, pairs, bring):
    result = bring(text)
    assert (result.pairs, result.warned) == (pairs, "")
    assert bring(text).added == 0


@pytest.mark.parametrize(
    ("pair", "spellings"),
    [
        ("A>B", "A>B|A >> B|B<A|[[A>B]]|Response A|Assistant A|A is much better|B is worse"),
        ("A>B", "Alder is a bit better|Alder > Birch|A (slightly better)|A_better|Left image"),
        (
            "B>A",
            "B>A|A<B|response_b|Strongly prefer B|B is better than A|Birch wins.|I prefer Birch",
        ),
        ("A=B", "A=B|A~=B|About the same|Both are equally good|tie (bothbad)|No preference"),
        ("A=B", "Neither is good|A and B are equal|both_bad|Equally preferred"),
        ("A?B", "Can't tell|I don't know|Not sure"),
    ],
)
def test_answers_in_words(pair, spellings, bring):
    rows = [f"Alder,Birch,{spelling}" for spelling in spellings.split("|")]
    result = bring(" / ".join(["a,b,answer", *rows]))
    assert result.added == len(rows)
    assert result.pairs.split() == ([] if "?" in pair else [pair] * len(rows))


@pytest.mark.parametrize(
    "answer", ["A is not better", "not A", "A or B", "A>C", "A>A", "good", "-1", "3", "A?", "L"]
)
def test_words_that_are_not_understood_are_refused(answer, bring):
    with pytest.raises(PabboError, match=r"line 2: Unknown answer .* in 'answer'"):
        bring(f"a,b,answer / Alder,Birch,{answer}")


@pytest.mark.parametrize(
    "text",
    [
        "school1,school2,win1,win2 / Alder,Birch,1,0 / Alder,Cedar,NA,NA / Birch,Cedar,0,1",
        "a,b,winner / Alder,Birch,a / Alder,Cedar, / Birch,Cedar,b",
        "winner,loser / Alder,Birch / ,Cedar / Cedar,Birch",
        "a,b,a_won / Alder,Birch,1 / Alder,Cedar, / Birch,Cedar,0",
        "a,b,c,answer / Alder,Birch,,a / Alder,Cedar,Elm,n/a / Birch,,Cedar,c",
    ],
)
def test_a_row_without_an_answer_is_counted(text, bring):
    result = bring(text)
    assert result.pairs == "A>B C>B"
    assert "2 answers, no named rater, 1 row skipped (1 row had no answer: line 3)" in result.line


def test_a_task_with_nothing_chosen(bring):
    result = bring("task,name,chosen / 1,Alder,1 / 1,Birch,0 / 2,Alder,0 / 2,Cedar,0")
    assert result.pairs == "A>B" and "2 rows had no answer: lines 4, 5" in result.line


def test_a_rank_of_zero(bring, trees):
    tasks = {1: [1, 2, 3, 0, 0], 2: [0, 1, 2, 3, 0]}
    ranks = [(task, *each) for task in tasks for each in zip(trees.space, tasks[task], strict=True)]
    result = bring(" / ".join(["task,name,rank", *(f"{t},{o['name']},{r}" for t, o, r in ranks)]))
    assert result.pairs == "A>B A>C B>C B>C B>D C>D"
    assert "0 in 'rank' was read as not ranked" in result.warned


def test_ranks_from_zero(bring):
    result = bring(LONG.format("rank", 0, 1, 2))
    assert result.pairs == THREE and "0 in 'rank' was read as the best" in result.warned


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        ("reversed", "0,1"),
        ("gültig", "ja,nein"),
        ("status", "approved,rejected"),
        ("attention_check", "pass,fail"),
        ("timed_out", "FALSE,TRUE"),
        ("is_test_user", "no,yes"),
        ("question", "sweeter,more bitter"),
        ("margin", "0.5,-2"),
        ("confidence", "80%,10%"),
        ("valid", "ok,doubtful"),
        ("runner_up", "Elm,Douglas"),
        ("order", "AB,BA"),
        ("deleted_at", "2024-05-01,"),
        ("prompt", "Which is better?,Which is worse?"),
        ("num", "3,7"),
        ("swapped_id", "1,0"),
        ("user_banned", "0,1"),
        ("catch_trial", "0,1"),
        ("order_inverted", "0,1"),
        ("withdrawn_date", ",2024-05-01"),
        ("superseded_by_id", ",7"),
        ("user_type", "human,bot"),
        ("study_id", "safer,duller"),
        ("prompt", "Pick the ugliest,Pick the ugliest"),
        ("question", "Which of these looks more lively?,Which of these looks more dreary?"),
    ],
)
def test_a_column_that_may_matter_is_named(column, cells, bring):
    first, second = cells.split(",")
    result = bring(f"winner,loser,{column} / Alder,Birch,{first} / Alder,Cedar,{second}")
    assert f"Not used: {column!r}" in result.warned
    assert result.line.endswith(f"Not used: {column!r}.")


def test_harmless_columns_are_only_listed(bring):
    result = bring(
        "id,judge,a,b,answer,Date,response_time,comment,empty / 7,Mara,Alder,Birch,a,1/2/24,1.5,ok,"
        " / 9,Bo,Alder,Elm,b,1/3/24,0.7,hard,"
    )
    assert result.warned == ""
    assert result.line.partition("in.csv")[2] == (
        ". Read as duels of 'a' and 'b', with the winner in 'answer': 2 answers, 2 raters, "
        "0 rows skipped. Not used: 'id', 'Date', 'response_time', 'comment' and 'empty'."
    )


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("a,b,winner,loser / Alder,Birch,Alder,Alder", "No row has"),
        ("a,b,winner,rejected / Alder,Birch,Alder,0", "Not used: 'rejected'"),
        ("a,b,answer,winner / Alder,Birch,a,Birch", "Not used: 'winner'"),
        ("winner,loser,result / Alder,Birch,void / Alder,Elm,draw", "Not used: 'result'"),
        ("p1,p2,win1,win2 / Alder,Birch,, / Alder,Elm,0,0", "No row has"),
        ("p1,p2,win1,win2 / Alder,Birch,NA,1 / Alder,Elm,0,1", "'win1' has no value, as in line 2"),
        ("winner,loser,valid / Alder,Elm,1 / Alder,Elm,0 / Alder,Elm,", "'valid' is empty"),
        (
            "task,name,chosen,left_over / 1,Alder,1,3 / 1,Elm,0,0 / 2,Birch,1,2 / 2,Elm,0,0",
            "Not used: 'left_over'",
        ),
    ],
)
def test_other_doubts(text, doubt, bring):
    assert doubt in bring(text).warned


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("who,Alder,Birch,Cedar / Ann,5,3,4", "ranks or ratings"),
        ("tree,Alder,Birch / Alder,0,2 / Birch,1,0", "no column 'a.name'"),
        ("player,opponent,win,loss / Oak,Elm,2,1", "items were found in 'opponent'"),
        ("item1,item2,item3 / Alder,Birch,Cedar", "no column 'answer'"),
        ("first,second,third / Alder,Birch,Alder", "line 2: An option has two places"),
        ("a,b,c,answer / Alder,Birch,Cedar,a / Alder,Birch,,c", "line 3: .* was not shown"),
        ("winner,loser,note / Oak,Pine,is it so? / Alder,Elm,a fine pair", "line 2: .* 'Oak'"),
        ("rank,name,utility,deviation / 1,Alder,0.5,1 / 2,Elm,0.1,1", "a study's scores"),
        ('{"winner": "Alder", "loser": "Oak"}', "record 1: The table has no item"),
        ('{"winner": "Alder", "loser": "Elm"} / {"winner": ', "line 2, is not valid JSON"),
        ('{"winner": "Alder", "winner": "Elm"}', "'winner' twice"),
    ],
)
def test_what_is_refused(text, cause, bring, trees):
    with pytest.raises(PabboError, match=cause):
        bring(text)
    assert trees.history == []


@pytest.mark.parametrize(
    ("text", "better", "worse"),
    [
        ("left,right,Which is uglier? / Alder,Elm,left / Birch,Elm,tie", "A>E B=E", "B=E E>A"),
        ("left,right,Which is nicer? / Alder,Elm,Alder", "A>E", "E>A"),
        ("left,right,Welcher ist hässlicher? / Alder,Elm,left", "A>E", "E>A"),
        ("left,right,chosen_as_ugly / Alder,Elm,left", "A>E", "E>A"),
        ("left,right,Which is better avoided? / Alder,Elm,left", "A>E", "E>A"),
        ("left,right,Q3 / Alder,Elm,left", "A>E", "E>A"),
        ("a,b,choice / Left,Right,Which is the duller? / Alder,Elm,a", "A>E", "E>A"),
        ("a,b,least_expensive / Alder,Elm,a", "A>E", "E>A"),
        ("a,b,penalty_points_a,penalty_points_b / Alder,Elm,2,1", "A>E", "E>A"),
        ("a,b,a_chosen_to_go / Alder,Elm,1", "A>E", "E>A"),
        ("id,Which would you remove: Alder or Elm? / 1,Alder", "A>E", "E>A"),
        ("id,Which is less bitter: Alder or Elm? / 1,Alder", "A>E", "E>A"),
        ("Rank (1 = worst) [Alder],Rank (1 = worst) [Elm] / 1,2", "A>E", "E>A"),
        ("Rank (2 = best) [Alder],Rank (2 = best) [Elm] / 1,2", "A>E", "E>A"),
        ("who,ugliness / Ann,Alder > Elm", "A>E", "E>A"),
        ("a,b,c,ugliest / Alder,Birch,Cedar,a", "A>B A>C", "B>A C>A"),
        ("a,b,c,Most bitter,Least bitter / Alder,Birch,Cedar,a,c", THREE, "B>A C>A C>B"),
        (LONG.format("ugliest", 1, 0, 0), "A>B A>C", "B>A C>A"),
        (LONG.format("most_odd,least_odd", "1,0", "0,0", "0,1"), THREE, "B>A C>A C>B"),
    ],
)
def test_a_heading_that_is_not_known_is_never_guessed_at(text, better, worse, bring, trees):
    with pytest.raises(PabboError, match=r"which way does .* run.*picks='better'.*picks='worse'"):
        bring(text)
    assert bring(text, picks="better").pairs == better
    assert bring(text, study=Study(trees.space, "random"), picks="worse").pairs == worse


@pytest.mark.parametrize("header", ["a,b,answer", "a,b,Which is worse?", "winner,loser,comment"])
def test_picks_may_be_given_for_a_known_heading(header, bring):
    assert bring(f"{header} / Alder,Elm,a", picks="worse").pairs == "E>A"


def test_picks_does_not_turn_a_known_question_round_with_an_unknown_one(bring):
    text = "Which is better: Alder or Elm?,Which is uglier: Birch or Elm? / Alder,Birch"
    with pytest.raises(PabboError, match="would turn round"):
        bring(text, picks="worse")


def test_an_item_against_itself_is_skipped_and_named(bring):
    result = bring("winner,loser / Alder,alder / Alder,Elm")
    assert result.pairs == "A>E" and "1 row compared an option with itself: line 2" in result.line


def test_raters_in_two_spellings_are_one(bring, trees):
    result = bring("judge,winner,loser / Mara,Alder,Birch / MARA,Alder,Cedar")
    assert "1 rater" in result.line
    bring("judge,winner,loser / mara,Elm,Birch", "more.csv")
    assert [each.rater for each in trees.history] == ["Mara"] * 3


@pytest.mark.parametrize("filling", ["word ", "x = 1; y = 2;\n"])
def test_a_very_long_cell(filling, bring):
    limit, cell = csv.field_size_limit(), filling * (200_000 // len(filling))
    result = bring(f'winner,loser,transcript / Alder,Birch,"{cell}" / Elm,Birch,short')
    assert (result.pairs, result.warned) == ("A>B E>B", "")
    assert csv.field_size_limit() == limit


@pytest.mark.parametrize("name", ["in.json", "in.txt"])
def test_json(name, bring):
    records = [
        {"model_a": "Alder", "model_b": "Birch", "winner": "model_a", "chat": [{"role": "user"}]},
        {"winner": None, "model_a": "Alder", "model_b": "Elm"},
        {"model_a": "Alder", "model_b": "Cedar", "winner": "tie", "meta": {"valid": True}},
    ]
    lines = "\n".join(map(json.dumps, records))
    for text in lines, json.dumps(records, indent=1), json.dumps({"version": 2, "votes": records}):
        result = bring(text, name)
        assert result.pairs == "A=C A>B" and "no answer: record 2" in result.line


def test_nested_json_names_parameters(bring):
    study = Study({"gain": Float(0, 9)}, "random")
    assert (
        bring('{"a": {"gain": 1.5}, "b": {"gain": 7}, "answer": "b"}', study=study).pairs == "7>1"
    )


def test_items_named_by_a_path(bring):
    files = ["a.jpg", "b b.jpg", "cats/c.jpg", "dogs/c.jpg"]
    study = Study(Items([{"file": name} for name in files], "file"), "random")
    result = bring(
        "left,right,winner / static/images/a.jpg,https://example.org/b%20b.JPG?size=2,a.jpg"
        r" / C:\pets\dogs\c.jpg,./a.jpg,left",
        study=study,
    )
    assert (result.pairs, result.warned) == ("a>b d>a", "")
    with pytest.raises(PabboError, match=r"'c.jpg' fits 'cats/c.jpg' and 'dogs/c.jpg'"):
        bring("winner,loser / a.jpg,c.jpg", study=study)
    with pytest.raises(PabboError, match="no item whose file is 'birds"):
        bring("winner,loser / a.jpg,birds/c.jpg", study=study)
    assert (
        "all taken for 'a.jpg'" in bring("winner,loser / old/a.jpg,new/a.jpg", study=study).warned
    )


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("task,item,best,worst / 1,4,1,0 / 1,0,0,0 / 1,2,0,1", "0>2 4>0 4>2"),
        ("task,name,alt,chosen / 1,4,1,1 / 1,3,2,0", "4>3"),
        ("player,opponent,win,loss / 3,4,2,1", "3>4 3>4 4>3"),
        ("item1,item2,item3,best,worst / 5,3,4,4,5", "3>5 4>3 4>5"),
        ("judge,first,second,third / 1,4,2,3", "2>3 4>2 4>3"),
    ],
)
def test_items_that_are_numbered(text, pairs, bring):
    study = Study(Items([{"name": number} for number in range(6)], "name"), "random")
    assert bring(text, study=study).pairs == pairs


@pytest.mark.parametrize("ranks", [range(1, 13), [1, 2.5, 2.5, *range(4, 13)]])
def test_a_long_ranking_is_one_answer(ranks, bring, tmp_path):
    items = Items([{"name": f"tree {number}"} for number in range(12)], "name")
    study = Study(items, path=tmp_path / "s.db")
    rows = [f"tree {number},{rank}" for number, rank in enumerate(ranks)]
    assert bring(" / ".join(["name,rank", *rows]), study=study).added == 66
    study = Study.open(study.path)
    assert (study.answered, study.best()) == (1, {"name": "tree 0"})
    assert len(study.undo().options) == 12 and study.history == []
