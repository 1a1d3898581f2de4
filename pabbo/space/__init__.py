"""Search spaces in the user's own units, and their encoding to the unit cube."""

from pabbo.files.table import Table, read_table, write_table
from pabbo.space.changes import check_same_space, past_option
from pabbo.space.definition import (
    Space,
    SpaceLike,
    make_space,
    read_space,
    restore_space,
)
from pabbo.space.items import Items
from pabbo.space.parameters import Choice, Float, Int, NotInSpace
from pabbo.space.product import Option, Parameters

__all__ = [
    "Choice",
    "Float",
    "Int",
    "Items",
    "NotInSpace",
    "Option",
    "Parameters",
    "Space",
    "SpaceLike",
    "Table",
    "check_same_space",
    "make_space",
    "past_option",
    "read_space",
    "read_table",
    "restore_space",
    "write_table",
]
