"""A study as a web page, where people judge pictures, sounds and text."""

from pabbo.web.server import serve

__all__ = ["serve"]
