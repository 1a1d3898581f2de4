"""A specialist in a study, at the command line and in a comparison."""

import csv
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import pabbo
from pabbo import Choice, Float, Items, PabboError, Study
from pabbo.baselines.prior_bayes import PriorBayes, chances
from pabbo.cli import main
from pabbo.methods import make_strategy
from pabbo.policies.specialist.training import building
from pabbo.policies.specialist.training.report import Curves, summary
from pabbo.strategy import History, Setting
from pabbo.tasks.person import answer
from pabbo.tasks.priors import workers
from pabbo.tasks.priors.draws import rated_draws
from pabbo.tasks.priors.survey import rate_draws
from tests.policies.specialist.conftest import (
    CONSTRAINTS,
    SMALL,
    SPACE,
    play,
    rate,
    taste,
    taster,
    trained,
)

LAMPS = f"{Path(__file__).parents[3]}/examples/lamps.py:prior"
TINY = SMALL | {"prototypes": 128, "options": 64}


def study_of(policy, **more):
    return Study(SPACE, checkpoint=policy, **{"constraints": CONSTRAINTS} | more)


def test_it_beats_the_general_policy_within_its_field(policy):
    regrets = []
    for seed in range(8):
        utility = taster(np.random.default_rng(seed))
        studies = [play(study_of(p, budget=6, seed=seed), utility, 6) for p in (policy, None)]
        regrets.append([0.4 - rate(utility, study.best()) for study in studies])
        assert all(d.a["sugar"] + d.a["fat"] <= 90 + 1e-6 for d in studies[0].history)
    own, general = np.mean(regrets, axis=0)
    assert own < 0.5 * general


def test_it_settles_on_a_person_of_its_field(policy):
    utility, study = taste(44, 33, 22, "wheat"), study_of(policy, budget=20)
    assert not play(study, utility, 1).progress().settled
    progress = play(study, utility, 19).progress()
    assert progress.settled and progress.in_field > 0.6
    assert rate(utility, study.best()) > 0.3


def test_it_finds_an_outsiders_ideal_and_goes_on_improving(policy):
    regrets = []
    for ideal in (5, 58, 12, "oat"), (58, 3, 47, "oat"), (30, 55, 48, "rye"):
        utility, study = taste(*ideal), study_of(policy, budget=60)
        regrets.append([0.4 - rate(utility, play(study, utility, n).best()) for n in (10, 50)])
        assert study.progress().in_field < 0.05
    early, late = np.mean(regrets, axis=0)
    assert late < min(0.15, early / 2)


def test_a_penalty_of_any_size_means_never_and_costs_nothing(tmp_path):
    space, losses = {"x": Float(0, 1), "y": Float(0, 1)}, {}

    def bowl(ideal, penalty, options):
        utilities = -np.square(options["x"] - ideal[0]) - np.square(options["y"] - ideal[1])
        return np.where(options["x"] + options["y"] > 1.4, penalty or utilities, utilities)

    for penalty in None, -1000, -np.inf:
        prior = pabbo.TaskPrior(
            space, lambda r, p=penalty: partial(bowl, r.uniform(0.1, 0.6, 2), p)
        )
        policy, losses[penalty] = trained(prior, tmp_path / str(penalty)), 0
        for ideal in np.random.default_rng(0).uniform(0.1, 0.6, (8, 2)):
            utility = partial(bowl, ideal, penalty)
            study = play(Study(space, checkpoint=policy, budget=8), utility, 8)
            losses[penalty] -= rate(utility, study.best()) / 8
            assert all(min(rate(utility, d.a), rate(utility, d.b)) > -9 for d in study.history)
    assert losses[-1000] == pytest.approx(losses[-np.inf]) and losses[-1000] < losses[None] + 0.004


def test_conditions_ordered_choices_and_fixed_numbers_are_learned(tmp_path):
    space = {
        "effect": Choice(["off", "echo", "reverb"]),
        "delay": Float(50, 500, when={"effect": "echo"}),
        "taps": Choice([8, 16, 64, 256], ordered=True),
        "salt": Float(1.5, 1.5),
    }

    def listener(effect, delay, options):
        miss = np.where(options["effect"] == "echo", (options["delay"] - delay) / 300, 0)
        return (options["effect"] == effect) - miss**2 - np.abs(np.log(options["taps"] / 64)) / 2

    def draw(rng):
        return partial(listener, rng.choice(["off", "echo"]), rng.normal(200, 60))

    policy = trained(pabbo.TaskPrior(space, draw), tmp_path)
    for effect in "off", "echo":
        utility = lambda o, e=effect: listener(e, 300, {"delay": np.nan} | o)  # noqa: E731
        best = play(Study(space, checkpoint=policy, budget=10), utility, 10).best()
        assert (best["effect"], best["taps"], best["salt"]) == (effect, 64, 1.5)
        assert abs(best["delay"] - 300) < 90 if effect == "echo" else "delay" not in best


def test_any_item_of_a_large_table_can_win(tmp_path):
    places = np.random.default_rng(0).random((1500, 2))
    items = Items([{"id": n, "x": x, "y": y} for n, (x, y) in enumerate(places.tolist())], "id")

    def near(ideal, options):
        return -np.square(options["x"] - ideal[0]) - np.square(options["y"] - ideal[1])

    prior = pabbo.TaskPrior(items, lambda rng: partial(near, rng.uniform(0.1, 0.5, 2)))
    policy, ranks = trained(prior, tmp_path, options=64), []
    for ideal in (0.3, 0.2), (0.15, 0.45), (0.8, 0.7):
        best = play(Study(items, checkpoint=policy, exact=True), partial(near, ideal), 30).best()
        distances = np.square(places - ideal).sum(axis=1)
        ranks.append((distances < distances[best["id"]]).sum())
    assert max(ranks[:2]) < 5 and ranks[2] < 30


def test_undo_reopening_galleries_and_forecasts_agree_with_an_unbroken_study(policy, tmp_path):
    unbroken, broken = study_of(policy), study_of(policy, path=tmp_path / "study.db")
    for study in unbroken, broken:
        gallery = study.ask_gallery(4)
        assert len({tuple(option.values()) for option in gallery.options}) == 4
        study.tell(gallery, 2)
        duel = study.ask()
        if study is broken:
            study.tell(duel, "b")
            study.best()
            study.undo()
            duel = study.ask()
        study.tell(duel, "a")
    reopened = Study.open(broken.path)
    assert reopened.ranking() == broken.ranking() == unbroken.ranking()
    assert reopened.ranking()[0].option == reopened.best()
    best, worst = (reopened.ranking()[place].option for place in (0, -1))
    assert reopened.prob(best, worst) == pytest.approx(1 - reopened.prob(worst, best))
    assert reopened.prob(best, worst) > 0.5
    odd = {"sugar": 1.5, "fat": 2.5, "minutes": 11, "flour": "oat"}
    assert reopened.ask(against=odd).a == odd


def test_a_skip_and_a_batch_give_other_duels(policy):
    study = study_of(policy)
    study.tell(skipped := study.ask(), "skip")
    duels = [skipped, *study.ask_batch(3)]
    assert len({frozenset(tuple(x.values()) for x in duel.options) for duel in duels}) == 4


def test_its_own_constraints_and_further_ones_are_obeyed(policy):
    utility = taste(58, 58, 20, "wheat")
    study = play(Study(SPACE, checkpoint=policy, constraints=["sugar <= 35"]), utility, 12)
    shown = [option for duel in study.history for option in (duel.a, duel.b)] + [study.best()]
    assert all(x["sugar"] <= 35 and x["sugar"] + x["fat"] <= 90 + 1e-6 for x in shown)


@pytest.mark.parametrize(
    ("space", "difference"),
    [
        (SPACE | {"salt": Float(0, 1)}, "has the further parameter 'salt'"),
        (SPACE | {"fat": Float(0, 70)}, "has 'fat' as 0 to 70, not 0 to 60"),
        (SPACE | {"flour": Choice(["wheat", "rye"])}, "lacks the option 'oat' of 'flour'"),
        (SPACE | {"flour": Choice(["wheat", "rye", "oat"], ordered=True)}, "an ordered choice"),
        (Items([{"id": n, "sugar": n, "fat": n} for n in range(3)], "id"), "has a table of items"),
    ],
)
def test_another_space_is_refused_with_the_difference(policy, tmp_path, space, difference):
    with pytest.raises(PabboError, match=difference):
        Study(space, checkpoint=policy, path=tmp_path / "study.db")
    assert not (tmp_path / "study.db").exists()


def test_a_study_with_it_imports_no_torch(policy):
    code = f"""
import sys, warnings, pabbo
from pabbo import Choice, Float, Int
warnings.simplefilter("ignore")
space = {{"sugar": Float(0, 60), "fat": Float(0, 60), "minutes": Int(10, 50),
         "flour": Choice(["wheat", "rye", "oat"])}}
study = pabbo.Study(space, checkpoint={str(policy)!r})
for _ in range(8):
    study.tell(study.ask(), "a")
study.best(), study.ranking(), study.progress()
print([name for name in ("torch", "lightning", "matplotlib", "h5py") if name in sys.modules])
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr


@pytest.mark.parametrize("count", [2, 9, 300])
def test_a_table_of_items_works_at_any_size(tmp_path, count):
    rows = [{"name": f"cake {n}", "sugar": n % 17, "nuts": n % 2 == 0} for n in range(count)]
    items = Items(rows, "name")

    def draw(rng):
        ideal = rng.choice([0, 7])
        return lambda options: options["nuts"] * (ideal == 0) - abs(options["sugar"] - ideal)

    prior = pabbo.TaskPrior(items, draw)
    policy = trained(prior, tmp_path, **TINY)
    study = Study(items, checkpoint=policy, budget=4)
    while not study.exhausted and len(study.history) < 4:
        play(study, lambda options: -abs(options["sugar"] - 7), 1)
    assert study.best()["sugar"] == min(7, count - 1)
    with pytest.raises(PabboError, match="other values in the column 'sugar'"):
        Study(Items([rows[0] | {"sugar": 5}, *rows[1:]], "name"), checkpoint=policy)


def test_the_command_trains_reports_and_compares(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    sizes = [f"--specialist.{name}={x}" for name, x in (TINY | {"report_tasks": 3}).items()]
    flags = f"train --config specialise --tasks.prior {LAMPS} --duels 2 --steps 2 --out run"
    sizes.append("--validation.tasks=4")
    assert main([*flags.split(), *sizes]) == 0
    said = capsys.readouterr().out
    assert "3 fresh simulated people who each depart" in said and "a typical person needs" in said
    assert Path("run/report.txt").read_text() in said and Path("run/report.png").is_file()
    Path("small.yaml").write_text(
        "variants: {bayes: {method: prior-bayes, options: {draws: 256, options: 128}}}"
    )
    flags = f"--problems {LAMPS} --methods run/policy.safetensors,bayes,random --config small.yaml"
    more = "--person ordinary --seeds 6 --budget 2 --jobs 1 --quick --out out"
    assert main(["evaluate", *flags.split(), *more.split()]) == 0
    with Path("out/results.csv").open(newline="") as file:
        rows = [r for r in csv.DictReader(file) if r["metric"] == "untried_felt_regret"]
    means = {
        method: np.mean(
            [float(r["value"]) for r in rows if (r["method"], r["step"]) == (method, "2")]
        )
        for method in ("policy", "bayes", "random")
    }
    assert max(means["policy"], means["bayes"]) < 0.5 * means["random"]
    assert main(["evaluate", "--problems", "branin", "--methods", "prior-bayes"]) == 2
    assert "needs a problem that is a pabbo.TaskPrior" in capsys.readouterr().err


def test_the_report_claims_only_what_its_people_show():
    general = 1 / np.arange(1, 14) + 0.01 * np.random.default_rng(0).normal(size=(30, 13))

    def said(own, people=30):
        curves = {"specialist": own[:people], "general": general[:people]}
        return summary({"people": {name: Curves(x[:, :5], x) for name, x in curves.items()}})

    assert "The general policy is the better one" in said(general + 0.05)
    assert "With 4 people, the difference in best() may be luck" in said(general[::-1], 4)
    assert "has 0.50 of the general policy's regret" in said(general / 2)
    assert "needs 7 questions, and 13 with the general policy" in said(general / 2)


def test_the_rivals_likelihood_is_that_of_the_ordinary_person():
    rng = np.random.default_rng(0)
    jitters, lots = rng.standard_normal(40_000), rng.random(40_000)
    outcomes = answer(np.array(0.14), jitters, lots, noise=0.2, margin=0.4, lapse=0.03)
    shares = [np.mean(outcomes == outcome) for outcome in (0, 0.5, 1)]
    np.testing.assert_allclose(chances(np.array(0.7), 0.4, 0.03), shares, atol=0.008)


def test_the_rival_and_the_specialist_come_to_the_same_belief(prior, policy):
    setting, rng = Setting(prior.domain, 6, checkpoint=policy), np.random.default_rng(0)
    rival, own = (
        PriorBayes(setting, partial(rated_draws, prior), draws=512, options=128),
        make_strategy("pabbo", setting),
    )
    history, task = History.empty(prior.domain.dimensions), prior.task("test", 0)
    for _ in range(2):
        duel = np.array(own.propose(history, rng))
        history = history.plus(*duel, float(np.diff(task(duel))[0] < 0))
    probes = np.vstack([history.first, history.second])
    exact, learned = (each.predict(history, probes).mean for each in (rival, own))
    np.testing.assert_allclose(learned, exact, atol=0.15, rtol=0.25)
    assert np.ptp(exact) > 0.4
    first, second = rival.propose(history, rng, duel[0])
    assert np.array_equal(first, duel[0]) and not np.array_equal(first, second)


def test_a_slow_simulator_gets_fewer_draws(prior, monkeypatch):
    monkeypatch.setattr(building, "_time_simulator", lambda prior: (0.0, 0.0, 1e-3))
    config = building.TrainConfig(architecture="specialist", workers=2)
    with pytest.warns(UserWarning, match="simulator is slow"):
        sizes = building._affordable(config.specialist, prior, 150, config)
    assert 50 < 1e-3 * 1.6 * sizes.prototypes * sizes.options < 300


def test_worker_processes_rate_a_closure_alike_and_a_lock_stays_at_home(prior, monkeypatch):
    monkeypatch.setattr(workers, "WORTH_STARTING", 0)
    monkeypatch.setattr(workers, "WORTH_SENDING", 0)
    lock, shift = threading.Lock(), 3.0
    points, pool = np.linspace(0, 1, 5)[:, None], workers.Workers(2)

    def drawing(held):
        def draw(rng):
            slope = rng.random()
            return lambda options: held and options["x"] * slope + shift

        return draw

    tables = [
        rate_draws(
            pabbo.TaskPrior({"x": Float(0, 1)}, drawing(held)), "a", range(4), 0, points, where
        )
        for held, where in ((True, workers.Workers(1)), (True, pool), (lock, pool))
    ]
    assert pool._running and not pool._portable
    assert np.array_equal(tables[0], tables[1]) and np.array_equal(tables[0], tables[2])
