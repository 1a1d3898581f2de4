"""Downloading a public data set. A file takes its place only once its checksum holds."""

import logging
import shutil
import time
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from zipfile import BadZipFile, ZipFile

import pooch
from requests import RequestException

from pabbo.errors import PabboError
from pabbo.problems.sources import Archive, DataSet
from pabbo.storage import file_hash

TIMEOUT_SECONDS = 60
RETRY_SECONDS = (1, 4)
"""The pause before each further attempt at a download."""
PASSING_TROUBLE = {408, 429, 500, 502, 503, 504}
"""The HTTP statuses after which another attempt may succeed."""


def missing_files(data_set: DataSet, folder: Path) -> list[str]:
    return [name for name in data_set.files if not (folder / name).is_file()]


def download(data_set: DataSet, folder: Path, force: bool = False) -> list[str]:
    """Fetch the files that `folder` lacks, or with `force` all of them. Returns their names."""
    wanted = list(data_set.files) if force else missing_files(data_set, folder)
    for name, expected in data_set.files.items():
        if name not in wanted and expected and file_hash(folder / name) != expected:
            raise PabboError(f"{folder / name} is not the published file. --force replaces it.")
    try:
        if wanted:
            folder.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(prefix=".download-", dir=folder) as temporary:
                _fetch_all(data_set, wanted, scratch := Path(temporary))
                for name in wanted:
                    (scratch / name).replace(folder / name)
        if data_set.build:
            data_set.build(folder)
    except OSError as error:
        raise PabboError(
            f"Cannot write to {folder}: {error.strerror}. Set PABBO_DATA to another folder."
        ) from None
    return wanted


def _fetch_all(data_set: DataSet, names: list[str], scratch: Path) -> None:
    source = data_set.source
    if not isinstance(source, Archive):
        for name in names:
            url = source[name] if isinstance(source, dict) else f"{source}/{name}"
            _fetch(url, scratch / name, data_set.files[name])
        return
    _fetch(source.url, path := scratch / "archive.zip", source.sha256)
    # Pooch's own unpacking needs each member's whole path, and checks no member's checksum.
    try:
        with ZipFile(path) as opened:
            members = {PurePosixPath(member).name: member for member in opened.namelist()}
            for name in names:
                with opened.open(members[name]) as member, (scratch / name).open("wb") as file:
                    shutil.copyfileobj(member, file)
                if data_set.files[name] not in (None, file_hash(scratch / name)):
                    raise BadZipFile(f"The checksum of {name} does not hold")
    except (BadZipFile, KeyError) as error:
        raise PabboError(f"{source.url} is not the expected archive: {error!r}.") from None


def _fetch(url: str, target: Path, sha256: str | None) -> None:
    try:
        _retrieve_patiently(url, target, sha256)
    except RequestException as error:
        raise PabboError(
            f"Cannot download {url}: {error}. Try again, or fetch it yourself and put the "
            f"data files in {target.parents[1]}."
        ) from None
    except ValueError:
        raise PabboError(
            f"The checksum of {url} does not hold. "
            "The download was cut short or its source has changed, so nothing was kept."
        ) from None


def _retrieve_patiently(url: str, target: Path, sha256: str | None) -> None:
    """Try again after a broken connection or a busy server, but not after a plain refusal."""
    for pause in RETRY_SECONDS:
        try:
            return _retrieve(url, target, sha256)
        except RequestException as error:
            if error.response is not None and error.response.status_code not in PASSING_TROUBLE:
                raise
        time.sleep(pause)
    return _retrieve(url, target, sha256)


def _retrieve(url: str, target: Path, sha256: str | None) -> None:
    pooch.get_logger().setLevel(logging.WARNING)
    downloader = pooch.HTTPDownloader(progressbar=True, timeout=TIMEOUT_SECONDS)
    # Pooch's file is for its owner alone. It gets the permissions of one made the usual way.
    (usual := target.with_name(".permissions")).touch()
    pooch.retrieve(url, sha256, target.name, target.parent, downloader=downloader)
    shutil.copymode(usual, target)
