"""Format 1 to today's. Each record becomes one record, and the settings stay as they are.

Formats 2 and 3 need no translation: each later one only adds optional settings and fields.
"""

from typing import Any, NamedTuple, TypeAlias

Record: TypeAlias = dict[str, Any]

RETIRED_DEFAULTS = ("pabbo-2", "pabbo-3")


def format_needed(record: Record) -> int:
    """Return the format of some settings or a record: 3, unless it holds what format 4 added."""
    parameters = record.get("space", {}).get("parameters", {}).values()
    additions = [
        record.keys() & {"facts", "page", "between_steps"},
        record.get("event") in ("fail", "restore"),
        "constraints" in record.get("method", {}),
        any("nonzero(" in text.replace(" ", "") for text in record.get("constraints", ())),
        any(each.keys() & {"when", "ordered"} for each in parameters),
        any(each["type"] == "float" and each["low"] == each["high"] for each in parameters),
    ]
    return 4 if any(additions) else 3


def migrate_method(method: Record) -> Record:
    """Return a stored method by today's name: weights that no longer ship become the default."""
    return method | {"strategy": "pabbo"} if method["strategy"] in RETIRED_DEFAULTS else method


class _Questions(NamedTuple):
    """What format 1 left unwritten, since it followed from the records before."""

    duels: int = 0
    """How many were asked and not withdrawn, which is the number of the latest."""
    designs: tuple[tuple[int, Record], ...] = ()
    """Those that wait to be measured, with their numbers."""


class FromFormat1:
    """Translates a log, which it must be given from its start and in order."""

    def __init__(self) -> None:
        self._now = _Questions()
        self._before_each_step: list[_Questions] = []
        self._designs = 0

    def __call__(self, record: Record) -> Record:
        now = self._now
        if record["event"] in ("answer", "add", "measure"):
            self._before_each_step.append(now)
        match record:
            case {"event": "ask", "a": a, "b": b}:
                self._now = now._replace(duels=now.duels + 1)
                asked = {"event": "ask", "number": now.duels + 1, "form": "duel"}
                return asked | {"options": [a, b], "against": record.get("against", False)}
            case {"event": "answer", "duel": number, "answer": answer}:
                return {"event": "answer", "number": number, "answer": answer}
            case {"event": "answer", "asked": True, "answer": answer}:
                return {"event": "answer", "number": now.duels, "answer": answer}
            case {"event": "answer" | "add", "a": a, "b": b, "answer": answer}:
                return {"event": "add", "form": "duel", "options": [a, b], "answer": answer}
            case {"event": "design", "design": design}:
                self._designs += 1
                number = -self._designs
                self._now = now._replace(designs=(*now.designs, (number, design)))
                return {"event": "ask", "number": number, "form": "design", "options": [design]}
            case {"event": "measure", "design": design, "outcomes": outcomes}:
                return self._measured(design, outcomes)
            case {"event": "budget", "budget": budget}:
                return {"event": "change", "budget": budget}
            case {"event": "undo"}:
                self._now = self._before_each_step.pop()
                return record
        raise ValueError(f"unknown record {record!r}")

    def _measured(self, design: Record, outcomes: Record | None) -> Record:
        waiting = self._now.designs
        for number, asked in waiting:
            if asked == design:
                self._now = self._now._replace(designs=tuple(w for w in waiting if w[0] != number))
                return {"event": "answer", "number": number, "answer": outcomes}
        return {"event": "add", "form": "design", "options": [design], "answer": outcomes}
