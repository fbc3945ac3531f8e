"""A plan in a GeoPackage, with its styles, leaving whatever else is in the file as it was.

The layers go into a copy, which then takes the original's place in one step.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...core.errors import OutputError
from ...core.results.tables import COVERAGE, POSITIONS, USERS
from ...export.files import check_free, leftovers, publish, staging
from ..layers import Layer
from ..paths import plain_path
from .ogr import write_layer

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


def check_geopackage(path: Path, overwrite: bool) -> None:
    """An existing GeoPackage can be added to; only an earlier plan in it needs --overwrite."""
    check_free([path], overwrite=True)
    if not _has_content(path):
        return
    with _locked(path) as database:
        tables = {name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master")}
    if "gpkg_contents" not in tables:
        raise OutputError(f"{path} is not a GeoPackage. Move it away, or choose another output.")
    if tables & {POSITIONS, COVERAGE, USERS} and not overwrite:
        raise OutputError(
            f"{path} already holds a plan. Add --overwrite, or choose another output."
        )


def write_geopackage(
    path: Path, layers: list[Layer], styles: dict[str, str], warnings: list[str]
) -> None:
    path = path.resolve()  # through a link, not over it
    with staging(path) as folder:
        copy = folder / "unfinished"
        if not _has_content(path):
            _fill(copy, layers, styles, warnings)
            publish({copy: path}, leftovers(path))
            return
        with _locked(path) as lock:  # no other program writes between the copy and the swap
            shared = lock.execute("PRAGMA journal_mode").fetchone()[0] == "wal"
            _copy_database(path, copy)
            _fill(copy, layers, styles, warnings)
        if shared:
            # QGIS keeps an open GeoPackage in this mode, and its log belongs to this very file.
            # SQLite copies the pages back in one transaction instead.
            _copy_database(copy, path)
        else:
            publish({copy: path})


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


def _copy_database(source: Path, target: Path) -> None:
    def give_up_if_busy(status: int, remaining: int, total: int) -> None:
        if status in (5, 6):  # SQLITE_BUSY and SQLITE_LOCKED, on which Python retries for ever
            raise sqlite3.OperationalError("database is locked")

    try:
        with (
            closing(sqlite3.connect(source, timeout=_WAIT_S)) as reader,
            closing(sqlite3.connect(target, timeout=_WAIT_S)) as writer,
        ):
            reader.backup(writer, progress=give_up_if_busy)
    except sqlite3.Error as error:
        raise _explained(source if source.suffix else target, error) from error


def _fill(path: Path, layers: list[Layer], styles: dict[str, str], warnings: list[str]) -> None:
    """Add the layers to a file whose name, until it is finished, is not a GeoPackage's."""
    with plain_path(path.parent) as folder:
        geometry_names = [write_layer(folder / path.name, one, "GPKG", warnings) for one in layers]
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.executescript(_STYLE_TABLE)
            for layer, geometry_name in zip(layers, geometry_names):
                _save_style(database, layer.name, geometry_name, styles[layer.name])
    except sqlite3.Error as error:
        raise OSError(str(error)) from error


def _save_style(database: sqlite3.Connection, layer: str, geometry_name: str, qml: str) -> None:
    """Ours is the default style, unless the user has saved one of their own as that."""
    database.execute(
        "DELETE FROM layer_styles WHERE f_table_name = ? AND styleName = ?", (layer, _STYLE_NAME)
    )
    database.execute(
        """INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name,
               f_geometry_column, styleName, styleQML, styleSLD, description, owner, useAsDefault)
           VALUES ('', '', :layer, :geometry, :name, :qml, '', '', '', NOT EXISTS
               (SELECT 1 FROM layer_styles WHERE f_table_name = :layer AND useAsDefault))""",
        {"layer": layer, "geometry": geometry_name, "name": _STYLE_NAME, "qml": qml},
    )
