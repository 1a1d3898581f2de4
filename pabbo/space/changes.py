"""How two spaces relate: one that follows another in a study, or that of an earlier study."""

from collections.abc import Iterable, Mapping
from typing import Any

from pabbo.errors import PabboError
from pabbo.space.definition import Space, restore_space
from pabbo.space.items import Items
from pabbo.space.parameters import Choice, NotInSpace, Parameter
from pabbo.space.product import Option, Parameters
from pabbo.space.records import cells_of, id_key


def past_option(space: Space, option: Any, *, beyond: bool = False) -> Option:
    """An option that was tried, in the form in which `space` learns from it.

    Its values may lie between the steps. One that is out of range, or a choice or an item that the
    space lacks, raises `NotInSpace`. With `beyond`, which is for the options of another study, only
    an unknown item does, and an item's cells may have changed.
    """
    if isinstance(space, Parameters):
        return space.check_past(option, beyond)
    name = cells_of(option, space.id)[0].get(space.id)
    if name is not None and not _has(space, name):
        raise NotInSpace(f"The table has no item whose {space.id} is {name!r}.")
    return space.check(name if beyond else option)


def same_space(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether two results of `describe` differ at most in orders that mean nothing."""
    return _meaning(one) == _meaning(other)


def check_same_space(space: Space, stored: Mapping[str, Any], path: object) -> None:
    """Refuse a space other than the one described in the study at `path`."""
    if same_space(space.describe(), stored):
        return
    refusal = f"{path} was made with another space"
    if found := mismatch(space, restore_space(stored)):
        raise PabboError(f"{refusal}: this one {found}. Use a new file for it.")
    ours, theirs = _meaning(space.describe())[0], _meaning(stored)[0]
    changed = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
    found = f"they differ in {changed[0]!r}" if changed else "the columns' roles differ"
    raise PabboError(
        f"{refusal}: {found}. To keep its answers, open it with Study.open and call change_space "
        "(at the command line, add --change-space), or give it as earlier= to a new study."
    )


def check_successor(old: Space, new: Space) -> None:
    """Refuse a space in which the answers given in the `old` one would mean nothing."""
    if found := mismatch(new, old):
        raise PabboError(
            f"The new space {found}. Bounds, options and items can change, but for this start a "
            "new study."
        )


def mismatch(other: Space, own: Space) -> str:
    """Why answers given in `other` would mean nothing in a study's `own` space, if they would.

    Bounds, steps, choices and items may differ, and so may the parameters that are fixed or have a
    condition.
    """
    if isinstance(other, Items) and isinstance(own, Items):
        return "" if other.id == own.id else f"names its items by {other.id!r}, not {own.id!r}"
    if isinstance(other, Items) or isinstance(own, Items):
        kinds = ["parameters", "a table of items"]
        return f"has {kinds[isinstance(other, Items)]}, not {kinds[isinstance(own, Items)]}"
    shared = [name for name in own.parameters if name in other.parameters]
    theirs, ours = ([*shared, *_essential(space)] for space in (other, own))
    if found := _unequal("parameter", theirs, ours):
        return found
    for name in shared:
        pair = other.parameters[name], own.parameters[name]
        kinds = ["a choice" if isinstance(each, Choice) else "a number" for each in pair]
        if kinds[0] != kinds[1] and not all(map(_holds_numbers, pair)):
            return f"has {name!r} as {kinds[0]}, not {kinds[1]}"
    return ""


def difference(other: Space, own: Space) -> str:
    """The same, but the two must also have the same parameters, choices and items."""
    if found := mismatch(other, own):
        return found
    if isinstance(other, Items) and isinstance(own, Items):
        their_ids, our_ids = ([str(row[items.id]) for row in items] for items in (other, own))
        return _unequal("item", their_ids, our_ids)
    if found := _unequal("parameter", other.parameters, own.parameters):
        return found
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


def _essential(space: Parameters) -> list[str]:
    return [name for name, each in space.parameters.items() if each.count != 1 and not each.when]


def _holds_numbers(parameter: Parameter) -> bool:
    return not isinstance(parameter, Choice) or (parameter.ordered and parameter.numeric)


def _meaning(described: Mapping[str, Any]) -> tuple[dict[str, Any], list[Any]]:
    """Each parameter or column without needless order, and the roles of a table's columns.

    Vectors are no part of it, since a study keeps those that it stored for its items.
    """
    if "parameters" in described:
        return {name: _unordered(each) for name, each in described["parameters"].items()}, []
    table = described["items"]
    ids = table[described["id"]]
    roles = [described[role] for role in ("id", "exclude", "categorical")]
    columns = {name: dict(zip(ids, cells, strict=True)) for name, cells in table.items()}
    return columns, [*roles, "content" in described]


def _unordered(fields: Mapping[str, Any]) -> dict[str, Any]:
    when = {name: set(values) for name, values in fields.get("when", {}).items()}
    listed = "options" in fields and not fields.get("ordered")
    return {**fields, "when": when} | ({"options": set(fields["options"])} if listed else {})


def _unequal(what: str, theirs: Iterable[object], ours: Iterable[object], of: str = "") -> str:
    theirs, ours = dict.fromkeys(theirs), dict.fromkeys(ours)
    lacking = [f"lacks the {what} {each!r}{of}" for each in ours if each not in theirs]
    further = [f"has the further {what} {each!r}{of}" for each in theirs if each not in ours]
    return " and ".join(lacking[:1] + further[:1])
