import numpy as np
import pytest

from pabbo.errors import PabboError
from pabbo.problems.data import data_root
from pabbo.problems.expert import OBJECTIVES, TABLES, Elicitation, simulated_expert


@pytest.mark.parametrize("name", OBJECTIVES)
@pytest.mark.parametrize("accuracy", [0.5, 0.7, 0.9])
def test_a_simulated_expert_is_as_accurate_as_asked_on_new_pairs(name, accuracy):
    problem, rng = OBJECTIVES[name](0), np.random.default_rng(int(10 * accuracy))
    beliefs, points = simulated_expert(problem, accuracy, rng), problem.domain.sample(4000, rng)
    agrees = np.diff(beliefs(points)) * np.diff(problem.utility(points)) > 0
    assert agrees.mean() == pytest.approx(accuracy, abs=0.035)


def test_test_pairs_are_never_asked_and_never_tied():
    rng = np.random.default_rng(0)
    features = np.column_stack([rng.integers(5, size=(74, 2)), np.ones(74)])
    problem = Elicitation.split(features, rng.integers(20, size=74).astype(float), rng)
    assert problem.options.shape == (74, 2)
    assert len(problem.test_pairs) == 1000
    assert not set(map(frozenset, problem.test_pairs)) & set(map(frozenset, problem.query_pairs))
    first, second = problem.options[problem.query_pairs.T]
    assert (first != second).any(axis=1).all()
    assert [problem.accuracy(sign * problem.targets) for sign in (1, 0, -1)] == [1, 0.5, 0]


@pytest.mark.parametrize(
    ("name", "shape"), list(zip(TABLES, [(209, 6), (506, 13), (74, 26)], strict=True))
)
def test_the_public_tables_have_their_published_sizes(name, shape):
    if not (data_root() / "regression").is_dir():
        pytest.skip("needs `pabbo data regression`")
    problem = TABLES[name](0)
    assert problem.options.shape == shape


@pytest.mark.parametrize("content", ["", "<html>", "@relation r\n@attribute a real\n@data\nx\n"])
def test_a_damaged_table_is_named(content, tmp_path, monkeypatch):
    (tmp_path / "regression").mkdir()
    (tmp_path / "regression" / "housing.arff").write_text(content)
    monkeypatch.setenv("PABBO_DATA", str(tmp_path))
    with pytest.raises(PabboError, match=r"Cannot read .*housing"):
        TABLES["elicit-housing"](0)
