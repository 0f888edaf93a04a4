"""Working folders that are removed afterwards, even if their process is killed."""

import fcntl
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.db.models.fields.files import FieldFile

from moderation.errors import InputError

_PREFIX = "work-"
_JUST_MADE_SECONDS = 5  # a new folder may not be locked yet
_ABANDONED_UPLOAD_SECONDS = 3600


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """The folder is locked while in use. The kernel drops the lock with the process, which marks it abandoned."""
    remove_abandoned_scratch()
    settings.DATA.scratch.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=_PREFIX, dir=settings.DATA.scratch) as name, _locked(Path(name)):
        yield Path(name)


@contextmanager
def local_copy(stored: FieldFile) -> Iterator[Path]:
    """A stored file as a path on this machine, downloaded if the storage is elsewhere."""
    if not stored:
        raise InputError("the media has been purged")
    try:
        path = Path(stored.path)
    except NotImplementedError:
        pass
    else:
        yield path
        return
    with scratch_folder() as folder:
        with stored.open("rb") as source, (folder / "media").open("wb") as target:
            shutil.copyfileobj(source, target)
        yield folder / "media"


def remove_abandoned_scratch() -> None:
    for path in settings.DATA.scratch.glob("*"):
        with suppress(BlockingIOError, FileNotFoundError):
            age = time.time() - path.stat().st_mtime
            if path.is_dir() and age > _JUST_MADE_SECONDS:
                with _locked(path, fcntl.LOCK_NB):
                    shutil.rmtree(path, ignore_errors=True)
            elif path.is_file() and age > _ABANDONED_UPLOAD_SECONDS:
                path.unlink()


@contextmanager
def _locked(folder: Path, flags: int = 0) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | flags)
        yield
    finally:
        os.close(descriptor)
