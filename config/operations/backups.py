"""A backup is one tar file: `manifest.json`, then `tables/*.jsonl`, then `files/*`, then `end`."""

import io
import json
import os
import tarfile
import time
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import IO, Any

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import connection
from django.utils import timezone

from config.operations import table_dump
from moderation.errors import InputError
from moderation.management.base import prepare_database
from moderation.store.scratch import scratch_folder

FORMAT = 1
_HOLD_WORK = ("moderation.submission", "moderation.bankentry", "reviews.reviewer")


@dataclass
class Contents:
    files: int = 0
    missing: list[str] = field(default_factory=list)
    secret_key: str = ""


def write_backup(path: Path, *, with_files: bool = True) -> Contents:
    """Safe while Reelcheck runs. The file appears only when it is whole, and only its owner can read it."""
    partial = path.with_name(f"{path.name}.partial")
    try:
        with (
            open(partial, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file,
            tarfile.open(fileobj=file, mode="w:gz" if path.suffix in (".gz", ".tgz") else "w") as archive,
        ):
            names = _add_tables(archive)
            contents = _add_files(archive, names if with_files else [])
            _add(archive, "end", io.BytesIO(), 0)
        partial.rename(path)
    finally:
        partial.unlink(missing_ok=True)
    return contents


def restore_backup(path: Path) -> Contents:
    """Into an install with no accounts, submissions or bank. If anything is wrong, no row is stored."""
    _require_empty_database()
    try:
        with tarfile.open(path) as archive:
            manifest = _manifest(archive)
            migrations = [(app, name) for app, name in manifest["migrations"]]
            table_dump.migrate_to(migrations)
            contents = _take_members(archive, table_dump.models_at(migrations))
    except (tarfile.TarError, EOFError, ValueError, KeyError):
        raise InputError("it is not a whole Reelcheck backup") from None
    contents.secret_key = manifest["secret_key"]
    settings.DATA.replace_secret_key(contents.secret_key)
    prepare_database()
    return contents


def snapshot_before_migrating(app_config: Any, plan: list[Any], **kwargs: Any) -> None:
    """For `pre_migrate`. A new database has nothing to lose."""
    if plan and any(app == app_config.label for app, _ in table_dump.applied_migrations()):
        folder = settings.DATA.root / "snapshots"
        folder.mkdir(mode=0o700, exist_ok=True)
        write_backup(folder / f"before-migrating-{timezone.now():%Y%m%d-%H%M%S}.tar.gz", with_files=False)


def _add_tables(archive: tarfile.TarFile) -> list[str]:
    """Returns the names of the files that the rows refer to."""
    migrations = table_dump.applied_migrations()
    manifest = {"format": FORMAT, "version": version("reelcheck"), "made_at": timezone.now().isoformat()}
    document = json.dumps(manifest | {"migrations": migrations, "secret_key": settings.SECRET_KEY}).encode()
    _add(archive, "manifest.json", io.BytesIO(document), len(document))
    names: set[str] = set()
    with table_dump.one_moment(), scratch_folder() as folder:
        for label, model in table_dump.models_at(migrations).items():
            with (folder / "table").open("w+b") as rows:
                table_dump.dump(model, rows)
                _add(archive, f"tables/{label}.jsonl", rows, rows.tell())
            names.update(table_dump.stored_files(model))
    return sorted(names)


def _add_files(archive: tarfile.TarFile, names: list[str]) -> Contents:
    contents = Contents()
    for name in names:
        try:
            stored = default_storage.open(name)
        except FileNotFoundError:  # as when it was purged a moment ago
            contents.missing.append(name)
            continue
        with stored:
            _add(archive, f"files/{name}", stored, stored.size)
        contents.files += 1
    return contents


def _add(archive: tarfile.TarFile, name: str, content: IO[bytes], size: int) -> None:
    member = tarfile.TarInfo(name)
    member.size, member.mode, member.mtime = size, 0o600, int(time.time())
    content.seek(0)
    archive.addfile(member, content)


def _require_empty_database() -> None:
    if connection.introspection.table_names():
        models = table_dump.models_at(table_dump.applied_migrations())
        if any(models[label]._base_manager.exists() for label in _HOLD_WORK if label in models):
            raise InputError(
                "this install already holds data; restore into a new data folder or an empty database"
            )


def _manifest(archive: tarfile.TarFile) -> dict[str, Any]:
    first = archive.next()
    content = archive.extractfile(first) if first and first.name == "manifest.json" else None
    if content is None:
        raise tarfile.ReadError
    manifest = json.load(content)
    if manifest["format"] > FORMAT:
        raise InputError(f"it is from a newer Reelcheck, {manifest['version']}")
    return manifest


def _take_members(archive: tarfile.TarFile, models: dict[str, Any]) -> Contents:
    contents = Contents()
    with table_dump.replacing_rows(models.values()):
        for member in archive:
            kind, _, name = member.name.partition("/")
            content = archive.extractfile(member) if member.isfile() else None
            if kind == "end":
                return contents
            if content and kind == "tables":
                table_dump.load(models[name.removesuffix(".jsonl")], iter(content))
            elif content and kind == "files":
                _store(name, content, member.size)
                contents.files += 1
        raise tarfile.ReadError


def _store(name: str, content: IO[bytes], size: int) -> None:
    """Storage refuses a name that would leave its root."""
    file = File(content, name)
    file.size = size
    default_storage.delete(name)  # or the file would get another name than its row has
    default_storage.save(name, file)
