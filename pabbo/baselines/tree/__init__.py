"""A decision tree as the surrogate, and as an explanation of any duels (Leenders and others)."""

from pabbo.baselines.tree.explanation import Explanation, describe_tree, explain
from pabbo.baselines.tree.strategy import TreeStrategy
from pabbo.baselines.tree.users import UserTree, fit_user_tree

__all__ = ["Explanation", "TreeStrategy", "UserTree", "describe_tree", "explain", "fit_user_tree"]
