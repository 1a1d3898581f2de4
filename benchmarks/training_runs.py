"""Running train.py and reading back what its steps cost."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

from pabbo.cli.train import parse
from pabbo.shipped import CONFIGS

ROOT = Path(__file__).parents[1]
SHORT_VALIDATION = ["--validation.batches=2", "--validation.tasks=1", "--validation.duels=2"]


def full_recipe(architecture: str) -> str:
    """The shipped recipe that trains an architecture from scratch at its full size."""
    shipped = sorted(path.stem for path in CONFIGS.glob("*.yaml"))
    names = ["paper-2d", "general", architecture, *shipped]
    recipes = ((n, parse(["--config", n])[0]) for n in names if (CONFIGS / f"{n}.yaml").exists())
    return next(
        n for n, recipe in recipes if recipe.architecture == architecture and not recipe.init
    )


def step_seconds(recipe: str, steps: int, *flags: str) -> list[float]:
    """The mean seconds of a step, and of its wait for tasks, after two steps to settle."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, str(ROOT / "train.py"), "--config", recipe, "--out", out]
        command += [f"--steps={steps + 2}", "--accelerator=cpu", *SHORT_VALIDATION, *flags]
        result = subprocess.run(command, capture_output=True, text=True)
        if result.returncode:
            sys.exit(result.stderr)
        with Path(out, "metrics.csv").open() as file:
            rows = list(csv.DictReader(file))[3:]
    return [sum(float(row[name]) for row in rows) / steps for name in ("seconds", "data_seconds")]
