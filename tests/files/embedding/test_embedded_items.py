"""The forms of `embed=`, and what a study does with the vectors."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from pabbo import Items, PabboError, Study
from pabbo.space.content import COMPONENTS, principal_components
from pabbo.study import proposing

SLOGANS = [
    {"id": 1, "slogan": "fresh green tea", "kind": "hot", "price": 3},
    {"id": 2, "slogan": "stale cake", "kind": "cold", "price": 1},
    {"id": 3, "slogan": "red tea", "kind": "hot", "price": 2},
]


def counts(texts):
    return [[text.count("e"), len(text)] for text in texts]


def numbered(vectors):
    return Items([{"row": row} for row in range(len(vectors))], "row", embed=vectors)


def answered(items, scores, duels, **settings):
    study = Study(items, **settings)
    for _ in range(duels):
        duel = study.ask()
        study.tell(duel, "a" if scores[duel.a["row"]] > scores[duel.b["row"]] else "b")
    return study


@pytest.mark.parametrize("shape", [(200, 40), (30, 300), (2, 5), (50, 1)])
def test_the_components_are_those_of_a_singular_value_decomposition(shape):
    vectors = np.random.default_rng(0).normal(7, 1, shape)
    left, sizes, _ = np.linalg.svd(vectors - vectors.mean(axis=0), full_matrices=False)
    expected = np.abs(left * sizes)[:, : min(COMPONENTS, shape[0] - 1)]
    found = np.abs(principal_components(vectors))
    np.testing.assert_allclose(found / found.max(), expected / expected.max(), atol=1e-8)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_distances_keep_their_proportions_on_the_unit_cube(scale):
    vectors = np.random.default_rng(0).standard_cauchy((40, 5))
    pool = numbered(vectors * scale).domain.pool
    assert 0 <= pool.min() < pool.max() <= 1
    ours, theirs = pdist(pool), pdist(vectors)
    np.testing.assert_allclose(ours / ours.max(), theirs / theirs.max(), atol=1e-3)


def test_every_form_of_the_users_own_vectors_gives_the_same_features():
    vectors = counts([row["slogan"] for row in SLOGANS])
    by_id = {3: vectors[2], "1": vectors[0], 2.0: vectors[1], 9: [0, 0]}
    tables = [Items(SLOGANS, "id", embed=form) for form in (counts, ("Slogan", counts))]
    tables += [Items(SLOGANS, "id", exclude=["slogan"], embed=form) for form in (vectors, by_id)]
    for items in tables:
        assert list(items) == SLOGANS
        assert list(items.parameters) == ["kind", "price", "(content 1)", "(content 2)"]
        np.testing.assert_array_equal(items.domain.pool, tables[0].domain.pool)


def test_a_column_of_a_file_is_read_by_the_default_model(hub):
    lines = [f'{n};"{"red " * (n % 9)}tea,\n{"cake " * (n // 9)}";{n % 5}' for n in range(80)]
    Path("slogans.csv").write_text("\n".join(["id;text;price", *lines, "80;;1"]))
    with pytest.warns(UserWarning, match=r"80 \(its 'text' is empty\)"):
        tables = [Items.from_csv("slogans.csv", "id", embed=form) for form in ("text", True)]
    assert tables[0].describe() == tables[1].describe()
    assert "price" in tables[0].parameters and len(tables[0].content.coordinates) == 80
    with pytest.raises(PabboError, match="embed one of free text"):
        Items.from_csv("slogans.csv", "id")


def test_a_column_of_files_is_found_beside_its_table(hub, photos):
    (photos / "looks.csv").write_text("name,photo\na,0.png\nb,1.png\nc,gone.png\nd,2.png\n")
    with pytest.warns(UserWarning, match=r"c \(not a media file in .*photos"):
        items = Items.from_csv(photos / "looks.csv", "name", embed="photo")
    assert list(items.content.coordinates) == ["a", "b", "d"]


@pytest.mark.parametrize(
    ("embed", "cause"),
    [
        ("motto", "no column 'motto'"),
        ("price", "'price' holds no text"),
        (np.ones((2, 4)), r"each of the 3 items, but its shape is \(2, 4\)"),
        (lambda texts: [1, 2, 3], "The result of embed must have one row"),
        ([[1], [2, 3], [4]], "rows of one length"),
        ([[1, 2], [np.nan, 3], [4, 5]], "NaN or infinity in row 2"),
        (np.full((3, 2), np.nan), "Nothing could be embedded"),
        ({"x": [1]}, "No key of embed"),
    ],
)
def test_mistakes_are_named(embed, cause):
    with pytest.raises(PabboError, match=cause):
        Items(SLOGANS, "id", embed=embed)


def test_content_takes_the_room_that_other_columns_leave_and_equal_content_none():
    vectors = np.random.default_rng(0).normal(size=(100, 30))
    rows = [{"row": row, "kind": f"k{row % 50}"} for row in range(100)]
    assert Items(rows, "row", embed=vectors).domain.dimensions == 63
    bare = Items([{"row": row} for row in range(5)], "row")
    np.testing.assert_array_equal(numbered(np.full((5, 3), 0.1)).domain.pool, bare.domain.pool)


def test_answers_tell_about_items_that_were_never_shown():
    rng = np.random.default_rng(0)
    hidden = rng.normal(size=(300, 4))
    vectors = hidden @ rng.normal(size=(4, 100)) + 0.3 * rng.normal(size=(300, 100))
    study = answered(items := numbered(vectors), hidden[:, 0], 20)
    shown = {option["row"] for duel in study.history for option in (duel.a, duel.b)}
    rows = study.ranking([item for item in items if item["row"] not in shown])
    truth = [hidden[row.option["row"], 0] for row in rows]
    assert np.corrcoef([row.utility for row in rows], truth)[0, 1] > 0.7
    assert "(content " in str(study.explain())


def test_near_duplicates_do_not_meet_in_the_first_ten_duels(monkeypatch):
    rng = np.random.default_rng(0)
    items = numbered(rng.normal(size=(8, 50)).repeat(4, 0) + 0.15 * rng.normal(size=(32, 50)))

    def meetings():
        studies = [answered(items, np.arange(32), 10, seed=seed) for seed in range(4)]
        return sum(d.a["row"] // 4 == d.b["row"] // 4 for study in studies for d in study.history)

    assert meetings() == 0
    monkeypatch.setattr(proposing, "OPENING", 0)
    assert meetings() > 0


def test_near_duplicates_meet_if_nothing_else_is_left_or_their_columns_differ():
    study = Study(numbered([[0.0], [0.01], [1.0]]))
    study.drop(2)
    assert {option["row"] for option in study.ask().options} == {0, 1}
    items = Items(SLOGANS, "id", exclude=["slogan", "kind"], embed=[[0], [0], [1]])
    assert not items.are_near_duplicates(items.check(1), items.check(2))


def test_a_study_keeps_the_embedding_that_it_stored():
    vectors = np.random.default_rng(0).normal(size=(9, 4))
    items = numbered(vectors)
    restored = Items.restore(json.loads(json.dumps(items.describe())))
    np.testing.assert_array_equal(restored.domain.pool, items.domain.pool)
    answered(items, vectors[:, 0], 2, path="study.db")
    again = Study(numbered(vectors + 1e-3 * vectors[::-1]), path="study.db")
    np.testing.assert_array_equal(again.space.domain.pool, items.domain.pool)
    with pytest.raises(PabboError, match="another space"):
        Study(Items(list(items), "row"), path="study.db")


def test_an_item_that_was_removed_still_informs_by_its_content():
    vectors = np.random.default_rng(0).normal(size=(60, 5))
    vectors[:2] = vectors[2:4] + 0.01
    study = Study(numbered(vectors[:40]), path="study.db")
    for _ in range(3):
        study.add(0, 1, "a")
    before = study.prob(2, 3)
    for first, last in [(1, 50), (2, 60)]:
        rows = [{"row": row} for row in range(first, last)]
        study.change_space(Items(rows, "row", embed=vectors[first:last]))
    assert before > 0.6
    assert Study.open("study.db").prob(2, 3) == pytest.approx(before, abs=0.05)
