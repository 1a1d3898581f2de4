"""A vector for each picture, text or sound, so that liking one says something about the next.

`request` reads what the user gave as `embed=`, and `vectors` runs the encoder through a cache.
The libraries of the extra `embed` are imported only when a model has to run.
"""

from pabbo.files.embedding.encoder import ModelUnavailable
from pabbo.files.embedding.request import Embed, Request
from pabbo.files.embedding.vectors import vectors_of

__all__ = ["Embed", "ModelUnavailable", "Request", "vectors_of"]
