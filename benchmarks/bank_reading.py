"""Memory as a task bank grows tenfold, and how much of a training step waits for the bank.

python -m benchmarks.bank_reading
"""

import resource
import tempfile
from itertools import cycle, islice
from pathlib import Path

from benchmarks.training_runs import step_seconds
from pabbo.tasks.bank import Bank, write_bank
from pabbo.tasks.gp_prior import GPPrior, GPPriorConfig
from pabbo.tasks.halves import drawn_tasks
from pabbo.tasks.stream import seeded


def peak_megabytes_after_reading(path: Path) -> float:
    bank = Bank(path)
    bank.verify()
    for index in range(40):
        bank.draw(64, seeded("benchmark", index))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    tasks = list(drawn_tasks(GPPrior(GPPriorConfig(2, 400, features=8)), 64, seed=0))
    with tempfile.TemporaryDirectory() as folder:
        print(f"{'tasks':>8}{'file, MB':>10}{'peak memory so far, MB':>24}")
        for count in (5_000, 50_000):
            path = Path(folder, f"{count}.h5")
            write_bank(path, islice(cycle(tasks), count), "benchmark")
            size, peak = path.stat().st_size / 2**20, peak_megabytes_after_reading(path)
            print(f"{count:>8}{size:>10.0f}{peak:>24.0f}")

        print(f"\n{'quick, on the larger bank':<28}{'step, ms':>10}{'waiting':>9}")
        bank = [f"--tasks.banks+={path}", "--tasks.prior_weight=0", "--tasks.bank_points=192"]
        for name, steps, flags in (
            ("policy step, no worker", 4, ["--warm_up=0"]),
            ("warm-up step, no worker", 40, ["--warm_up=1"]),
            ("warm-up step, one worker", 40, ["--warm_up=1", "--workers=1"]),
        ):
            seconds, waiting = step_seconds("quick", steps, *bank, *flags)
            print(f"{name:<28}{1000 * seconds:>10.0f}{waiting / seconds:>9.1%}")
