"""A decision tree as the surrogate, and as an explanation of any duels (Leenders and others)."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from pabbo.baselines.tree.explanation import Explanation, describe_tree, explain
from pabbo.baselines.tree.users import UserTree, fit_user_tree

if TYPE_CHECKING:
    from pabbo.baselines.tree.strategy import TreeStrategy

__all__ = ["Explanation", "TreeStrategy", "UserTree", "describe_tree", "explain", "fit_user_tree"]


def __getattr__(name: str) -> object:
    """The strategy needs torch, and an explanation does not."""
    if name != "TreeStrategy":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return resolve_name("pabbo.baselines.tree.strategy:TreeStrategy")
