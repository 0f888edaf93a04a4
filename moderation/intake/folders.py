"""Find the media in a folder."""

import os
from collections.abc import Iterator
from pathlib import Path

_SYSTEM_FILES = {"thumbs.db", "desktop.ini", "__macosx"}


def files_under(folder: Path) -> Iterator[Path]:
    """Walk a folder in order of name, without hidden files. One that cannot be read raises `OSError`."""
    with os.scandir(folder) as scan:
        entries = sorted(scan, key=lambda entry: entry.name)
    for entry in entries:
        if entry.name.startswith(".") or entry.name.casefold() in _SYSTEM_FILES:
            continue
        if entry.is_dir(follow_symlinks=False):
            yield from files_under(Path(entry.path))
        elif entry.is_file():
            yield Path(entry.path)
