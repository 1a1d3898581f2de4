"""The published tables of the full comparison, worked out again from its published runs."""

import re

import numpy as np
import pandas as pd
import pytest

from benchmarks import results_page
from benchmarks.results_page import DOCS, FULL
from pabbo.cli import evaluate, main
from pabbo.problems.catalog import expand

METRICS = ["recommended_regret", "simple_regret"]
each_half = pytest.mark.parametrize("half", FULL)


def runs(half):
    return pd.read_csv(DOCS / "final-regrets.csv").query("comparison == @half")


def printed(folder, title, page=DOCS / "results.md"):
    """A table of the page, with each cell cut to its first word."""
    block = re.search(f"<!-- {folder}: {title} -->(.*?)<!-- end", page.read_text("utf-8"), re.S)
    lines = block[1].replace("*", "").strip().splitlines()
    header, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    cells = {name: [cell.split()[0].replace(",", "") for cell in row] for name, *row in rows}
    return pd.DataFrame.from_dict(cells, orient="index", columns=header[1:])


def scores(runs, baseline, metric, average):
    random = runs.query("method == 'random'").groupby("problem").simple_regret.median()
    regrets = runs.pivot_table(metric, "problem", "method", average)
    regrets = regrets.add((0.01 * random).clip(lower=1e-4), axis=0)
    return np.exp(np.log(regrets.div(regrets.pop(baseline), axis=0)).mean())


def assert_rounded(column, expected):
    shown = column[column != "-"].astype(float).to_dict()
    assert shown == pytest.approx(expected.dropna().to_dict(), rel=0.005)


@each_half
def test_every_run_of_the_config_is_published(half):
    config, _ = evaluate.parse(["--config", "full"])
    problems = [problem for name in config.problems for problem in expand(name)]
    scopes = {label: variant.problems for label, variant in config.variants.items()}
    planned = [
        (problem, method, seed)
        for method in config.methods
        for problem in scopes.get(method) or problems
        for seed in range(config.seeds)
    ]
    published = runs(half)[["problem", "method", "seed"]].itertuples(index=False, name=None)
    assert sorted(published) == sorted(planned)


@each_half
def test_scores(half):
    table = printed(half, "Score against pabbo: all duel problems")
    for metric in METRICS:
        for average in ("median", "mean"):
            column = table[f"{metric.replace('_', ' ')}, {average}"]
            assert_rounded(column, scores(runs(half), "pabbo", metric, average))


@each_half
def test_scores_by_group(half):
    table = printed(half, "Scores by group")
    group_of = {problem: name for name in ("standard", "spiky") for problem in expand(name)}
    groups = runs(half).problem.map(group_of).fillna("real data")
    for name, group in runs(half).groupby(groups):
        assert_rounded(table[name], scores(group, "pabbo", "recommended_regret", "mean"))


@each_half
def test_mean_ranks(half):
    table = printed(half, "Mean rank: all duel problems")
    for metric in METRICS:
        finals = runs(half).pivot(index=["problem", "seed"], columns="method", values=metric)
        assert_rounded(table[metric.replace("_", " ")], finals.dropna(axis=1).rank(axis=1).mean())


@each_half
def test_no_loss_is_left_out(half):
    table = printed(half, "Losses")
    means = runs(half).pivot_table("recommended_regret", "problem", "method")
    ahead = means.lt(means.pabbo, axis=0).sum(axis=1)
    assert_rounded(table["methods ahead"], ahead[ahead > 0])
    assert_rounded(table["its regret"], means.min(axis=1)[ahead > 0])


def test_only_the_blocks_of_a_finished_comparison_are_filled(tmp_path):
    flags = "--problems branin --methods random,tree --seeds 3 --budget 2 --jobs 1"
    assert main(["evaluate", *flags.split(), "--out", str(tmp_path / "small")]) == 0
    title = "Mean simple regret after the last step"
    kept = f"<!-- absent: {title} -->\nold\n<!-- end -->\n"
    page = tmp_path / "page.md"
    page.write_text(f"<!-- small: {title} -->\nold\n<!-- end -->\n{kept}")
    results_page.fill(page, tmp_path)
    rows = pd.read_csv(tmp_path / "small/results.csv").query("step == 2")
    means = rows.query("metric == 'simple_regret'").groupby("method").value.mean()
    assert_rounded(printed("small", title, page).loc["branin"], means)
    assert page.read_text().endswith(kept)
