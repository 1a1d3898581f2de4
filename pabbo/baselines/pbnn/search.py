"""`ExpertSearch` is a kind of study, and can also be imported from here."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pabbo.study.expert import ExpertSearch
else:  # by name, as the one import that points from the baselines up to the studies
    ExpertSearch = resolve_name("pabbo.study.expert:ExpertSearch")

__all__ = ["ExpertSearch"]
