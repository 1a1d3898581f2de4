"""How two spaces relate: one that follows another in a study, or that of an earlier study."""

from collections.abc import Iterable

from pabbo.errors import PabboError
from pabbo.space.definition import Space, restore_space
from pabbo.space.items import Items
from pabbo.space.parameters import Choice
from pabbo.space.product import Option
from pabbo.space.records import id_key


def check_successor(old: Space, new: Space) -> None:
    """Refuse a space in which the answers given in the `old` one would mean nothing."""
    if found := _difference_in_kind(new, old):
        raise PabboError(
            f"The new space {found}. Bounds, options and items can change, but for this start a "
            "new study."
        )


def difference(other: Space, own: Space) -> str:
    """What sets `other` apart from a study's `own` space, if it is more than bounds or order."""
    if found := _difference_in_kind(other, own):
        return found
    if isinstance(other, Items) and isinstance(own, Items):
        their_ids, our_ids = ([str(row[items.id]) for row in items] for items in (other, own))
        return _unequal("item", their_ids, our_ids)
    for name, ours in own.parameters.items():
        if isinstance(ours, Choice) and isinstance(theirs := other.parameters[name], Choice):
            found = found or _unequal("option", theirs.options, ours.options, f" of {name!r}")
    return found


def with_retired(space: Space, compared: Iterable[Option], former: Space | None = None) -> Space:
    """A table with those of the `compared` items that it has lost, so that their answers count.

    If they were embedded, the `former` table knows their content.
    """
    if not isinstance(space, Items):
        return space
    retired = {str(row[space.id]): row for row in compared if not _has(space, row[space.id])}
    if not retired:
        return space
    described = space.describe()
    if space.content and isinstance(former, Items) and former.content:
        lost = (id_key(row[space.id]) for row in retired.values())
        described["content"] = space.content.extended(former.content, lost).describe()

    def joined(rows: list[Option]) -> Space:
        table = described["items"].items()
        longer = {name: [*cells, *(row.get(name) for row in rows)] for name, cells in table}
        return restore_space(described | {"items": longer})

    try:
        return joined(list(retired.values()))
    except PabboError:  # their cells do not fit the new columns, or bring too many categories
        return joined([space.identify(row) for row in retired.values()])


def _has(items: Items, name: object) -> bool:
    try:
        items.check(name)
    except PabboError:
        return False
    return True


def _difference_in_kind(other: Space, own: Space) -> str:
    if isinstance(other, Items) and isinstance(own, Items):
        return "" if other.id == own.id else f"names its items by {other.id!r}, not {own.id!r}"
    if isinstance(other, Items) or isinstance(own, Items):
        kinds = ["parameters", "a table of items"]
        return f"has {kinds[isinstance(other, Items)]}, not {kinds[isinstance(own, Items)]}"
    if found := _unequal("parameter", other.parameters, own.parameters):
        return found
    for name, ours in own.parameters.items():
        if isinstance(ours, Choice) != isinstance(other.parameters[name], Choice):
            kinds = ["a number", "a choice"][:: 1 if isinstance(ours, Choice) else -1]
            return f"has {name!r} as {kinds[0]}, not {kinds[1]}"
    return ""


def _unequal(what: str, theirs: Iterable[object], ours: Iterable[object], of: str = "") -> str:
    theirs, ours = dict.fromkeys(theirs), dict.fromkeys(ours)
    lacking = [f"lacks the {what} {each!r}{of}" for each in ours if each not in theirs]
    further = [f"has the further {what} {each!r}{of}" for each in theirs if each not in ours]
    return " and ".join(lacking[:1] + further[:1])
