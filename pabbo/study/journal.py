"""What a study stores: its kind, its settings, and a log of JSON records that only grows.

A study's state is whatever its records add up to, so it changes that state in one place, the
`apply` function that it gives to `follow`. Records reach `apply` once they are on disk, in order,
whichever process wrote them:

    journal = Journal.start(path, "duel", settings)
    journal.follow(apply)
    with journal.transaction() as records:  # catches up, and keeps other writers out
        ...                                 # checks; an exception here changes nothing
        records.append({"event": "undo"})

A file of an older format is translated as it is read, and rewritten with its first new record.
A file gets the lowest format that its content needs, so that older releases open what they can.
"""

import json
import sqlite3
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import Self

from pabbo.errors import PabboError
from pabbo.files.text import FilePath, as_path
from pabbo.study.migration import FromFormat1, Record, format_needed

FORMAT_VERSION = 4
APPLICATION_ID = int.from_bytes(b"PABO")
BUSY_SECONDS = 60
MIGRATED = "+"
"""A migration adds this and the new version to the file's identity, so that an older release that
has the file open stops writing."""

# One lock for all journals, so that a study can still be copied and pickled.
LOCK = threading.RLock()


class Journal:
    """A log in a SQLite file, or in memory if there is no path. No connection stays open."""

    def __init__(self, path: Path | None, kind: str, settings: Record) -> None:
        self.path, self.kind, self.settings = path, kind, settings
        self._identity = uuid.uuid4().hex
        self._position, self._translate = 0, FromFormat1()
        self._apply: Callable[[Record], None]

    @classmethod
    def start(cls, path: FilePath | None, kind: str, settings: Record) -> Self:
        """A new journal, or the one already at `path`, which keeps its own `settings`."""
        journal = cls(None if path is None else as_path(path).absolute(), kind, settings)
        if journal.path is not None:
            described = json.dumps(settings, allow_nan=False)
            with _connect(journal.path, "write to", create=True) as database:
                database.execute("BEGIN IMMEDIATE")
                if _is_blank(database):
                    _create_tables(database, journal._identity, kind, described)
                    database.execute(f"PRAGMA user_version = {format_needed(settings)}")
                else:
                    journal._read_settings(database)
                database.execute("COMMIT")
        return journal

    @classmethod
    def open(cls, path: FilePath, kind: str) -> Self:
        """The journal at `path`, which must exist."""
        file = as_path(path).absolute()
        journal = cls(file, kind, {})
        with _connect(file, "read") as database:
            journal._read_settings(database)
        return journal

    @staticmethod
    def exists(path: FilePath | None) -> bool:
        """Whether `path` holds anything. A start that was cut short leaves nothing."""
        if path is None or not (file := as_path(path).absolute()).exists():
            return False
        with _connect(file, "read") as database:
            return not _is_blank(database)

    def follow(self, apply: Callable[[Record], None]) -> None:
        """Hand every record to `apply`: those stored so far now, and later ones as they come."""
        self._apply = apply
        self.refresh()

    def refresh(self) -> None:
        """Apply what other processes have written since the last look."""
        if self.path is not None:
            with LOCK, _connect(self.path, "read") as database:
                database.execute("BEGIN")  # so that no migration comes between version and records
                self._catch_up(database)

    @contextmanager
    def transaction(self) -> Iterator[list[Record]]:
        """Yield a list. The records put in it are stored all together, and then applied."""
        records: list[Record] = []
        with LOCK:
            if self.path is None:
                yield records
                for record in records:
                    self._apply(record)
                return
            with _connect(self.path, "write to") as database:
                database.execute("BEGIN IMMEDIATE")
                self._catch_up(database)
                yield records
                rows = [(json.dumps(record, allow_nan=False),) for record in records]
                if (needed := max(map(format_needed, records), default=0)) > _version(database):
                    _migrate(database, needed)
                database.executemany("INSERT INTO log (record) VALUES (?)", rows)
                database.execute("COMMIT")
                self._catch_up(database)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Report stored content that makes no sense as damage to the file."""
        try:
            yield
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise PabboError(f"{self.path} is damaged: {error!r}.") from error

    def _read_settings(self, database: sqlite3.Connection) -> None:
        if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise PabboError(f"{self.path} is not a study.")
        if (version := _version(database)) > FORMAT_VERSION:
            raise PabboError(
                f"{self.path} has the newer format {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Upgrade pabbo."
            )
        with self.reading():
            row = database.execute("SELECT identity, kind, settings FROM study").fetchone()
            self._identity, kind, self.settings = row[0], row[1], dict(json.loads(row[2]))
        if kind != self.kind:
            raise PabboError(f"{self.path} is a study of the kind {kind!r}, not {self.kind!r}.")

    def _catch_up(self, database: sqlite3.Connection) -> None:
        query = "SELECT identity, (SELECT coalesce(max(position), 0) FROM log) FROM study"
        identity, last = database.execute(query).fetchone() or (None, 0)
        if _origin(identity) != _origin(self._identity) or last < self._position:
            raise PabboError(f"{self.path} was replaced after it was opened. Open it again.")
        query = "SELECT position, record FROM log WHERE position > ? ORDER BY position"
        rows = database.execute(query, (self._position,)).fetchall()
        translate = self._translate if rows and _version(database) == 1 else dict
        for position, record in rows:
            with self.reading():
                self._apply(translate(json.loads(record)))
            self._position = position


def _version(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA user_version").fetchone()[0]


def _origin(identity: object) -> str:
    """The part of a file's identity that no migration changes."""
    return str(identity).partition(MIGRATED)[0]


def _migrate(database: sqlite3.Connection, version: int) -> None:
    """Part of the caller's transaction. Each record keeps its position and its time."""
    if _version(database) == 1:
        translate = FromFormat1()
        log = database.execute("SELECT record, position FROM log ORDER BY position").fetchall()
        rows = [(json.dumps(translate(json.loads(record))), position) for record, position in log]
        database.executemany("UPDATE log SET record = ? WHERE position = ?", rows)
    mark = f"{MIGRATED}{version}"
    database.execute("UPDATE study SET identity = identity || ?", (mark,))
    database.execute(f"PRAGMA user_version = {version}")


def _is_blank(database: sqlite3.Connection) -> bool:
    return not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]


def _create_tables(database: sqlite3.Connection, identity: str, kind: str, settings: str) -> None:
    database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    database.execute("CREATE TABLE study (identity TEXT, kind TEXT, settings TEXT)")
    database.execute(
        "CREATE TABLE log (position INTEGER PRIMARY KEY, "
        "time TEXT DEFAULT CURRENT_TIMESTAMP, record TEXT NOT NULL)"
    )
    database.execute("INSERT INTO study VALUES (?, ?, ?)", (identity, kind, settings))


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so the server of a Windows share goes into the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


@contextmanager
def _connect(path: Path, action: str, create: bool = False) -> Iterator[sqlite3.Connection]:
    """A connection whose failures are PabboErrors. Closing it rolls back what was not committed."""
    try:
        if create:
            path.parent.mkdir(parents=True, exist_ok=True)
        elif not path.exists():
            raise PabboError(f"There is no study at {path}.")
        # SQLite would take a file of one byte for an empty database, and write over it.
        if path.exists() and (not path.is_file() or path.stat().st_size == 1):
            raise PabboError(f"{path} is not a study.")
        address = f"{sqlite_uri(path)}?mode={'rwc' if create else 'rw'}"
        connection = sqlite3.connect(address, BUSY_SECONDS, isolation_level=None, uri=True)
        with closing(connection) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            database.execute("PRAGMA synchronous = EXTRA")  # a commit then outlasts a power cut
            database.execute("PRAGMA fullfsync = ON")  # macOS's fsync stops at the drive's cache
            yield database
    except OSError as error:
        raise PabboError(f"Cannot {action} {path}: {error.strerror or error}.") from error
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_NOTADB:
            raise PabboError(f"{path} is not a study.") from None
        advice = {
            sqlite3.SQLITE_FULL: " Earlier answers are safe: free some space and try again.",
            sqlite3.SQLITE_IOERR: " The disk may be full. Earlier answers are safe.",
            sqlite3.SQLITE_CORRUPT: " The file is damaged.",
        }.get(code, "")
        raise PabboError(f"Cannot {action} {path}: {error}.{advice}") from error
