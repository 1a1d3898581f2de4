"""python data_gen/hpob.py --out banks/hpob-7609-train.h5 --space 7609 --split train"""

from script import run, write_finite

from pabbo.errors import PabboError
from pabbo.problems.data import data_root
from pabbo.tasks.hpob import read_hpob


def main(
    out: str,
    space: str,
    split: str = "train",
    tasks: str = "",
    exclude: str = "",
    fill_below: int = 600,
    seed: int = 0,
) -> None:
    """Write HPO-B tasks to a task bank. The data is looked up in $PABBO_DATA/hpob.

    Args:
        out: The bank to write.
        space: The id of a search space, or several with commas between.
        split: train, train-augmented, validation or test.
        tasks: The ids of the only tasks to take, with commas between.
        exclude: The ids of tasks to leave out, with commas between.
        fill_below: A task with fewer points gets its prediction part from a fitted GP.
        seed: Fixes each task's split into a query part and a prediction part.
    """
    found = [task for one in ids(space) for task in read_hpob(data_root() / "hpob", one, split)]
    names = list(dict.fromkeys(task.name for task in found))
    for name in ids(tasks) + ids(exclude):
        if name not in names:
            raise PabboError(f"The {split} split has no task {name}. It has {', '.join(names)}.")
    wanted = set(ids(tasks) or names) - set(ids(exclude))
    chosen = [task for task in found if task.name in wanted]
    write_finite(out, chosen, fill_below, seed, f"HPO-B space {space}, {split} split")


def ids(listed: str) -> list[str]:
    return listed.replace(",", " ").split()


if __name__ == "__main__":
    run(main)
