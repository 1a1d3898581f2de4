import hashlib

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal, norm

from pabbo import Choice, Float, Int, Items, PabboError, Study, TaskPrior
from pabbo.population.past.hierarchy import Hierarchy
from pabbo.population.past.observations import Batch, Observed
from pabbo.population.past.smoothing import Places, log_gains
from pabbo.tasks.priors.prior import EVALUATION, TRAINING

TEAS = Items([{"tea": f"tea {number}"} for number in range(10)], "tea")
TASTE = np.linspace(-1, 1, 10)
LAMP = {"warmth": Float(2200, 6500), "bulbs": Int(1, 9), "shade": Choice(["silk", "tin", "oak"])}


def tea_rows(scores):
    return [
        {"person": f"p{person:03}", "tea": f"tea {item}", "liking": float(scores[person, item])}
        for person, item in np.argwhere(~np.isnan(scores))
    ]


def from_scores(scores, items=TEAS, **settings):
    return TaskPrior.from_table(tea_rows(scores), items, "person", "liking", **settings)


def alike(people, deviation=0.5):
    return TASTE + np.random.default_rng(0).normal(0, deviation, (people, len(TASTE)))


def drawn(prior, count=400, points=None):
    options = prior.columns(prior.space.domain.pool if points is None else points)
    return np.array([prior.task(TRAINING, number).rate(options) for number in range(count)])


def correlations(rows, others):
    return np.corrcoef(rows, others)[: len(rows), len(rows) :]


def test_the_posterior_and_likelihood_equal_those_of_the_joint_gaussian():
    rng = np.random.default_rng(0)
    counts = [2, 3, 9, 6]  # the first is padded, and the last two are compressed
    people = [
        Observed(rng.random((n, 2, 3)), np.tile([1.0, -1.0], (n, 1)), rng.normal(size=n))
        for n in counts
    ]
    shared, departure = (root @ root.T for root in rng.normal(size=(2, 3, 3)))
    batch = Batch.of(people, np.asarray)
    designs = [person.measure(np.asarray) for person in people]

    def evidence(count, noise=0.3, own=departure):
        design, owner = np.vstack(designs[:count]), np.repeat(range(count), counts[:count])
        same = owner[:, None] == owner
        joint = design @ shared @ design.T + same * (design @ own @ design.T)
        values = np.concatenate([person.values for person in people[:count]])
        return multivariate_normal(cov=joint + noise * np.eye(len(values))).logpdf(values)

    model = Hierarchy(batch.take(np.arange(3)), shared, departure, departure, 0.3)
    found = model.gaussian.log_likelihoods(batch.take(np.array([3])))[0] - 6 / 2 * np.log(2 * np.pi)
    assert found == pytest.approx(evidence(4) - evidence(3))
    slope = (evidence(3, noise=0.3 + 1e-6) - evidence(3)) / 1e-6
    assert np.subtract(*model.noise_gradient()) / 2 == pytest.approx(slope, rel=1e-3)


def test_the_gain_of_smoothing_equals_an_integral_on_a_grid():
    past = Places(np.array([[-1.0], [0.8]]), np.full((2, 1, 1), 0.1))
    new = Places(np.array([[0.6]]), np.array([[[0.3]]]))
    grid = np.linspace(-8, 8, 4001)
    posterior, plain = multivariate_normal(0.6, 0.3).pdf(grid), multivariate_normal().pdf(grid)
    near = [multivariate_normal(0.9 * at, 0.081 + 0.19).pdf(grid) for at in (-1.0, 0.8)]
    expected = np.log(np.trapezoid(posterior / plain * np.mean(near, axis=0), grid))
    assert log_gains(past, new, 0.9)[0] == pytest.approx(expected)


def test_a_few_people_are_not_memorised():
    past, fresh = np.split(alike(406), [6])
    draws = drawn(from_scores(past))
    assert np.corrcoef(draws.mean(axis=0), TASTE)[0, 1] > 0.9
    nearest = [correlations(rows, past).max(axis=1).mean() for rows in (draws, fresh)]
    assert nearest[0] == pytest.approx(nearest[1], abs=0.07)


@pytest.mark.parametrize("missing", [0, 0.4])
def test_camps_survive(missing):
    rng = np.random.default_rng(0)
    scores = np.repeat([1, -1], [40, 20])[:, None] * TASTE + rng.normal(0, 0.25, (60, 10))
    scores[rng.random(scores.shape) < missing] = np.nan
    sides = correlations(drawn(from_scores(scores, hold_out=0)), TASTE[None])
    assert np.mean(np.abs(sides) < 0.5) < 0.05  # a single Gaussian leaves about 0.15 between them
    assert np.mean(sides > 0) == pytest.approx(2 / 3, abs=0.08)


def test_no_camps_are_invented_and_the_use_of_the_scale_does_not_matter():
    scores = alike(60)
    prior = from_scores(scores, hold_out=0)
    assert prior.draw.newcomers.weights.smoothing.likeness < 0.9
    shifted = from_scores(1e6 * (scores + np.arange(60)[:, None]), hold_out=0)
    assert drawn(shifted).mean(axis=0) == pytest.approx(drawn(prior).mean(axis=0), abs=0.15)
    reversed_ = from_scores(-scores, hold_out=0, minimize=True)
    assert np.array_equal(drawn(reversed_, 3), drawn(prior, 3))


def test_an_item_that_nobody_scored_is_judged_by_its_features_and_stays_in_doubt():
    items = Items([{"tea": f"tea {n}", "strength": n} for n in range(10)], "tea")
    scores = alike(30, 0.2)
    scores[:, 8] = np.nan
    draws = drawn(from_scores(scores, items))
    assert draws[:, 8].mean() > draws[:, 5].mean()
    assert draws[:, 8].std() > draws[:, 7].std()


def test_a_large_table_learns_what_its_features_do_not_tell():
    rng = np.random.default_rng(0)
    size, merit = rng.random(250), rng.normal(size=250)
    items = Items([{"tea": f"tea {n}", "size": size[n]} for n in range(250)], "tea")
    scores = 3 * size + merit + rng.normal(0, 0.7, (80, 250))
    scores[rng.random(scores.shape) > 0.1] = np.nan
    draws = drawn(from_scores(scores, items), 200)
    assert np.corrcoef(draws.mean(axis=0), 3 * size + merit)[0, 1] > 0.93
    share = draws.var(axis=0).mean() / draws.var(axis=1).mean()
    assert share == pytest.approx(0.49 / (0.49 + 0.75 + 1), abs=0.1)


def test_a_large_table_without_features_keeps_the_camps_on_its_popular_items():
    rng, items = np.random.default_rng(0), Items([{"tea": f"tea {n}"} for n in range(300)], "tea")
    scores = np.full((40, 300), np.nan)
    scores[:, :10] = np.repeat([1, -1], 20)[:, None] * TASTE + rng.normal(0, 0.25, (40, 10))
    sides = correlations(drawn(from_scores(scores, items), 200)[:, :10], TASTE[None])
    assert np.mean(sides > 0.5) > 0.35 < np.mean(sides < -0.5)


def lamp_liking(options, ideal):
    warmth, bulbs, shade = (np.asarray(options[name]) for name in LAMP)
    return -(((warmth - ideal) / 1500) ** 2) - ((bulbs - 6) / 4) ** 2 + (shade == "silk")


@pytest.fixture(scope="module")
def lamps():
    """The ideals are evenly spaced quantiles, so that their mean is exactly the one to find."""
    rng, rows = np.random.default_rng(0), []
    for person, ideal in enumerate(norm(3600, 400).ppf((np.arange(25) + 0.5) / 25)):
        options = {
            "warmth": rng.uniform(2200, 6500, 25),
            "bulbs": rng.integers(1, 10, 25),
            "shade": rng.choice(LAMP["shade"].options, 25),
        }
        liking = lamp_liking(options, ideal) + rng.normal(0, 0.2, 25)
        rows.append(pd.DataFrame(options | {"person": person, "liking": liking}))
    table = pd.concat(rows).set_index("person")
    return TaskPrior.from_table(table, LAMP, "person", "liking", constraints=["bulbs <= 7"])


def test_parameters_are_learned_though_everybody_scored_other_options(lamps):
    lamps.check()
    points = lamps.domain.sample(600, np.random.default_rng(0))
    options, best = lamps.columns(points), drawn(lamps, 200, points).argmax(axis=1)
    assert options["bulbs"].max() == 7
    assert options["warmth"][best].mean() == pytest.approx(3600, abs=250)
    assert 200 < options["warmth"][best].std() < 650
    assert options["bulbs"][best].mean() == pytest.approx(6, abs=0.6)
    assert np.mean(options["shade"][best] == "silk") > 0.9
    assert len(lamps.held_out) == 5


def test_a_draw_depends_only_on_its_generator_and_survives_pickling(lamps):
    points = lamps.domain.sample(20, np.random.default_rng(0))
    expected = lamps.task(TRAINING, 3)(points)
    assert lamps.task(TRAINING, 3)(points[::-1]) == pytest.approx(expected[::-1])
    copy = cloudpickle.loads(cloudpickle.dumps(lamps))
    assert np.array_equal(copy.task(TRAINING, 3)(points), expected)
    assert not np.allclose(copy.task(TRAINING, 4)(points), expected)


def test_held_out_people_keep_their_scores_and_leave_no_trace_in_the_draws():
    scores = alike(30).round(1)
    scores[:, 0] = np.where(np.arange(30) % 2, np.nan, scores[:, 0])
    prior = from_scores(scores)
    truths = np.array([prior.task(EVALUATION, n)(TEAS.domain.pool) for n in range(6)])
    assert len(prior.held_out) == 6
    matches = correlations(truths[:, 1:], scores[:, 1:])
    assert matches.max(axis=1) == pytest.approx(1)
    scores[matches.argmax(axis=1)] **= 3
    assert np.array_equal(drawn(from_scores(scores), 3), drawn(prior, 3))


@pytest.mark.parametrize(
    ("people", "asked", "held"), [(19, None, 0), (160, None, 30), (30, 0, 0), (10, 3, 3)]
)
def test_how_many_are_held_out(people, asked, held):
    assert len(from_scores(alike(people), hold_out=asked).held_out) == held


def test_a_file_reads_like_its_rows_and_what_is_skipped_is_named(tmp_path):
    scores = alike(6).round(2)
    lines = [f"{r['person']};{r['tea'].upper()};{r['liking']}" for r in tea_rows(scores)]
    lines += ["p001;coffee;3", "p002;tea 1;", "bored;tea 1;5", "bored;tea 2;5"]
    path = tmp_path / "scores.csv"
    text = "\r\n".join(["Thé tasting", "", "Person;Tea;Liking", *lines]).replace(".", ",")
    path.write_text(text, encoding="cp1252")
    with pytest.warns(UserWarning, match="skipped") as caught:
        prior = TaskPrior.from_table(path, TEAS, task="person", score="liking")
    said = " ".join(str(warning.message) for warning in caught)
    assert all(part in said for part in ["line 64", "'coffee'", "line 65", "bored"])
    assert np.array_equal(drawn(prior, 3), drawn(from_scores(scores), 3))


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        ("person,tea,score\na,tea 1,3", {}, "no column 'liking'"),
        ("person,tea,liking\na,tea 1,3\na,tea 2,good", {}, "line 3: 'liking' is 'good'"),
        ("person,tea,liking\na,cola,3\na,milk,4", {}, "line 2: .*'cola'"),
        ("person,tea,liking\na,tea 1,3\nb,tea 2,4", {}, "Nobody"),
        ("person,tea,liking\na,tea 1,3\na,tea 2,4", {"hold_out": 1}, "too many"),
        ("person,tea,liking\na,tea 1,3\na,tea 2,4", {"hold_out": 0.2}, "whole number"),
        ("person,tea,liking\na,tea 1,3\na,tea 2,4", {"task": "tea"}, "other than"),
    ],
)
def test_a_table_that_cannot_serve_is_refused(tmp_path, text, settings, message):
    (path := tmp_path / "scores.csv").write_text(text)
    with pytest.raises(PabboError, match=message):
        TaskPrior.from_table(path, TEAS, **{"task": "person", "score": "liking"} | settings)


def test_each_rater_of_each_study_is_a_person_and_no_file_changes(tmp_path):
    rng, names = np.random.default_rng(0), [item["tea"] for item in TEAS]
    paths = [tmp_path / "monday.db", None]
    studies = [Study(TEAS, "random", path=path) for path in paths]
    for study, sign, raters in zip(studies, (1, -1), (8, 4), strict=True):
        for rater in range(raters):
            for _ in range(10):
                a, b = rng.choice(10, 2, replace=False)
                answer = "tie" if abs(a - b) == 1 else "ab"[int(sign * (b - a) > 0)]
                study.add(names[a], names[b], answer, rater=rater)
            gallery = study.ask_gallery(4, rater=rater)
            tastes = [sign * names.index(option["tea"]) for option in gallery.options]
            study.tell(gallery, int(np.argmax(tastes)))
    before = hashlib.sha256(paths[0].read_bytes()).digest()
    prior = TaskPrior.from_studies([paths[0], studies[1], str(paths[0])])
    sides = correlations(drawn(prior), TASTE[None])
    assert np.mean(sides > 0) == pytest.approx(2 / 3, abs=0.12)
    assert np.median(np.abs(sides)) > 0.7
    assert not prior.held_out
    assert hashlib.sha256(paths[0].read_bytes()).digest() == before


def test_studies_of_parameters_carry_their_constraints_over():
    rng, studies = np.random.default_rng(0), []
    for seed in range(8):
        studies.append(study := Study(LAMP, "random", seed=seed, constraints=["bulbs <= 7"]))
        ideal = rng.normal(3300, 300)
        for _ in range(20):
            duel = study.ask()
            a, b = (lamp_liking(option, ideal) for option in duel.options)
            study.tell(duel, "a" if a > b else "b")
    with pytest.warns(UserWarning, match="no answers: study 9"):
        prior = TaskPrior.from_studies([*studies, Study(LAMP, constraints=["bulbs <= 7"])])
    assert prior.constraints == ["bulbs <= 7"]
    points = prior.domain.sample(300, rng)
    truth = lamp_liking(prior.columns(points), 3300)
    assert np.corrcoef(drawn(prior, 100, points).mean(axis=0), truth)[0, 1] > 0.9


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ([Study(LAMP | {"tilt": Float(0, 1)}, "random")], "study 1 .* lacks the parameter 'tilt'"),
        ([Study(LAMP, "random", constraints=["bulbs <= 3"])], "study 2 has the constraints"),
        (["absent.db"], "no study at"),
        ([3], "not 3"),
        ([], "no answer to learn from"),
    ],
)
def test_studies_that_cannot_serve_are_refused(others, message):
    with pytest.raises(PabboError, match=message):
        TaskPrior.from_studies([Study(LAMP, "random"), *others])


@pytest.mark.parametrize("given", [False, True])
def test_studies_with_fewer_or_more_items_serve_todays_table(given):
    rows = [{"tea": name} for name in ["white", "sencha", "oolong", "assam", "smoked"]]
    studies = [Study(Items(rows[:4], "tea"), "random") for _ in range(5)]
    studies.append(Study(Items(rows[::-1], "tea"), "random"))
    for study in studies:
        for loser in ("white", "sencha", "assam") * 2:
            study.add("oolong", loser, "a")
    if given:
        with pytest.warns(UserWarning, match="12 of the 36 answers"):
            prior = TaskPrior.from_studies(studies, Items(rows[1:], "tea"))
    else:
        prior = TaskPrior.from_studies(studies)
    names = [item["tea"] for item in prior.space]
    assert "smoked" in names and names[drawn(prior, 50).mean(axis=0).argmax()] == "oolong"
