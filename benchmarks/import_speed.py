"""Process time of importing 5,000 and 50,000 comparisons, and of importing them again.

python benchmarks/import_speed.py
"""

import random
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import pabbo
from pabbo.study.ledger import MAX_COMPARISONS

NAMES = [f"item {number}" for number in range(200)]
SIZES = [MAX_COMPARISONS // 10, MAX_COMPARISONS]


def duels(count: int, rng: random.Random) -> Iterator[str]:
    yield "vote_id,judge,left,right,choice"
    for row in range(count):
        left, right = rng.sample(NAMES, 2)
        yield f"{row},j{rng.randrange(100)},{left},{right},{rng.choice(['left', 'right', 'tie'])}"


def bare_duels(count: int, rng: random.Random) -> Iterator[str]:
    yield "winner,loser"
    yield from (",".join(rng.sample(NAMES[:5], 2)) for _ in range(count))


def best_and_worst(count: int, rng: random.Random) -> Iterator[str]:
    """A best and a worst of four give five comparisons."""
    yield "respondent,task,name,choice"
    for task in range(count // 5):
        for name, choice in zip(rng.sample(NAMES, 4), [1, 0, 0, -1], strict=True):
            yield f"r{task % 100},{task},{name},{choice}"


def seconds(layout: Callable[[int, random.Random], Iterator[str]], count: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "answers.csv")
        file.write_text("\n".join(layout(count, random.Random(0))))
        items = pabbo.Items([{"name": name} for name in NAMES], "name")
        study, times = pabbo.Study(items, "random", path=Path(folder, "study.db")), []
        for expected in count, 0:
            start = time.process_time()
            if study.import_csv(file, report=None) != expected:
                raise RuntimeError("The import added another number of comparisons.")
            times.append(time.process_time() - start)
        return times


def main() -> None:
    print("| Layout | Comparisons | First import, s | Again, s |\n|---|---|---|---|")
    for layout in duels, bare_duels, best_and_worst:
        for count in SIZES:
            first, again = seconds(layout, count)
            print(f"| {layout.__name__} | {count:,} | {first:.2f} | {again:.2f} |")


if __name__ == "__main__":
    main()
