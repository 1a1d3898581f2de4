"""A task prior shaped like real utilities.

A task mixes up to five shapes (`shapes`) over warped inputs of unequal relevance, some of them
integer or categorical, and may be flattened into plateaus or cut into steps (`landscape`). Every
law here is symmetric under reversing an input, and peaks are placed uniformly or beyond the faces.
"""

from pabbo.tasks.rich.prior import RichPrior, RichPriorConfig

__all__ = ["RichPrior", "RichPriorConfig"]
