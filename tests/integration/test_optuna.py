"""The sampler in the real dashboard, whose own routes take the answers, undos and skips."""

import math
import runpy

import httpx
import optuna
import optuna_dashboard
import pytest
from optuna_dashboard.preferential import create_study

from pabbo import Choice, Float, Int, PabboError
from pabbo.integration import optuna as integration
from pabbo.integration.conditions import with_conditions
from pabbo.integration.optuna import PabboSampler


def mixed(trial):
    trial.suggest_float("x", -5, 5)
    trial.suggest_float("rate", 1e-5, 1, log=True)
    trial.suggest_float("share", 0.1, 1, step=0.1)
    trial.suggest_int("taps", 2, 20, step=3)
    trial.suggest_int("width", 1, 1000, log=True)
    trial.suggest_categorical("mode", ["soft", None, 3.5])
    trial.suggest_int("fixed", 4, 4)


def mixed_cost(x, rate, mode, **others):
    return abs(x - 2) + abs(math.log10(rate) + 3) + (mode is not None)


class Dashboard:
    def __init__(self, suggest, open_trials=2, storage=None, **sampler):
        storage = storage or optuna.storages.InMemoryStorage()
        sampler = PabboSampler(**{"seed": 0} | sampler)
        self.study = create_study(n_generate=open_trials, storage=storage, sampler=sampler)
        transport = httpx.WSGITransport(optuna_dashboard.wsgi(storage))
        address = f"http://localhost/api/studies/{self.study._study._study_id}/"
        self.web = httpx.Client(transport=transport, base_url=address)
        self.suggest, self.gone = suggest, set()

    def shown(self):
        while self.study.should_generate():
            self.suggest(self.study.ask())
        return [trial for trial in self.study.trials if trial.number not in self.gone]

    def reject_worst(self, cost):
        shown = self.shown()
        worst = max(shown, key=lambda trial: cost(**trial.params)).number
        body = {"mode": "ChooseWorst", "candidates": [t.number for t in shown], "clicked": worst}
        self.web.post("preference", json=body).raise_for_status()
        self.gone.add(worst)

    def skip(self, trial):
        self.web.post(f"{trial._trial_id}/skip", json={}).raise_for_status()
        self.gone.add(trial.number)

    def undo_only_answer(self):
        (answer,) = self.web.get(str(self.web.base_url)[:-1]).json()["preference_history"]
        self.web.request("DELETE", f"preference/{answer['history']['id']}", json={})
        self.gone.remove(answer["history"]["clicked"])


def test_every_kind_of_parameter_is_the_samplers_own_and_the_optimum_is_neared(monkeypatch):
    dashboard = Dashboard(mixed)
    dashboard.shown()
    monkeypatch.setattr(PabboSampler, "sample_independent", lambda *_: pytest.fail("fell back"))
    for _ in range(30):
        dashboard.reject_worst(mixed_cost)
    (best,) = dashboard.study.best_trials
    assert mixed_cost(**best.params) < 1


def test_open_trials_all_differ_and_skipped_ones_never_return(tmp_path):
    storage = optuna.storages.RDBStorage(f"sqlite:///{tmp_path / 'optuna.db'}")
    dashboard = Dashboard(lambda trial: trial.suggest_int("n", 1, 12), 4, storage)
    skipped = set()
    for turn in range(8):
        values = [trial.params["n"] for trial in dashboard.shown()]
        assert len(set(values)) == 4
        assert not skipped & set(values)
        if turn % 3 == 1:
            best = min(dashboard.shown(), key=lambda trial: abs(trial.params["n"] - 7))
            skipped.add(best.params["n"])
            dashboard.skip(best)
        else:
            dashboard.reject_worst(lambda n: abs(n - 7))


def test_an_undone_answer_leaves_no_trace():
    slipped, careful = Dashboard(mixed), Dashboard(mixed)
    slipped.reject_worst(lambda **params: -mixed_cost(**params))
    slipped.undo_only_answer()
    for dashboard in (slipped, careful):
        for _ in range(3):
            dashboard.reject_worst(mixed_cost)
    assert [t.params for t in slipped.shown()] == [t.params for t in careful.shown()]


def test_a_space_that_runs_out_still_gives_trials():
    dashboard = Dashboard(lambda trial: trial.suggest_categorical("on", [True, False]), 3)
    dashboard.skip(dashboard.shown()[0])
    for _ in range(3):
        dashboard.reject_worst(lambda on: on)
    assert len(dashboard.shown()) == 3


def test_parameters_that_only_some_trials_have_are_still_suggested():
    def conditional(trial):
        trial.suggest_float("left" if trial.suggest_float("x", 0, 1) < 0.5 else "right", 0, 1)

    dashboard = Dashboard(conditional)
    for _ in range(12):
        dashboard.reject_worst(lambda x, **others: abs(x - 0.5))
    assert {name for t in dashboard.study.trials for name in t.params} == {"x", "left", "right"}
    assert abs(dashboard.study.best_trials[0].params["x"] - 0.5) < 0.15


def test_an_ordinary_study_is_refused():
    with pytest.raises(PabboError, match="preferential"):
        optuna.create_study(sampler=PabboSampler()).ask().suggest_float("x", 0, 1)


@pytest.fixture
def replays(monkeypatch):
    """The studies that the sampler tells the dashboard's answers, one for each trial."""
    studies, make = [], integration.Study
    monkeypatch.setattr(integration, "Study", lambda *a: studies.append(make(*a)) or studies[-1])
    return studies


def test_one_click_among_four_trials_is_one_answer(replays):
    dashboard = Dashboard(mixed, 4)
    for _ in range(3):
        dashboard.reject_worst(mixed_cost)
    dashboard.shown()
    history = replays[-1].history
    assert (replays[-1].answered, [each.gallery for each in history]) == (3, sorted([1, 2, 3] * 3))
    losers = {dashboard.study.trials[number].params["x"] for number in dashboard.gone}
    assert {each.b["x"] for each in history if each.answer == "a"} == losers


def test_past_the_limit_of_a_study_the_latest_clicks_count(replays, monkeypatch):
    monkeypatch.setattr(integration, "MAX_COMPARISONS", 5)
    dashboard = Dashboard(mixed, 3, strategy="random")
    for _ in range(4):
        before = set(dashboard.gone)
        dashboard.reject_worst(mixed_cost)
    (latest,) = dashboard.gone - before
    dashboard.shown()
    assert replays[-1].answered == 2
    assert replays[-1].history[-1].b["x"] == dashboard.study.trials[latest].params["x"]


def test_a_dashboard_that_stores_its_answers_otherwise_is_named(monkeypatch):
    monkeypatch.delattr("optuna_dashboard.preferential._system_attrs.get_preferences")
    with pytest.raises(ImportError, match=f"of optuna-dashboard {optuna_dashboard.__version__}"):
        runpy.run_path(integration.__file__)


def test_parameters_of_a_branch_are_searched_within_it(replays):
    def branching(trial):
        effect = trial.suggest_categorical("effect", ["off", "echo", "reverb"])
        if effect == "echo":
            trial.suggest_float("delay", 0, 1)
        elif effect == "reverb" and trial.suggest_int("rooms", 1, 3) > 1:
            trial.suggest_float("second room", 0, 1)

    dashboard = Dashboard(branching)
    for _ in range(20):
        assert len({tuple(trial.params.items()) for trial in dashboard.shown()}) == 2
        dashboard.reject_worst(lambda effect, delay=9, **others: abs(delay - 0.3))
    assert replays[-1].space.conditions["delay"] == {"effect": (1,)}
    assert abs(dashboard.study.best_trials[0].params["delay"] - 0.3) < 0.1


def test_nested_conditions_and_thresholds_are_worked_out():
    parameters = {"kind": Choice(range(3)), "layers": Int(1, 5), "late": Float(0, 1)}
    parameters |= {"second": Float(0, 1), "third": Float(0, 1)}
    trials = [
        {"kind": 0},
        {"kind": 1, "layers": 1},
        {"kind": 2, "layers": 2, "second": 0.5},
        {"kind": 1, "layers": 3, "second": 0.5, "third": 0.5, "late": 0.5},
        {"kind": 1, "layers": 3, "second": 0.5, "third": 0.5},
    ]
    assert {name: each.when for name, each in with_conditions(parameters, trials).items()} == {
        "kind": None,
        "layers": {"kind": (1, 2)},
        "second": {"layers": (2, 3, 4, 5)},
        "third": {"layers": (3, 4, 5)},
        "late": None,
    }
