"""metrics.csv and curves.png."""

import csv
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
from matplotlib.figure import Figure

from pabbo.errors import PabboError
from pabbo.storage import atomic_path

_PANELS = {
    "Validation regret": ("simple_regret", "recommended_regret"),
    "Validation log regret": ("log_regret",),
    "Prediction loss": ("prediction_loss",),
    "Loss": ("loss",),
    "Gradient norm": ("gradient_norm",),
    "Learning rate": ("learning_rate",),
}


class MetricsLog:
    """One row for each step, from step 0. A metric that a step lacks is an empty cell."""

    def __init__(self, path: Path, keep: int) -> None:
        """Keep the first `keep` rows: a killed run has written some past its last checkpoint."""
        self.path = path
        self.rows: list[dict[str, str]] = []
        self.columns = ["step"]
        if keep and path.is_file():
            with path.open(newline="", encoding="utf-8") as file:
                reader = csv.DictReader(file)
                self.columns = list(reader.fieldnames or self.columns)
                self.rows = list(islice(reader, keep))
        self._rewrite()

    def append(self, step: int, metrics: Mapping[str, float]) -> None:
        row = {"step": str(step), **{name: f"{value:.6g}" for name, value in metrics.items()}}
        self.rows.append(row)
        if new := [name for name in row if name not in self.columns]:
            self.columns += new
            self._rewrite()
        else:
            with self._appending() as file:
                csv.DictWriter(file, self.columns).writerow(row)

    def sync(self) -> None:
        """Put the rows on the disk, so that no checkpoint is ever ahead of them."""
        with self._appending() as file:
            os.fsync(file.fileno())

    def plot(self, path: Path) -> None:
        figure = Figure(figsize=(12, 6))
        figure.subplots_adjust(
            left=0.06, right=0.98, bottom=0.09, top=0.94, wspace=0.25, hspace=0.4
        )
        for axes, (title, names) in zip(figure.subplots(2, 3).flat, _PANELS.items(), strict=True):
            axes.set(title=title, xlabel="step")
            for name in names:
                curve = np.array([(r["step"], r[name]) for r in self.rows if r.get(name)], float)
                if len(curve):
                    # Means of neighbouring steps: a single batch's loss is mostly noise.
                    blocks = np.array_split(curve, min(len(curve), 200))
                    steps, values = np.array([block.mean(axis=0) for block in blocks]).T
                    axes.plot(steps, values, marker=".", markersize=3, label=name.replace("_", " "))
            if len(axes.lines) > 1:
                axes.legend()
        with atomic_path(path) as scratch:
            figure.savefig(scratch, dpi=100)

    @contextmanager
    def _appending(self) -> Iterator[TextIO]:
        try:
            with self.path.open("a", newline="", encoding="utf-8") as file:
                yield file
        except OSError as error:
            raise PabboError(
                f"Cannot write {self.path}: {error.strerror}. Close any program that holds it "
                "open, or make room on the disk. --resume then goes on from the last checkpoint."
            ) from error

    def _rewrite(self) -> None:
        with (
            atomic_path(self.path) as scratch,
            scratch.open("w", newline="", encoding="utf-8") as file,
        ):
            writer = csv.DictWriter(file, self.columns)
            writer.writeheader()
            writer.writerows(self.rows)
