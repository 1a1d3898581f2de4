"""How a language model is to be used, as the files that sentence-transformers writes say."""

import re
from pathlib import Path
from typing import Any, NamedTuple

from pabbo.errors import PabboError
from pabbo.files.embedding.models import Model, read_json

MOST_TOKENS = 256
"""About 200 words. The rest of a longer text is not read."""
MODULES, LIMITS = "modules.json", "sentence_bert_config.json"
PROMPTS = "config_sentence_transformers.json"
POOLINGS = {"mean_tokens": "mean", "cls_token": "cls", "max_tokens": "max"}

E5_PREFIX = "query: "
"""The E5 models were trained with this before each text, which only their model cards say."""
E5_SMALL_SHA256 = "45bfa60070649aae2244fbc9d508537779b93b6f353c17b0f95ceccb1c5116c1"
_E5_NAME = re.compile(r"(?<![a-z0-9])e5-(?:small|base|large)(?!-instruct)", re.IGNORECASE)


class Usage(NamedTuple):
    prefix: str = ""
    pooling: str = "mean"
    """How the tokens' outputs become one vector: "mean", "max", or "cls" for the first."""
    most_tokens: int = MOST_TOKENS
    lower_case: bool = False


def usage_of(model: Model) -> Usage:
    """A model without such files is averaged over its tokens."""
    is_e5 = _E5_NAME.search(model.name) or E5_SMALL_SHA256 in model.identity
    prefix = E5_PREFIX if is_e5 else ""
    folder = model.settings([MODULES, LIMITS, PROMPTS, "*Pooling/config.json"])
    if folder is None:
        return Usage(prefix)
    limits, prompts = _optional(folder / LIMITS), _optional(folder / PROMPTS)
    return Usage(
        (prompts.get("prompts") or {}).get(prompts.get("default_prompt_name"), prefix),
        _pooling(folder, model.name),
        min(limits.get("max_seq_length") or MOST_TOKENS, MOST_TOKENS),
        bool(limits.get("do_lower_case")),
    )


def _pooling(folder: Path, name: str) -> str:
    modules = read_json(folder / MODULES, list) if (folder / MODULES).is_file() else []
    paths = {each["type"].rpartition(".")[2]: each["path"] for each in modules}
    config = _optional(folder / paths.get("Pooling", "1_Pooling") / "config.json")
    flagged = [key.removeprefix("pooling_mode_") for key, value in config.items() if value is True]
    modes = [POOLINGS.get(mode, mode) for mode in flagged if mode != "include_prompt"]
    mode = " and ".join(modes) or config.get("pooling_mode", "mean")
    lacking = [f"a {kind} layer" for kind in paths.keys() - {"Transformer", "Pooling", "Normalize"}]
    lacking += [] if mode in POOLINGS.values() else [f"pooling by {mode}"]
    if lacking:
        raise PabboError(
            f"The model {name} needs {lacking[0]}, which pabbo does not run. "
            "Give `embed` a function that runs it."
        )
    return mode


def _optional(path: Path) -> dict[str, Any]:
    return read_json(path, dict) if path.is_file() else {}
