"""What embedding gains among 300 coloured cards, whose worth is their nearness to one colour.

python -m benchmarks.embedding.cards FOLDER [SEEDS] [CHECKPOINT]

The cards are drawn into the folder. The picture model is downloaded on first use.
"""

import sys
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from benchmarks.stored import scored
from pabbo import Items, Study
from pabbo.evaluation.answers import Respondent
from pabbo.evaluation.statistics import FELT_FLOOR, score
from pabbo.evaluation.trial import Conditions, Method, Trial
from pabbo.problems import DuelProblem
from pabbo.strategy import FIRST_WINS, TIE, Array

CARDS, DUELS, FIRST_SEED = 300, 30, 100


def draw_cards(folder: Path) -> Array:
    """Return each card's colour. A card also has a number, which says nothing of its worth."""
    colours = np.random.default_rng(0).integers(256, size=(CARDS, 3))
    folder.mkdir(parents=True, exist_ok=True)
    for number, colour in enumerate(colours.tolist()):
        card = Image.new("RGB", (224, 224), tuple(colour))
        ImageDraw.Draw(card).text((16, 16), str(number), "white", font_size=28)
        card.save(folder / f"{number:03}.png")
    return colours / 255


def regret(items: Items, colours: Array, seed: int, checkpoint: str | None) -> float:
    """The felt regret of `best()`, for the simulated `ordinary` person of this seed."""
    worth = -np.linalg.norm(colours - np.random.default_rng([seed, 1]).random(3), axis=1)
    trial = Trial("cards", Method("pabbo", "pabbo"), seed, Conditions(person="ordinary"))
    person = Respondent(DuelProblem.from_pool(colours, worth), trial)
    study = Study(items, checkpoint=checkpoint, budget=DUELS, seed=seed)

    def worth_of(*cards: dict[str, str]) -> Array:
        return worth[[int(Path(card["file"]).stem) for card in cards]]

    for _ in range(DUELS):
        duel = study.ask()
        outcome = person.answer(*worth_of(duel.a, duel.b))
        study.tell(duel, "tie" if outcome == TIE else "a" if outcome == FIRST_WINS else "b")
    return float(person.felt(worth_of(study.best()))[0])


def main(folder: str, seeds: str = "100", checkpoint: str | None = None) -> None:
    colours = draw_cards(Path(folder))
    both = Items.from_folder(folder, embed=True), Items.from_folder(folder)
    runs = range(FIRST_SEED, FIRST_SEED + int(seeds))
    found = np.array(
        [[regret(items, colours, seed, checkpoint) for items in both] for seed in runs]
    )
    print("Mean felt regret, embedded and bare:", found.mean(axis=0).round(3))
    print("Felt score:", scored(score([found], [FELT_FLOOR], np.mean)))


if __name__ == "__main__":
    main(*sys.argv[1:])
