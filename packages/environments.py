"""Throwaway virtual environments, for `check_install.py`."""

import os
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path

MEGABYTE = 1_000_000
VARIABLES = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def require(holds: object, otherwise: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {otherwise}")


def run(command: Sequence[object], folder: Path, answers: str = "", status: int = 0) -> str:
    """All that a command prints. The check ends unless it exits with `status`."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words, cwd=folder, env=VARIABLES, input=answers, capture_output=True, text=True
    )
    printed = done.stdout + done.stderr
    require(done.returncode == status, f"{words} exited with {done.returncode}:\n{printed}")
    return printed


class Environment:
    """A new virtual environment in `folder`, where its commands also run."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        run([sys.executable, "-m", "venv", "venv"], folder)
        self.folder, self.bin = folder, folder / "venv/bin"
        self.site = next(folder.glob("venv/lib/python*/site-packages"))

    def run(self, program: str, *arguments: object, answers: str = "", status: int = 0) -> str:
        return run([self.bin / program, *arguments], self.folder, answers, status)

    def borrow_libraries(self) -> None:
        """See the running Python's libraries, but not its pabbo. This spares installing torch."""
        (borrowed := self.folder / "borrowed").mkdir()
        for entry in Path(sysconfig.get_path("purelib")).iterdir():
            if "pabbo" not in entry.name:
                (borrowed / entry.name).symlink_to(entry)
        (self.site / "borrowed.pth").write_text(f"{borrowed}\n")

    def megabytes(self) -> float:
        """The room that it takes on the disk, with pip and the compiled modules."""
        blocks = sum(path.lstat().st_blocks for path in (self.folder / "venv").rglob("*"))
        return blocks * 512 / MEGABYTE

    def package_files(self) -> dict[str, bytes]:
        """The installed files of the package, by their names in a wheel."""
        files = (path for path in (self.site / "pabbo").rglob("*") if path.is_file())
        return {
            path.relative_to(self.site).as_posix(): path.read_bytes()
            for path in files
            if path.suffix != ".pyc"
        }
