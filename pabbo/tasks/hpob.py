"""HPO-B (Pineda Arango, Jomaa, Wistuba and Grabocka, 2021), read from its official layout."""

import json
from pathlib import Path

import numpy as np

from pabbo.errors import PabboError
from pabbo.tasks.finite import FiniteTask

SPLITS = {
    "train": "meta-train-dataset.json",
    "train-augmented": "meta-train-dataset-augmented.json",
    "validation": "meta-validation-dataset.json",
    "test": "meta-test-dataset.json",
}


def read_hpob(folder: Path, space: str, split: str = "test") -> list[FiniteTask]:
    """The tasks of a search space in the order of their ids, with the accuracies as utilities.

    `folder` holds the JSON files, or the `hpob-data` folder that the official archive unpacks to.
    """
    path = _find(folder, split)
    try:
        spaces = json.loads(path.read_bytes())
        tasks = spaces.get(space)
        if tasks:
            return [
                _task(name, tasks[name], path)
                for name in sorted(tasks, key=lambda id: (len(id), id))
            ]
    except PabboError:
        raise
    except (OSError, AttributeError, KeyError, TypeError, ValueError) as error:
        raise PabboError(
            f"{path} is truncated or not in HPO-B's layout ({type(error).__name__}: {error}). "
            "Download it again with `pabbo data hpob`."
        ) from error
    raise PabboError(f"{path} has no space {space!r}. It has {', '.join(sorted(spaces))}.")


def _find(folder: Path, split: str) -> Path:
    if split not in SPLITS:
        raise PabboError(f"HPO-B has no split {split!r}. Choose from {', '.join(SPLITS)}.")
    for path in (folder / SPLITS[split], folder / "hpob-data" / SPLITS[split]):
        if path.is_file():
            return path
    raise PabboError(
        f"HPO-B's {split} split is missing: there is no {folder / SPLITS[split]}. "
        "Run `pabbo data hpob`, or set PABBO_DATA to the folder that holds it."
    )


def _task(name: str, content: dict[str, list], path: Path) -> FiniteTask:
    points = np.array(content["X"], dtype=float)
    accuracies = np.array(content["y"], dtype=float).reshape(-1)
    if points.ndim != 2 or not points.size or len(points) != len(accuracies):
        raise PabboError(f"Task {name} of {path} does not have one y for each row of X.")
    if not (np.isfinite(points).all() and np.isfinite(accuracies).all()):
        raise PabboError(f"Task {name} of {path} has non-finite values.")
    if points.min() < -1e-3 or points.max() > 1 + 1e-3:
        raise PabboError(f"Task {name} of {path} has inputs outside [0, 1].")
    return FiniteTask(name, points.clip(0, 1), accuracies)
