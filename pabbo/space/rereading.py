"""Whether a space is a stored one, allowing for what an earlier version misread in its file."""

from collections.abc import Mapping
from typing import Any

from pabbo.files.numerals import parse_number
from pabbo.files.summaries import is_summary_label
from pabbo.space.parameters import Value
from pabbo.space.records import rows_of


def is_same_space(given: Mapping[str, Any], stored: Mapping[str, Any]) -> bool:
    """Compares two results of `describe`. A study keeps its stored reading either way."""
    if "parameters" in given and "parameters" in stored:
        new, old = given["parameters"], stored["parameters"]
        return new.keys() == old.keys() and all(_same_parameter(new[n], old[n]) for n in new)
    if "items" not in given or "items" not in stored:
        return False
    if any(given[role] != stored[role] for role in ("id", "exclude", "categorical")):
        return False
    if ("content" in given) != ("content" in stored):
        return False
    return given["items"] == stored["items"] or _same_rows(given, stored)


def _same_parameter(new: Mapping[str, Any], old: Mapping[str, Any]) -> bool:
    if "options" in new and len(new["options"]) == len(old.get("options", ())):
        return all(map(_same_value, new["options"], old["options"]))
    return new == old


def _same_value(new: Value, old: Value) -> bool:
    """One may be the text of the other, as "3.10" is of 3.1."""
    if isinstance(new, str) != isinstance(old, str) and None not in (new, old):
        new, old = (parse_number(v) if isinstance(v, str) else v for v in (new, old))
    return new == old


def _same_rows(given: Mapping[str, Any], stored: Mapping[str, Any]) -> bool:
    if given["items"].keys() != stored["items"].keys():
        return False
    id, rows, matched = given["id"], list(rows_of(given["items"])), 0
    for old in rows_of(stored["items"]):
        if matched < len(rows) and _same_value(rows[matched][id], old[id]):
            if not _same_cells(rows[matched], old, rows[matched - 1] if matched else {}):
                return False
            matched += 1
        elif not _is_no_item(old, id):
            return False
    return matched == len(rows)


def _same_cells(new: dict[str, Value], old: dict[str, Value], above: dict[str, Value]) -> bool:
    left = None
    for name, value in new.items():
        merged = old[name] is None and value in (above.get(name), left)
        uncomputed = value is None and (old[name] == 0 or str(old[name]).startswith("="))
        if not (merged or uncomputed or _same_value(value, old[name])):
            return False
        left = value
    return True


def _is_no_item(row: dict[str, Value], id: str) -> bool:
    """A row of averages, the header once more, or a remark across the table."""
    remark = len(row) > 1 and all(value is None for name, value in row.items() if name != id)
    return remark or row[id] == id or is_summary_label(str(row[id]))
