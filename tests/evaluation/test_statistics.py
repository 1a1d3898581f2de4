import numpy as np
import pytest
from scipy.stats import bootstrap

from pabbo.evaluation.folder import Run, Settings
from pabbo.evaluation.results import Results
from pabbo.evaluation.statistics import estimate, regret_floor, score
from pabbo.evaluation.tables import number, problem_tables, summary_tables
from pabbo.evaluation.trial import Trace


def test_the_interval_is_scipys():
    values = np.random.default_rng(0).exponential(size=40)
    reference = bootstrap((values,), np.mean, method="percentile", rng=0).confidence_interval
    assert estimate(values) == pytest.approx((values.mean(), *reference), rel=0.03)
    assert np.isnan(estimate(values[:2]).low)


def test_the_score_resamples_seeds_as_pairs():
    theirs = np.random.default_rng(0).exponential(size=10)
    pairs = [np.column_stack([ratio * theirs, theirs]) for ratio in (0.5, 0.125)]
    assert score(pairs, [0, 0], np.median) == pytest.approx((0.25, 0.25, 0.25))
    assert (regret_floor([1, 5, 100]), regret_floor([0]), regret_floor([])) == (0.05, 1e-4, 1e-4)


def test_numbers_read_well():
    assert [number(x) for x in (102_749, 0.012345, -0.0, 999.9)] == [
        "103,000",
        "0.0123",
        "0",
        "1,000",
    ]


def run(problem, method, seed, regret):
    if regret is None:
        return Run(problem, method, seed, error="boom")
    curve = [99, regret]
    metrics = {"simple_regret": curve, "recommended_regret": curve, "tau": [0, -regret]}
    return Run(problem, method, seed, Trace(metrics | {"seconds": [9, 0.002]}, ["tau"]))


def test_the_tables_of_a_small_comparison():
    regrets = {
        "p": {"ours": [0, 1, None], "qeubo": [1, 1, 7], "random": [100, 100, 100]},
        "q": {"ours": [2, 2, 2], "qeubo": [1, 1, 1], "random": [100, 100, 100]},
    }
    runs = [
        run(problem, method, seed, regret)
        for problem, methods in regrets.items()
        for method, values in methods.items()
        for seed, regret in enumerate(values)
    ]
    problems = {name: {"kind": "duel"} for name in regrets}
    methods = {name: {"name": name} for name in regrets["p"]}
    results = Results(Settings({}, problems, methods, {"easy": ["q"]}), runs)
    found = [*summary_tables(results, []), *problem_tables(results, [])]
    tables = {table.title: table.rows for table in found}
    # e is 1 on both problems, and only two seeds of p are shared.
    expected = number((1.5 / 2 * 3 / 2) ** 0.5)
    assert tables["Score against qeubo: all duel problems"]["ours"][0].text == expected
    assert tables["Score against qeubo: easy"]["ours"][0].text == "1.5"
    assert tables["Mean rank: all duel problems"]["ours"][0].text == number((5.5 / 3 + 2) / 2)
    assert str(tables["Paired difference from qeubo in simple regret"]["p"][0]) == "-0.5 1/1/0"
    assert [cell.strong for cell in tables["Mean tau after the last step"]["q"]] == [0, 1, 0]
    assert str(tables["Seeds finished"]["p"][0]) == "2 1 failed"
    assert tables["Milliseconds a step"]["p"][0].text == "2"
