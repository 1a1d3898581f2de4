import csv
from dataclasses import replace

import numpy as np
import pytest
import torch
from botorch.utils.multi_objective import Hypervolume, is_non_dominated
from scipy.special import expit, ndtr

from pabbo import PabboError
from pabbo.cli.evaluate import main
from pabbo.evaluation.kinds import attribute, outcome
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.problems.attribute import dtlz1
from pabbo.problems.outcome import PROBLEMS

DTLZ2 = PROBLEMS["dtlz2-linear"](0)


def trial(name, budget=1, **options):
    return Trial("test", Method(name, name, options), 0, Conditions(budget))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("bope-monne", {"epochs": 20, "acquisition": "eubo", "monotone": False}),
        ("bope-monne", {"epochs": 20, "members": 1, "hidden": [9], "activation": "swish"}),
        ("bope-gp", {"compare": "arbitrary"}),
        ("bope-bmnn", {"epochs": 5, "draws": 3}),
        ("bope-linear", {}),
        ("bope-known", {}),
        ("qnparego", {}),
        ("qnehvi", {"rays": 32}),
        ("random", {}),
        ("monne", {"epochs": 20}),
    ],
)
def test_every_method_gets_the_same_start_and_two_evaluations_a_step(name, options):
    trace, sobol = outcome.run(DTLZ2, trial(name, **options)), outcome.run(DTLZ2, trial("sobol"))
    designs = np.array(trace.details["designs"])
    assert designs.shape == (18, 3) and designs.min() >= 0 and designs.max() <= 1
    assert designs[:16].tolist() == sobol.details["designs"][:16]
    regrets = -3.5 - DTLZ2.value(DTLZ2.measure(designs))
    assert trace.metrics["simple_regret"] == pytest.approx([regrets[:16].min(), regrets.min()])


def test_bope_monne_closes_in_with_one_evaluation_a_step():
    trace = outcome.run(PROBLEMS["dtlz2-linear-single"](0), trial("bope-monne", 6, epochs=100))
    assert len(trace.details["designs"]) == 22
    assert trace.metrics["simple_regret"][-1] < trace.metrics["simple_regret"][0] / 4


@pytest.mark.parametrize(
    ("answers", "share"), [("gaussian", ndtr(2)), ("bradley-terry", expit(3.6))]
)
def test_answers_follow_their_noise_model(answers, share):
    problem = replace(DTLZ2, utility=lambda y: y[..., 0], answers=answers)
    answer = outcome.simulated_person(problem, trial("sobol"))
    found = np.mean([answer([0.2], [0.0]) for _ in range(4000)])
    assert found == pytest.approx(share, abs=0.008)


@pytest.mark.parametrize("width", [2, 3, 4])
def test_the_running_hypervolume_is_botorchs(width):
    points = np.random.default_rng(width).random((40, width)).round(1)
    front, reference = attribute.Front(np.full(width, 0.15)), torch.full((width,), 0.15).double()
    for point in points:
        front.add(point)
    best = torch.tensor(points)[is_non_dominated(torch.tensor(points))]
    assert sorted(front.points.tolist()) == sorted(best.tolist())
    assert front.hypervolume == pytest.approx(Hypervolume(reference).compute(best), rel=1e-6)


def test_overall_answers_are_inconsistent_only_where_attributes_conflict():
    problem = replace(dtlz1(0), noise=0.0)
    conflict, agreement = np.array([[[-100, -400], [-400, -100]], [[-100, -100], [-400, -400]]])
    assert attribute.AttributeJudge(problem, trial("sdts"), False).answer(conflict).tolist() == [
        1,
        0,
    ]
    person = attribute.AttributeJudge(problem, trial("pbo-dts-if"), True)
    assert 0.35 < np.mean([person.answer(conflict) for _ in range(200)]) < 0.65
    assert all(person.answer(agreement) == 1 for _ in range(20))


def evaluate(folder, problems, methods):
    flags = ["--problems", problems, "--methods", methods, "--out", str(folder)]
    return main([*flags, "--seeds", "1", "--budget", "2", "--jobs", "1"])


def test_attribute_problems_reach_the_results_and_the_report(tmp_path):
    assert evaluate(tmp_path, "dtlz1", "sdts,pbo-dts-if,random") == 0
    with (tmp_path / "results.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["metric"] == "hypervolume"]
    assert len(rows) == 9 and len({row["value"] for row in rows if row["step"] == "0"}) == 1
    assert "Pareto front" in (tmp_path / "report.html").read_text()


def test_published_runs_are_plotted_without_their_fronts(tmp_path):
    flags = "--problems dtlz1 --methods sdts --budget 100 --seeds 1 --published --out"
    assert main([*flags.split(), str(tmp_path)]) == 0
    assert [file.name for file in (tmp_path / "plots").glob("*.png")] == ["dtlz1.png"]


@pytest.mark.parametrize(
    ("problem", "method", "cause"),
    [
        ("dtlz1", "bope-monne", "attribute problem"),
        ("dtlz1", "qeubo", "attribute problem"),
        ("dtlz2-linear", "sdts", "outcome problem"),
        ("branin", "qnehvi", "duel problem"),
        ("dtlz2-linear-single", "random", "two designs"),
    ],
)
def test_a_method_of_another_kind_is_refused_before_any_work(tmp_path, problem, method, cause):
    with pytest.raises(PabboError, match=cause):
        evaluate(tmp_path / "results", problem, method)
    assert not (tmp_path / "results").exists()
