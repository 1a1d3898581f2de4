"""Texts as vectors: a language model's outputs, pooled over the tokens of each."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from html.parser import HTMLParser
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from tokenizers import Tokenizer

from pabbo.errors import PabboError
from pabbo.files.embedding.encoder import Unreadable, unit_length
from pabbo.files.embedding.models import TEXT_MODEL, Model
from pabbo.files.embedding.runtime import INPUT, Transformer, loading, read_weights, start_session
from pabbo.files.embedding.usage import MOST_TOKENS, Usage, usage_of
from pabbo.files.folder import LONGEST_TEXT
from pabbo.files.media import media_type
from pabbo.files.text import FilePath, decode, read_bytes, tidy

Network: TypeAlias = Callable[[np.ndarray], np.ndarray]
"""From the ids of tokens, (batch, tokens), to their outputs, (batch, tokens, width)."""

TOKENIZER = "tokenizer.json"
MOST_CHARACTERS = 16 * MOST_TOKENS
TOKENS_AT_ONCE = 2_048


class TextEncoder:
    """A BERT model, or any language model with an ONNX export."""

    batch = 256

    def __init__(self, name: FilePath | None = None) -> None:
        self._model = Model(name or TEXT_MODEL, "bert", (TOKENIZER,), exportable=True)

    @property
    def identity(self) -> str:
        return f"{self._model.identity} {self._usage}"

    def read(self, source: str | Path) -> str:
        text = " ".join(tidy(source if isinstance(source, str) else _read_file(source)).split())
        if not text:
            raise Unreadable("holds no text")
        # Half of an emoji, as a cut in UTF-16 leaves it, would stop the tokenizer.
        return text[:MOST_CHARACTERS].encode(errors="replace").decode()

    def encode(self, inputs: list[str]) -> np.ndarray:
        """Texts of one length run together, so that none is padded."""
        prefix, pooling, _, lower_case = self._usage
        texts = (prefix + (text.lower() if lower_case else text) for text in inputs)
        tokens = [self._tokenizer.encode(text).ids for text in texts]
        by_length: dict[int, list[int]] = defaultdict(list)
        for row, ids in enumerate(tokens):
            by_length[len(ids)].append(row)
        vectors: dict[int, np.ndarray] = {}
        for length, rows in by_length.items():
            step = TOKENS_AT_ONCE // length
            for some in (rows[start : start + step] for start in range(0, len(rows), step)):
                outputs = self._network(np.array([tokens[row] for row in some], dtype=np.int64))
                pooled = outputs[:, 0] if pooling == "cls" else getattr(outputs, pooling)(axis=1)
                vectors.update(zip(some, pooled, strict=True))
        return np.array([vectors[row] for row in range(len(inputs))])

    def finish(self, vectors: np.ndarray) -> np.ndarray:
        return unit_length(vectors)

    @cached_property
    def _usage(self) -> Usage:
        with loading(self._model.name):
            return usage_of(self._model)

    @cached_property
    def _tokenizer(self) -> Any:
        with loading(self._model.name):
            longest = self._model.config.get("max_position_embeddings", MOST_TOKENS)
            tokenizer = Tokenizer.from_file(str(self._model.file(TOKENIZER)))
            tokenizer.no_padding()
            tokenizer.enable_truncation(min(longest, self._usage.most_tokens))
            return tokenizer

    @cached_property
    def _network(self) -> Network:
        with loading(self._model.name):
            path = self._model.weights
            return _exported(path) if path.suffix == ".onnx" else _bert(path, self._model.config)


def _bert(path: Path, config: dict[str, Any]) -> Network:
    """BERT (Devlin and co-authors, 2019), which normalises after each residual sum."""
    weights = read_weights(path)
    words, places, segments = (
        weights[f"embeddings.{kind}_embeddings.weight"]
        for kind in ("word", "position", "token_type")
    )
    graph = Transformer(weights, config)
    tokens = graph.norm(INPUT, "embeddings.LayerNorm")
    for block in graph.blocks():
        change = graph.attention(
            tokens, f"{block}.attention.self", f"{block}.attention.output.dense"
        )
        tokens = graph.norm(graph.add(tokens, change), f"{block}.attention.output.LayerNorm")
        change = graph.feed_forward(tokens, f"{block}.intermediate.dense", f"{block}.output.dense")
        tokens = graph.norm(graph.add(tokens, change), f"{block}.output.LayerNorm")
    session = graph.session(tokens)
    return lambda ids: session.run(
        None, {INPUT: words[ids] + places[: ids.shape[1]] + segments[0]}
    )[0]


def _exported(path: Path) -> Network:
    session = start_session(path)
    names = {each.name for each in session.get_inputs()}
    if not names <= {"input_ids", "attention_mask", "token_type_ids"}:
        raise ValueError(f"it takes {', '.join(sorted(names))}, and so is no encoder of texts")

    def run(ids: np.ndarray) -> np.ndarray:
        given = {"input_ids": ids, "attention_mask": 1 + 0 * ids, "token_type_ids": 0 * ids}
        outputs = session.run(None, {name: given[name] for name in names})[0]
        return outputs if outputs.ndim == 3 else outputs[:, None]  # some exports pool themselves

    return run


def _read_file(path: Path) -> str:
    try:
        text = decode(read_bytes(path, LONGEST_TEXT), path)
    except PabboError:
        raise Unreadable("not a text in UTF-8, of at most 1 MB") from None
    return _Page(text).text if media_type(path.name) == "text/html" else text


class _Page(HTMLParser):
    """The words that a reader sees on a web page."""

    def __init__(self, source: str) -> None:
        super().__init__()
        self.text, self._hidden = "", False
        self.feed(source)
        self.close()

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self._hidden = tag in ("script", "style")

    def handle_endtag(self, tag: str) -> None:
        self._hidden = False

    def handle_data(self, data: str) -> None:
        if not self._hidden:
            self.text += f" {data}"
