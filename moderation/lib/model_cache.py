"""Fetch a model at a pinned revision, convert it once under a lock, and keep it in the cache folder."""

import hashlib
import os
import re
import shutil
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from filelock import FileLock
from platformdirs import user_cache_path

from moderation.errors import ModelUnavailableError


def default_cache_dir() -> Path:
    return user_cache_path("reelcheck")


@dataclass(frozen=True)
class ModelOptions:
    cache_dir: Path
    threads: int = 1


class LocalModel(ABC):
    """A model that runs on this machine. Creating one is free: subclasses load on first use.

    `source` is a folder, a hub name, or a hub name with `@revision`.
    """

    job: ClassVar[str]
    default_source: ClassVar[str]
    pinned_revisions: ClassVar[dict[str, str]] = {}
    recipe: ClassVar[int] = 1  # raise it when `convert` changes, so that caches are rebuilt

    def __init__(self, source: str | None = None, options: ModelOptions | None = None) -> None:
        self.source = source or self.default_source
        self.options = options or ModelOptions(default_cache_dir())

    @abstractmethod
    def files(self) -> tuple[str, ...]:
        """The files to fetch from the hub."""

    @abstractmethod
    def convert(self, original: Path, target: Path) -> None:
        """Write into the empty folder `target` all that loading needs."""

    @property
    def folder(self) -> Path | None:
        """The source, if it is a folder. What is spelled like a path is never sent to the hub."""
        path = Path(os.path.expanduser(self.source))  # noqa: PTH111 - pathlib raises for an unknown user
        return path.resolve() if path.is_dir() or self.source.startswith(("/", ".", "~")) else None

    @property
    def repository(self) -> str:
        return self.source.partition("@")[0]

    @property
    def revision(self) -> str:
        if self.folder:
            return _fingerprint(self.folder)
        return self.source.partition("@")[2] or self.pinned_revisions.get(self.repository, "main")

    @property
    def version(self) -> str:
        revision = self.revision
        short = revision[:12] if re.fullmatch("[0-9a-f]{40,}", revision) else revision  # tags stay whole
        return f"{self.folder.name if self.folder else self.repository}@{short}"

    @property
    def converted_path(self) -> Path:
        name = f"{self.job}-{self.version}-{self.recipe}".replace("/", "--")
        return self.options.cache_dir / "models" / name

    def is_ready(self) -> bool:
        return self.converted_path.is_dir()

    def prepare(self) -> Path:
        """Return the converted model's folder, fetching and converting first if need be."""
        target = self.converted_path
        if target.is_dir():
            return target
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(f"{target}.lock"):
                if not target.is_dir():
                    self._build(target)
        except ModelUnavailableError:
            raise
        except Exception as error:  # the hub client, the converters and the disk each have their own kinds
            raise ModelUnavailableError(
                f"the {self.job} model {self.source} is unavailable: {first_line(error)}"
            ) from error
        return target

    def _build(self, target: Path) -> None:
        partial = target.with_name(f"{target.name}.partial")
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir()
        try:
            self.convert(self._original(), partial)
            partial.rename(target)
        finally:
            shutil.rmtree(partial, ignore_errors=True)

    def _original(self) -> Path:
        if self.folder:
            if not self.folder.is_dir():
                raise FileNotFoundError("there is no such folder")
            return self.folder
        names = self.files()
        paths = [download(self.repository, name, self.revision) for name in names]
        return paths[0].parents[names[0].count("/")]


def download(repository: str, name: str, revision: str) -> Path:
    from huggingface_hub import hf_hub_download  # slow to import, and seldom needed
    from huggingface_hub.errors import LocalEntryNotFoundError

    try:
        return Path(hf_hub_download(repository, name, revision=revision))
    except LocalEntryNotFoundError as error:  # its own message blames the connection, whatever happened
        raise OSError(f"{name} did not download: {first_line(error.__cause__ or error)}") from error


def first_line(error: BaseException) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[0]


def _fingerprint(folder: Path) -> str:
    """A digest of the files' names, sizes and times, which changes when they do without reading gigabytes."""
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        if path.is_file():
            status = path.stat()
            digest.update(f"{path.relative_to(folder)}:{status.st_size}:{status.st_mtime_ns}\n".encode())
    return digest.hexdigest()
