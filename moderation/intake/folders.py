"""Find the media in a folder."""

import os
from collections.abc import Iterator
from pathlib import Path

from moderation.errors import InputError
from moderation.media.sniff import HEAD_BYTES, refuse_if_plainly_not_media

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


def is_plainly_not_media(path: Path) -> bool:
    """Whether the file's first bytes show that it is something else.

    One that cannot be read, or is empty, may be a broken video: submitting it will say so.
    """
    try:
        with path.open("rb") as file:
            if head := file.read(HEAD_BYTES):
                refuse_if_plainly_not_media(head)
    except OSError:
        return False
    except InputError:
        return True
    return False
