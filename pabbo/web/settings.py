"""From the arguments of `serve`, and the settings that were stored last time, to a panel."""

import warnings
from dataclasses import replace
from pathlib import Path

from pabbo.errors import PabboError
from pabbo.files.folder import some_names
from pabbo.files.table import find_column
from pabbo.files.text import FilePath, as_path
from pabbo.options import require_count
from pabbo.space import Items, Space
from pabbo.strategy import LARGEST_GALLERY
from pabbo.study import Study
from pabbo.study.duels import check_rater
from pabbo.web.media import Column
from pabbo.web.panel import Panel
from pabbo.web.renderer import Render
from pabbo.web.sidecar import FROM_PYTHON, Sidecar
from pabbo.web.studio import Studio

DUEL = 2
"""As the size of a gallery, this goes back to duels."""


def make_panel(
    study: Study,
    render: Render | None = None,
    media: str | None = None,
    folder: FilePath | None = None,
    gallery: int | None = None,
    blind: bool | None = None,
    rater: str | None = None,
    *,
    quota: int | None = None,
    trust_raters: bool | None = None,
    serial: bool | None = None,
    render_name: str = FROM_PYTHON,
) -> Panel:
    """Check the arguments of `serve`. A setting that is None stays as it was last time."""
    if not isinstance(study, Study):
        raise PabboError(f"serve takes a Study, not {study!r}.")
    if render is not None and not callable(render):
        raise PabboError(f"render must be a function of one option, not {render!r}.")
    if render is not None and media is not None:
        raise PabboError("Give a render function or a media column, not both.")
    check_counts(gallery, quota)
    before = Sidecar.read(study.path)
    sidecar = replace(
        before,
        render=None if render is None else render_name,
        gallery=before.gallery if gallery is None else None if gallery == DUEL else int(gallery),
        quota=before.quota if quota is None else int(quota) or None,
        blind=before.blind if blind is None else bool(blind),
        trust_raters=before.trust_raters if trust_raters is None else bool(trust_raters),
        serial=before.serial if serial is None else bool(serial),
    )
    _check_gallery(sidecar.gallery, study.space)
    sidecar, column = _find_media(study, sidecar, media, folder)
    if (render := render or column) is None and sidecar.blind:
        raise PabboError(
            "A blind study shows nothing but media: give it media or render, "
            "or else --no-blind (blind=False)."
        )
    if column is not None:
        sidecar = replace(sidecar, fingerprints=before.fingerprints | column.fingerprints())
    _warn_of_changes(study, before, sidecar)
    unlisted = column.name if column and render is column and not column.names_items else None
    studio = None if render is None else Studio(render, sidecar.serial)
    return Panel(study, sidecar, studio, check_rater(rater), unlisted)


def check_counts(gallery: int | None, quota: int | None) -> None:
    if gallery is not None:
        require_count(least=DUEL, most=LARGEST_GALLERY, gallery=gallery)
    if quota is not None:
        require_count(least=0, quota=quota)


def in_words(sidecar: Sidecar) -> str:
    """The settings that are not the defaults, since some may be left from the last start."""
    phrases = {
        "blind": sidecar.blind,
        f"galleries of {sidecar.gallery}": sidecar.gallery,
        f"a quota of {sidecar.quota} for each rater": sidecar.quota,
        "any rater may drop an option or settle the study": sidecar.trust_raters,
        "one render at a time": sidecar.serial,
    }
    return ", ".join(phrase for phrase, holds in phrases.items() if holds)


def _check_gallery(size: int | None, space: Space) -> None:
    if size is not None and isinstance(space, Items) and len(space) < size:
        raise PabboError(
            f"A gallery of {size} needs as many items, and there are {len(space)}. "
            f"A gallery of {DUEL} goes back to duels."
        )


def _warn_of_changes(study: Study, before: Sidecar, now: Sidecar) -> None:
    """The answers were about what people saw, which may not be what they are shown from now on."""
    changes = []
    if before.render not in (None, now.render):
        shown = f"by {now.render}" if now.render else "without it"
        changes.append(f"The options were rendered by {before.render}, and are now shown {shown}.")
    if changed := {
        name for name, old in before.fingerprints.items() if now.fingerprints[name] != old
    }:
        judged = {
            str(side.get(str(now.media))) for each in study.history for side in (each.a, each.b)
        }
        if names := sorted(changed & judged):
            changes.append(f"These files have changed since they were judged: {some_names(names)}.")
    for change in changes if study.answered else ():
        advice = "The earlier answers still count. If they should not, start a new study."
        warnings.warn(f"{change} {advice}", stacklevel=4)


def _find_media(
    study: Study, sidecar: Sidecar, media: str | None, folder: FilePath | None
) -> tuple[Sidecar, Column | None]:
    """The column to show, if any: the one that is named now, or else the one named last time."""
    space = study.space
    home = (Path() if study.path is None else study.path.parent).resolve()
    if folder is not None:
        sidecar = replace(sidecar, folder=_seen_from(home, as_path(folder).resolve()))
    if not isinstance(space, Items):
        if media is not None:
            raise PabboError("A media column needs a table of items. For parameters, use render.")
        return sidecar, None
    columns = list(next(iter(space)))
    if media is not None:
        sidecar = replace(sidecar, media=find_column(media, columns, "The table"))
    if sidecar.media is None or sidecar.media not in columns:
        return sidecar, None
    return sidecar, Column(space, sidecar.media, home / sidecar.folder)


def _seen_from(home: Path, folder: Path) -> str:
    """Relative where it can be, so that a study and its media may move together."""
    if not folder.is_dir():
        raise PabboError(f"There is no media folder at {folder}.")
    return (folder.relative_to(home) if folder.is_relative_to(home) else folder).as_posix()
