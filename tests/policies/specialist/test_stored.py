"""Specialists that release 0.2.0 stored, and their training state."""

import shutil
from pathlib import Path

import numpy as np

import pabbo
from pabbo import Items, Study
from pabbo.policies.policy_file import read_policy
from tests.policies.specialist.conftest import SPACE, play, rate, taste

FIXTURES = Path(__file__).parents[2] / "fixtures"
RUN = FIXTURES / "specialist-run-v1"


def test_a_stored_specialist_keeps_its_prototypes_and_its_constraint():
    for ideal in (44, 33, 22, "wheat"), (10, 12, 38, "rye"):
        utility = taste(*ideal)
        study = play(Study(SPACE, checkpoint=RUN / "policy.safetensors", budget=6), utility, 6)
        assert rate(utility, study.best()) > 0.2 and study.progress().in_field > 0.25
        assert study.constraints == ["sugar + fat <= 90"]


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
