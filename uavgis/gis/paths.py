"""Paths that pyogrio takes as they are."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def plain_path(path: Path) -> Iterator[Path]:
    """A file or folder under a name that pyogrio will not cut short.

    Except on Windows it reads paths as URLs, and ends them at a ! or a ;. Such a path is reached
    through links, along with the files of the same stem that a Shapefile needs.
    """
    path = path.resolve()
    if os.name == "nt" or not {"!", ";"} & set(str(path)):
        yield path
        return
    stem = path.stem.replace("!", "_").replace(";", "_")
    with tempfile.TemporaryDirectory() as links:
        for part in path.parent.iterdir():
            if part.name == path.stem or part.name.startswith(f"{path.stem}."):
                Path(links, stem + part.name[len(path.stem) :]).symlink_to(part)
        yield Path(links, stem + path.suffix)
