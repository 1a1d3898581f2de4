"""Where the shipped recipes and weights are: inside an installed package, or beside a checkout."""

from pathlib import Path

from pabbo.errors import PabboError

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent

CONFIGS = _ROOT / "configs"
CHECKPOINTS = _ROOT / "checkpoints"
FIRST_POLICY = CHECKPOINTS / "universal.safetensors"
DEFAULT_POLICY = CHECKPOINTS / "general.safetensors"


def find_config(name: str, folder: Path = CONFIGS) -> Path:
    """The file at `name`, or else the shipped recipe of that name in `folder`."""
    for path in (Path(name), folder / f"{name}.yaml"):
        if path.is_file():
            return path
    shipped = ", ".join(sorted(path.stem for path in folder.glob("*.yaml")))
    raise PabboError(f"No config {name!r}: it is neither a file nor one of {shipped}.")
