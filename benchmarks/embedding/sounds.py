"""Whether acoustic features help: 74 people's real answers about 12 sounds, replayed for 8 duels.

python -m benchmarks.embedding.sounds

The recordings are not public, so the features are the experimenters' own measurements of them.
"""

from functools import partial

from pabbo import Items
from pabbo.evaluation.real_answers import replay
from pabbo.methods import make_strategy
from pabbo.problems.data import data_file
from pabbo.problems.recorded import read_recording

DUELS = 8

if __name__ == "__main__":
    recording = read_recording(data_file("answers", "sounds/items.csv").parent)
    rows = [{"row": row} for row in range(len(recording.pool))]
    standardised = recording.pool / recording.pool.std(axis=0)
    for label, vectors in {"Bare": None, "With features": standardised}.items():
        domain = Items(rows, "row", embed=vectors).domain
        assert domain.pool is not None
        given = recording._replace(domain=domain, pool=domain.pool)
        regrets = replay(partial(make_strategy, "pabbo"), given, len(given.people), 0, DUELS - 1)
        print(f"{label}: regret {regrets.mean():.3f} ± {regrets.std() / len(regrets) ** 0.5:.3f}")
