"""Between a study's steps, in which a gallery is one answer, and plain lists of pairs."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby

from pabbo.fallbacks.galleries import LARGEST_GALLERY, SMALLEST_GALLERY
from pabbo.space import Option
from pabbo.study.duels import Comparison, check_rater
from pabbo.study.ledger import Step


def as_comparisons(steps: Iterable[Step]) -> list[Comparison]:
    comparisons, galleries = [], 0
    for step in steps:
        galleries += step.form == "gallery"
        gallery = galleries if step.form == "gallery" else None
        for a, b, answer in step.pairs if gallery else [(0, 1, step.answer)]:
            sides = dict(step.options[a]), dict(step.options[b])
            comparisons.append(Comparison(*sides, answer, step.rater, gallery))
    return comparisons


def as_imports(steps: Iterable[Step]) -> list[list[Comparison]]:
    """What each import brought, oldest first."""
    imported = (step for step in steps if step.batch is not None)
    return [as_comparisons(batch) for _, batch in groupby(imported, lambda step: step.batch)]


def as_steps(comparisons: Iterable[Comparison]) -> Iterator[Step]:
    """The inverse. Pairs that are not all that one answer to a gallery implies stay duels."""
    for (gallery, rater), group in groupby(comparisons, lambda each: (each.gallery, each.rater)):
        pairs, name = list(group), check_rater(rater)
        if gallery is not None and (step := _as_gallery(pairs, name)):
            yield step
        else:
            yield from (Step("duel", [each.a, each.b], name, 0, each.answer) for each in pairs)


def _as_gallery(pairs: list[Comparison], rater: str | None) -> Step | None:
    options: list[Option] = []
    for option in (option for each in pairs for option in (each.a, each.b)):
        options += [] if option in options else [option]
        if len(options) > LARGEST_GALLERY:
            return None
    given = [(options.index(each.a), options.index(each.b), each.answer) for each in pairs]
    wins = Counter(a if answer == "a" else b for a, b, answer in given if answer in ("a", "b"))
    step = Step("gallery", options, rater, 0, [winner for winner, _ in wins.most_common()] or "tie")
    same = Counter(map(_sideless, step.pairs)) == Counter(map(_sideless, given))
    return step if same and len(options) >= SMALLEST_GALLERY else None


def _sideless(pair: tuple[int, int, str]) -> tuple[frozenset[int], int | str]:
    a, b, answer = pair
    return frozenset((a, b)), {"a": a, "b": b}.get(answer, answer)
