"""Store uploaded bytes by their SHA-256."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.template.defaultfilters import filesizeformat

from moderation.errors import InputError
from moderation.media.sniff import refuse_if_plainly_not_media
from moderation.models import Asset

_HEAD_BYTES = 8192


class TooLargeError(InputError):
    pass


def largest_request() -> int:
    limits = settings.REELCHECK_LIMITS
    return limits.max_bytes + 2 * limits.max_caption_bytes


def too_large_message(size: int) -> str:
    limit = settings.REELCHECK_LIMITS.max_bytes
    return f"the file is {filesizeformat(size)}, over the limit of {filesizeformat(limit)}".replace(
        "\xa0", " "
    )


class UploadCheck:
    """Shown a file as it arrives, refuses it as soon as it is too large or plainly not media."""

    def __init__(self) -> None:
        self._size, self._head = 0, b""

    def see(self, chunk: bytes) -> None:
        self._size += len(chunk)
        if self._size > (limit := settings.REELCHECK_LIMITS.max_bytes):
            raise TooLargeError(f"the file is over the limit of {filesizeformat(limit)}".replace("\xa0", " "))
        if len(self._head) < _HEAD_BYTES:
            self._head += chunk[:_HEAD_BYTES]
            if len(self._head) >= _HEAD_BYTES:
                refuse_if_plainly_not_media(self._head)


def digests(chunks: Iterable[bytes]) -> tuple[str, str]:
    """Hash the chunks: SHA-256, and the MD5 that some hash lists still use."""
    sha256, md5 = hashlib.sha256(), hashlib.md5(usedforsecurity=False)
    for chunk in chunks:
        sha256.update(chunk)
        md5.update(chunk)
    return sha256.hexdigest(), md5.hexdigest()


def file_digests(path: Path) -> tuple[str, str]:
    with path.open("rb") as file:
        return digests(File(file).chunks())


def store_asset(file: File) -> Asset:
    """Store a file, or return the asset that already has its bytes.

    Refuses what is plainly not media. Decoding is left to a worker, where a crash costs only that job.
    """
    size = file.size
    if size > settings.REELCHECK_LIMITS.max_bytes:
        raise InputError(too_large_message(size))
    file.seek(0)
    refuse_if_plainly_not_media(file.read(_HEAD_BYTES))
    sha256, md5 = digests(file.chunks())
    if stored := Asset.objects.filter(sha256=sha256).exclude(file="").first():
        return stored
    name = default_storage.save(f"assets/{sha256[:2]}/{sha256}", file)
    asset, is_new = Asset.objects.get_or_create(
        sha256=sha256, defaults={"md5": md5, "size": size, "file": name}
    )
    if not is_new:
        Asset.objects.filter(pk=asset.pk, file="").update(file=name, purged_at=None)
        asset.refresh_from_db()
        if asset.file.name != name:  # the same bytes arrived twice at once
            default_storage.delete(name)
    return asset


class _Finished(File):
    """A download that is complete on disk, which storage on the same disk moves and does not copy."""

    def temporary_file_path(self) -> str:
        return str(self.name)


def store_download(path: Path) -> Asset:
    """`store_asset`, for a file in a scratch folder, which may be moved away."""
    with path.open("rb") as file:
        return store_asset(_Finished(file))
