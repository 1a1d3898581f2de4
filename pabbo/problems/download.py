"""Downloading a public data set. A file takes its place only once its checksum holds."""

import shutil
from http.client import HTTPException
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from urllib.request import urlopen
from zipfile import BadZipFile, ZipFile

from tqdm import tqdm

from pabbo.errors import PabboError
from pabbo.hashing import file_hash
from pabbo.problems.sources import Archive, DataSet

TIMEOUT_SECONDS = 60


def missing_files(data_set: DataSet, folder: Path) -> list[str]:
    return [name for name in data_set.files if not (folder / name).is_file()]


def download(data_set: DataSet, folder: Path, force: bool = False) -> list[str]:
    """Fetch the files that `folder` lacks, or with `force` all of them. Returns their names."""
    wanted = list(data_set.files) if force else missing_files(data_set, folder)
    for name, expected in data_set.files.items():
        if name not in wanted and expected and file_hash(folder / name) != expected:
            raise PabboError(f"{folder / name} is not the published file. --force replaces it.")
    if not wanted:
        return []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".download-", dir=folder) as temporary:
            scratch = Path(temporary)
            if isinstance(data_set.source, Archive):
                _unpack(data_set.source, wanted, scratch)
            else:
                for name in wanted:
                    _fetch(f"{data_set.source}/{name}", scratch / name)
            for name in wanted:
                _verify(scratch / name, data_set.files[name])
            for name in wanted:
                (scratch / name).replace(folder / name)
    except OSError as error:
        raise PabboError(
            f"Cannot write to {folder}: {error.strerror}. Set PABBO_DATA to another folder."
        ) from None
    return wanted


def _fetch(url: str, target: Path) -> None:
    with target.open("wb") as file:
        try:
            with urlopen(url, timeout=TIMEOUT_SECONDS) as response:
                size = response.length
                with tqdm.wrapattr(response, "read", total=size, desc=target.name) as reading:
                    shutil.copyfileobj(reading, file)
        except (HTTPException, OSError) as error:
            raise PabboError(
                f"Cannot download {url}: {error}. Try again, or fetch it yourself and put the "
                f"data files in {target.parents[1]}."
            ) from None


def _unpack(archive: Archive, names: list[str], scratch: Path) -> None:
    """Take files by name from any folder of the archive. Its own paths are never written to."""
    path = scratch / archive.url.rpartition("/")[2]
    _fetch(archive.url, path)
    _verify(path, archive.sha256)
    try:
        with ZipFile(path) as opened:
            members = {PurePosixPath(member).name: member for member in opened.namelist()}
            for name in names:
                with opened.open(members[name]) as source, (scratch / name).open("wb") as file:
                    shutil.copyfileobj(source, file)
    except (BadZipFile, KeyError) as error:
        raise PabboError(f"{archive.url} is not the expected archive: {error!r}.") from None


def _verify(path: Path, expected: str | None) -> None:
    if expected and (found := file_hash(path)) != expected:
        raise PabboError(
            f"The checksum of the downloaded {path.name} is {found}, not {expected}. "
            "The download was cut short or its source has changed, so nothing was kept."
        )
