"""Changing a GeoPackage all at once or not at all, and saving styles in it.

Layers go into a copy, which then takes the original's place in one step.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ..core.errors import OutputError
from .files import check_free, leftovers, publish, staging

_WAIT_S = 2.0
_STYLE_NAME = "uavgis"
# The table in which QGIS looks for a layer's default style.
_STYLE_TABLE = """
    CREATE TABLE IF NOT EXISTS layer_styles (
        id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
        f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256),
        styleName TEXT(30), styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT,
        owner TEXT(30), ui TEXT(30),
        update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now')));
    INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier, srs_id)
        VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
"""
_DELETE_STYLE = "DELETE FROM layer_styles WHERE f_table_name = :layer AND styleName = :name"
_INSERT_STYLE = """
    INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column,
        styleName, styleQML, styleSLD, description, owner, useAsDefault)
    SELECT '', '', table_name, column_name, :name, :qml, '', '', '',
        NOT EXISTS (SELECT 1 FROM layer_styles WHERE f_table_name = :layer AND useAsDefault)
    FROM gpkg_geometry_columns WHERE table_name = :layer
"""


def layers_in(path: Path) -> set[str]:
    """The layers of a GeoPackage that is to be written. It is an error if it cannot be."""
    check_free([path], overwrite=True)
    if not _has_content(path):
        return set()
    with _locked(path) as database:
        if not database.execute(
            "SELECT 1 FROM sqlite_master WHERE name = 'gpkg_contents'"
        ).fetchall():
            raise OutputError(
                f"{path} is not a GeoPackage. Move it away, or choose another output."
            )
        names = database.execute("SELECT table_name FROM gpkg_contents").fetchall()
    return {name.lower() for (name,) in names} - {"layer_styles"}


@contextmanager
def updating(path: Path, copy_name: str, is_open: bool = False) -> Iterator[Path]:
    """A copy of a GeoPackage to write to, which replaces it if all goes well.

    `is_open` says that this very program may hold the file open.
    """
    path = path.resolve()  # through a link, not over it
    with staging(path) as folder:
        copy = folder / copy_name
        if not _has_content(path):
            yield copy
            publish({copy: path}, leftovers(path))
            return
        with _locked(path) as lock:  # no other program writes between the copy and the swap
            is_open |= lock.execute("PRAGMA journal_mode").fetchone()[0] == "wal"
            _copy_database(path, copy, path)
            yield copy
        if is_open:
            # Whoever has it open must go on seeing the same file, to which its log belongs.
            # SQLite copies the pages back in one transaction instead.
            _copy_database(copy, path, path)
        else:
            publish({copy: path})


def save_styles(path: Path, styles: Mapping[str, str]) -> None:
    """Give layers their QML. Each is the default, unless the user has saved their own as that."""
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.executescript(_STYLE_TABLE)
            for layer, qml in styles.items():
                values = {"layer": layer, "name": _STYLE_NAME, "qml": qml}
                database.execute(_DELETE_STYLE, values)
                database.execute(_INSERT_STYLE, values)
    except sqlite3.Error as error:
        raise OSError(str(error)) from error


def _has_content(path: Path) -> bool:
    return path.exists() and path.stat().st_size > 0


@contextmanager
def _locked(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, timeout=_WAIT_S, isolation_level=None)) as database:
            database.execute("BEGIN IMMEDIATE")
            yield database
    except sqlite3.Error as error:
        raise _explained(path, error) from error


def _explained(path: Path, error: sqlite3.Error) -> OutputError:
    if "locked" in str(error):
        return OutputError(f"{path} is locked by another program. Save or close it there first.")
    if isinstance(error, sqlite3.OperationalError):
        return OutputError(f"{path} was not changed: {error}. Check the disk, or write elsewhere.")
    return OutputError(f"{path} is not a sound GeoPackage. Move it away, or choose another output.")


def _copy_database(source: Path, target: Path, named: Path) -> None:
    def give_up_if_busy(status: int, remaining: int, total: int) -> None:
        if status in (5, 6):  # SQLITE_BUSY and SQLITE_LOCKED, on which Python retries for ever
            raise sqlite3.OperationalError("database is locked")

    try:
        with ExitStack() as files:
            reader, writer = (
                files.enter_context(closing(sqlite3.connect(file, timeout=_WAIT_S)))
                for file in (source, target)
            )
            reader.backup(writer, progress=give_up_if_busy)
    except sqlite3.Error as error:
        raise _explained(named, error) from error
