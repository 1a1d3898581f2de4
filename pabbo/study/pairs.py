"""Between a study's steps, in which a gallery is one answer, and plain lists of pairs."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TypeAlias

from pabbo.space import Option
from pabbo.strategy import SMALLEST_GALLERY
from pabbo.study.duels import Comparison, GalleryAnswer, check_rater
from pabbo.study.ledger import Step

_Sideless: TypeAlias = tuple[frozenset[int], int | str]
"""Two positions, and the winner among them or else the answer."""


def as_comparisons(steps: Iterable[Step]) -> list[Comparison]:
    comparisons, galleries = [], 0
    for step in steps:
        galleries += step.form == "gallery"
        gallery = galleries if step.form == "gallery" else None
        for a, b, answer in step.pairs if gallery else [(0, 1, step.answer)]:
            sides = dict(step.options[a]), dict(step.options[b])
            comparisons.append(Comparison(*sides, answer, step.rater, gallery))
    return comparisons


def as_steps(comparisons: Iterable[Comparison]) -> Iterator[Step]:
    """The inverse. Pairs that are not all that one answer to a gallery implies stay duels."""
    for (gallery, rater), group in groupby(comparisons, lambda each: (each.gallery, each.rater)):
        pairs, name = list(group), check_rater(rater)
        stamps = [getattr(each, "stamp", None) for each in pairs]
        if gallery is not None and (found := _as_gallery(pairs)):
            yield Step("gallery", found[0], name, 0, found[1], stamp=stamps[0])
        else:
            for each, stamp in zip(pairs, stamps, strict=True):
                yield Step("duel", [each.a, each.b], name, 0, each.answer, stamp=stamp)


def _as_gallery(pairs: list[Comparison]) -> tuple[list[Option], GalleryAnswer] | None:
    """The options and the answer, if the pairs put the options in tiers, each above the next."""
    options = {tuple(option.values()): option for each in pairs for option in (each.a, each.b)}
    positions = {key: position for position, key in enumerate(options)}
    given = [
        (positions[tuple(e.a.values())], positions[tuple(e.b.values())], e.answer) for e in pairs
    ]
    wins = Counter(a if answer == "a" else b for a, b, answer in given if answer in ("a", "b"))
    shown, told = list(options.values()), Counter(map(_sideless, given))
    if len(shown) < SMALLEST_GALLERY or not _are_tiers(told, wins, len(shown)):
        return None
    ranking: GalleryAnswer = [winner for winner, _ in wins.most_common()] or "tie"
    if Counter(map(_sideless, Step("gallery", shown, None, 0, ranking).pairs)) == told:
        return shown, ranking
    return shown, {"pairs": [list(pair) for pair in given]}


def _are_tiers(told: Counter[_Sideless], wins: Counter[int], size: int) -> bool:
    """Whether each option beat all that have fewer wins, and at most tied with its equals."""
    tiers = Counter(wins[position] for position in range(size))
    across = (size**2 - sum(count**2 for count in tiers.values())) // 2
    for (pair, outcome), count in told.items():
        higher, lower = max(pair, key=wins.__getitem__), min(pair, key=wins.__getitem__)
        if (
            count > 1
            or len(pair) < 2
            or outcome != (higher if wins[higher] > wins[lower] else "tie")
        ):
            return False
    return wins.total() == across


def _sideless(pair: tuple[int, int, str]) -> _Sideless:
    a, b, answer = pair
    return frozenset((a, b)), {"a": a, "b": b}.get(answer, answer)
