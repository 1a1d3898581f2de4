"""Running train.py and reading back what its steps cost."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
SHORT_VALIDATION = ["--validation.batches=2", "--validation.tasks=1", "--validation.duels=2"]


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
