"""A user's table as a finite problem: one column is the utility, and the rest are features."""

from dataclasses import replace
from pathlib import Path

from pabbo.errors import PabboError
from pabbo.problems.duel import DuelProblem
from pabbo.space import read_table
from pabbo.space.features import encode_features
from pabbo.space.items import MAX_ITEMS


def table_problem(path: Path, utility: str, id: str | None = None) -> DuelProblem:
    """The features are encoded as those of `pabbo.Items`. The column `id` is not one of them."""
    table = read_table(path, expected=[utility], max_rows=MAX_ITEMS)
    utilities = table.numbers(utility)
    left_out = {table.find(name) for name in (utility, id) if name}
    features = {name: table.values(name) for name in table.columns if name not in left_out}
    if len(table) < 2 or not features:
        raise PabboError(f"{path} needs two rows or more, and a feature beside {utility!r}.")
    for name, values in features.items():
        if id is None and len({value for value in values if isinstance(value, str)}) == len(table):
            raise PabboError(
                f"{name!r} names the rows of {path}, and is no feature. "
                f"Say so by writing {path}:{utility}:{name}."
            )
    space, points = encode_features(features, (), range(len(table)))
    problem = DuelProblem.from_pool(points, utilities)
    return replace(problem, domain=replace(problem.domain, categories=space.categories))
