"""A task prior shaped like people's tastes.

Most boxes have an ideal point (`ideal`), and the rest are the rich prior's. Pools are tables whose
features say anything from all to nothing (`tables`). Every law here is symmetric under reversing
an input.
"""

from pabbo.tasks.tastes.prior import TastePrior, TastePriorConfig

__all__ = ["TastePrior", "TastePriorConfig"]
