"""From the cells of a column to a vector for each item, whoever computes them."""

import hashlib
import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from pabbo.errors import PabboError
from pabbo.files.embedding.encoder import Encoder, Unreadable
from pabbo.files.embedding.request import Request, given_vectors
from pabbo.files.folder import some_names
from pabbo.files.media import find_media, media_type, names_files
from pabbo.files.text import FilePath, printable, tidy
from pabbo.installation import needs_extra
from pabbo.storage import file_hash

Sources: TypeAlias = dict[str, Any]
"""The text or the path of each item, by its id."""
Vectors: TypeAlias = dict[str, np.ndarray]
Faults: TypeAlias = dict[str, str]
"""Why each of some items has no vector, by its id."""

QUIET_SECONDS = 1.0
"""Work that is done sooner shows no progress bar."""

_KINDS = {"image": "pictures", "audio": "sounds", "video": "videos", "text": "texts"}


def vectors_of(request: Request, ids: Sequence[str], cells: Sequence[Any]) -> Vectors:
    """The vectors by id. A warning names the items that have none, and the rest go on."""
    faults: Faults = {}
    if request.wants_model:
        name = None if request.encoding is True else request.encoding
        vectors = _by_model(name, _sources(request, ids, cells, faults), faults)
    else:
        vectors = _by_user(request, ids, cells, faults)
    by_reason = defaultdict(list)
    for id in ids:
        if id not in vectors:
            by_reason[faults.get(id, "no vector was given")].append(printable(id))
    causes = [f"{some_names(names)} ({reason})" for reason, names in by_reason.items()]
    if not vectors:
        raise PabboError(f"Nothing could be embedded: {'; '.join(causes)}.")
    for cause in causes:
        warnings.warn(f"Not embedded, so each is judged on its own: {cause}.", stacklevel=5)
    return vectors


def _sources(request: Request, ids: Sequence[str], cells: Sequence[Any], faults: Faults) -> Sources:
    filled = {id: cell for id, cell in zip(ids, cells, strict=True) if cell is not None}
    faults |= {id: f"its {request.column!r} is empty" for id in ids if id not in filled}
    if request.wants_model and not any(isinstance(cell, str) for cell in filled.values()):
        raise PabboError(f"The column {request.column!r} holds no text to embed.")
    if not names_files(filled.values()):
        return {id: str(cell) for id, cell in filled.items()}
    sources, folder = {}, request.folder.resolve()
    for id, cell in filled.items():
        try:
            sources[id] = find_media(folder, str(cell))
        except PabboError:
            faults[id] = f"not a media file in {request.folder}"
    return sources


def _by_user(request: Request, ids: Sequence[str], cells: Sequence[Any], faults: Faults) -> Vectors:
    given, origin = request.encoding, "embed"
    if callable(given):
        if not (sources := _sources(request, ids, cells, faults)):
            return {}
        ids, given, origin = list(sources), given(list(sources.values())), "The result of embed"
    elif isinstance(given, Mapping):
        by_id = {_spelled(key): vector for key, vector in given.items()}
        if not (found := [id for id in ids if id in by_id]):
            raise PabboError(f"No key of embed is the id of an item, such as {ids[0]!r}.")
        ids, given = found, [by_id[id] for id in found]
    rows = zip(ids, given_vectors(given, len(ids), origin), strict=True)
    return {id: vector for id, vector in rows if not np.isnan(vector[0])}


def _spelled(key: object) -> str:
    """A key of the user's dict, as the id of an item is written."""
    if isinstance(key, float) and key.is_integer():
        key = int(key)
    return tidy(key.as_posix() if isinstance(key, Path) else str(key))


@needs_extra("embed")
def _by_model(name: FilePath | None, sources: Sources, faults: Faults) -> Vectors:
    """One model reads one kind of media, so of several kinds the commonest is embedded."""
    if not sources:
        return {}
    kinds = {id: _kind(source) for id, source in sources.items()}
    counts = Counter(kinds.values())
    kind = max(counts, key=lambda kind: (kind != "videos", counts[kind]))
    faults |= {id: f"not one of the {kind}" for id in sources if kinds[id] != kind}
    encoder = _encoder(kind, name)
    vectors = _through_cache(
        encoder, {i: s for i, s in sources.items() if kinds[i] == kind}, faults
    )
    if not vectors:
        return {}
    return dict(zip(vectors, encoder.finish(np.array([*vectors.values()])), strict=True))


def _kind(source: str | Path) -> str:
    type = media_type(source.name) if isinstance(source, Path) else None
    return _KINDS[(type or "text").partition("/")[0]]


def _encoder(kind: str, name: FilePath | None) -> Encoder:
    from pabbo.files.embedding.pictures import PictureEncoder
    from pabbo.files.embedding.sounds import SoundEncoder
    from pabbo.files.embedding.texts import TextEncoder

    if kind == "texts":
        return TextEncoder(name)
    if kind == "pictures":
        return PictureEncoder(name)
    if kind == "sounds" and name is None:
        return SoundEncoder()
    raise PabboError(
        f"pabbo runs no model on {kind}. From Python, `embed` takes a function or an array."
    )


def _through_cache(encoder: Encoder, sources: Sources, faults: Faults) -> Vectors:
    from tqdm import tqdm

    from pabbo.files.embedding.cache import VectorCache

    digests: dict[str, str] = {}
    known: Vectors = {}
    waiting: dict[str, Any] = {}

    def encode_waiting() -> None:
        encoded = encoder.encode(list(waiting.values())).astype(np.float32)
        cache.put(new := dict(zip(waiting, encoded, strict=True)))
        known.update(new)
        waiting.clear()

    with closing(VectorCache(encoder.identity)) as cache:
        shown = tqdm(sources.items(), "Embedding", unit=" items", disable=None, delay=QUIET_SECONDS)
        for id, source in shown:
            try:
                digest = _digest(source)
                if digest not in known and digest not in waiting:
                    if (cached := cache.get(digest)) is None:
                        waiting[digest] = encoder.read(source)
                    else:
                        known[digest] = cached
                digests[id] = digest
            except Unreadable as fault:
                faults[id] = str(fault)
            if len(waiting) == encoder.batch:
                encode_waiting()
        if waiting:
            encode_waiting()
    return {id: known[digest] for id, digest in digests.items()}


def _digest(source: str | Path) -> str:
    """A file's type is part of it, since the same bytes read differently as text and as a page."""
    if isinstance(source, str):
        return hashlib.sha256(source.encode(errors="replace")).hexdigest()
    try:
        return f"{media_type(source.name)} {file_hash(source)}"
    except PabboError:
        raise Unreadable("cannot be read") from None
