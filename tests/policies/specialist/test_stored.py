"""Specialists that release 0.2.0 stored, and their training state."""

import shutil
from pathlib import Path

import numpy as np

import pabbo
from pabbo import Items, Study
from pabbo.policies.policy_file import read_policy
from tests.policies.specialist.conftest import SPACE, play, rate, taster

FIXTURES = Path(__file__).parents[2] / "fixtures"
RUN = FIXTURES / "specialist-run-v1"


def test_a_stored_specialist_keeps_its_prototypes_and_its_constraint():
    """Its encoder takes some corners for better than any ideal, and `best()` must not follow it."""
    rng, found = np.random.default_rng(0), []
    for utility in (taster(rng) for _ in range(40)):
        study = play(Study(SPACE, checkpoint=RUN / "policy.safetensors", budget=6), utility, 6)
        found.append([rate(utility, study.best()), study.progress().in_field])
        assert study.constraints == ["sugar + fat <= 90"]
    assert (np.mean(found, axis=0) > [0.1, 0.35]).all()


def test_a_stored_table_finds_its_rows_though_a_column_has_another_scale_now():
    rows = [
        {"name": f"cake {n}", "sugar": n % 17, "price": 1 + n + 900 * (n == 7), "nuts": n % 2 == 0}
        for n in range(40)
    ]
    policy = FIXTURES / "specialist-table-v1.safetensors"
    study = Study(Items(rows, "name"), checkpoint=policy, budget=3)
    assert play(study, lambda options: -abs(options["sugar"] - 7), 3).best()["sugar"] == 7
    assert sorted(read_policy(policy).weights["option_rows"]) == list(range(40))


def test_a_stored_run_plays_and_goes_on(prior, tmp_path):
    run = shutil.copytree(RUN, tmp_path / "run")
    shutil.copy(run / "last.ckpt", run / "other.ckpt")
    assert Study(SPACE, checkpoint=run / "other.ckpt").ask()
    policy = pabbo.train(prior=prior, out=run, steps=202, resume=True)
    _, description, weights = read_policy(policy)
    assert description["training"]["recipe"]["steps"] == 202
    assert np.isfinite(weights["head_output"]).all() and Study(SPACE, checkpoint=policy).ask()
