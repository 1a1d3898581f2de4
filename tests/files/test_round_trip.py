"""Random answers, written in every layout and format, come back as the same comparisons."""

import csv
import json
import random
from collections import Counter
from itertools import combinations

import openpyxl
import pytest

from pabbo import Items, Study

NAMES = ["Alder", "Red Oak", "Oak", "Café", "elm-2", "Fir", "Yew", "Lime", "Ash", "Box", "Teak"]
ORDINALS = ["first", "second", "third", "fourth"]


# Each kind of answer gives the options that were shown their marks, and says which pairs follow.
def duel(rng):
    return dict(zip(rng.sample(NAMES, 2), rng.choice([(1, 0), (0, 1), (1, 1)]), strict=True))


def win(rng):
    return dict(zip(rng.sample(NAMES, 2), rng.choice([(1, 0), (0, 1)]), strict=True))


def pick(rng):
    return dict(zip(rng.sample(NAMES, 4), rng.sample([1, 0, 0, 0], 4), strict=True))


def best_worst(rng):
    return dict(zip(rng.sample(NAMES, 4), rng.sample([1, 0, 0, -1], 4), strict=True))


def ranking(rng):
    return dict(zip(rng.sample(NAMES, 4), rng.sample(range(-4, 0), 4), strict=True))


def tied_ranking(rng):
    return {name: -rng.randint(1, 6) for name in rng.sample(NAMES, rng.randint(3, 11))}


def implied(marks):
    for a, b in combinations(sorted(marks, key=marks.get, reverse=True), 2):
        if marks[a] != marks[b]:
            yield a, b
        elif marks[a] != 0:
            yield frozenset([a, b])


# Each layout writes the rows of one answer.
def ordered(marks):
    return sorted(marks, key=marks.get, reverse=True)


def sides(first, second, column, *spellings):
    def write(marks, _):
        (a, left), (b, right) = marks.items()
        verdict = spellings[0 if left > right else 1 if left < right else 2].format(a=a, b=b)
        return [{first: a, second: b, column: verdict}]

    return write


def numbers(*columns):
    def write(marks, _):
        tied = len(set(marks.values())) == 1
        counts = [0, 0, 1] if tied and len(columns) == 5 else [*marks.values(), 0]
        return [dict(zip(columns, [*marks, *counts], strict=False))]

    return write


def wide(**columns):
    def write(marks, _):
        shown = {f"Item{place}": name for place, name in enumerate(marks, start=1)}
        return [shown | {column: cell(marks) for column, cell in columns.items()}]

    return write


def long(**columns):
    return lambda marks, task: [
        {"task": task, "tree": name} | {column: cell(mark) for column, cell in columns.items()}
        for name, mark in marks.items()
    ]


def ranks_beside(marks, _):
    ranks = {f"rank_{place}": -mark for place, mark in zip("abcd", marks.values(), strict=True)}
    return [dict(zip("abcd", marks, strict=True)) | ranks]


def in_one_cell(marks, _):
    tiers = [[n for n in marks if marks[n] == m] for m in sorted(set(marks.values()), reverse=True)]
    return [{"ranking": " > ".join(map(" = ".join, tiers))}]


def survey(marks, _):
    tied = len(set(marks.values())) == 1
    return [{f"{' or '.join(sorted(marks))}?": "No preference" if tied else ordered(marks)[0]}]


LAYOUTS = {
    "winner and loser": (
        win,
        lambda m, _: [dict(zip(["winner", "loser"], ordered(m), strict=True))],
    ),
    "side": (duel, sides("left", "right", "choice", "left", "right", "tie")),
    "name": (duel, sides("item1", "item2", "preferred", "{a}", "{b}", "same")),
    "signs": (duel, sides("model_a", "model_b", "verdict", "A>B", "B>>A", "A=B")),
    "words": (duel, sides("a", "b", "answer", "Response A", "{b} is much better", "Both good")),
    "home": (duel, sides("home", "away", "result", "H", "A", "D")),
    "opponent": (duel, sides("team", "opponent", "result", "W", "L", "D")),
    "flag": (win, sides("left", "right", "left_won", "TRUE", "FALSE")),
    "wins": (duel, numbers("p1", "p2", "win1", "win2", "tied")),
    "losses": (duel, numbers("player", "opponent", "win", "loss", "tie")),
    "scores": (duel, numbers("home", "away", "home_goals", "away_goals")),
    "gallery": (pick, wide(choice=lambda m: ordered(m)[0])),
    "best-worst": (best_worst, wide(best=lambda m: ordered(m)[0], worst=lambda m: ordered(m)[-1])),
    "ranks beside": (ranking, ranks_beside),
    "menu": (pick, lambda m, _: [{"options": "|".join(m), "choice": ordered(m)[0]}]),
    "chosen": (pick, long(chosen=int)),
    "flags": (best_worst, long(best=lambda m: int(m > 0), worst=lambda m: int(m < 0))),
    "plus and minus": (best_worst, long(choice=int)),
    "ranks": (tied_ranking, long(rank=abs)),
    "places": (ranking, lambda m, _: [dict(zip(ORDINALS, ordered(m), strict=True))]),
    "cell": (tied_ranking, in_one_cell),
    "grid": (tied_ranking, lambda m, _: [{f"Rank [{name}]": -m[name] for name in m}]),
    "survey": (duel, survey),
}


def save(path, rows, rng):
    header = list(dict.fromkeys(name for row in rows for name in row))
    rng.shuffle(header)
    cells = [header, *([row.get(name, "") for name in header] for row in rows)]
    if path.suffix == ".jsonl":
        path.write_text("\n".join(map(json.dumps, rows)))
    elif path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in cells:
            book.active.append(row)
        book.save(path)
    else:
        with path.open("w", encoding=rng.choice(["utf-8-sig", "utf-16"]), newline="") as file:
            csv.writer(file, delimiter=rng.choice(",;\t")).writerows(cells)


def held(study):
    found = Counter()
    for each in study.history:
        a, b = each.a["name"], each.b["name"]
        found[each.rater, {"a": (a, b), "b": (b, a)}.get(each.answer, frozenset([a, b]))] += 1
    return found


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("seed", "suffix"), [(0, ".csv"), (1, ".csv"), (2, ".jsonl"), (3, ".xlsx")]
)
def test_random_answers_come_back_and_count_once(layout, seed, suffix, tmp_path):
    rng, (draw, write) = random.Random(f"{layout} {seed}"), LAYOUTS[layout]
    answers = [(rng.choice(["Ann", "Bo"]), draw(rng)) for _ in range(rng.randint(1, 10))]
    rows = [
        row | {"rater": rater, "date": f"2024-05-{task + 10}"}
        for task, (rater, marks) in enumerate(answers)
        for row in write(marks, task)
    ]
    save(file := tmp_path / f"answers{suffix}", rows, rng)
    study, copy = (Study(Items([{"name": n} for n in NAMES], "name"), "random") for _ in range(2))
    study.import_csv(file, report=None)
    study.export_csv(export := tmp_path / "export.csv")
    copy.import_csv(export, report=None)
    for each in study, copy:
        assert [each.import_csv(again, report=None) for again in (file, export)] == [0, 0]
        assert held(each) == Counter((r, pair) for r, marks in answers for pair in implied(marks))
        assert each.answered == len(answers)
