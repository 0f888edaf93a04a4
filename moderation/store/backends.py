"""What Django's storages lack."""

import errno
from collections.abc import Iterator

from django.core.files import File
from django.core.files.storage import FileSystemStorage
from django.db.models.fields.files import FieldFile

_BLOCK_BYTES = 256 * 1024


class FolderStorage(FileSystemStorage):
    def _save(self, name: str, content: File) -> str:
        """On a full disk, half a file would keep its space for ever."""
        try:
            return super()._save(name, content)  # type: ignore[misc]
        except OSError as error:
            if is_disk_full(error):
                self.delete(name)
            raise


def is_disk_full(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def read_range(stored: FieldFile, span: range) -> Iterator[bytes]:
    """Without downloading the whole of an S3 object, as reading from its open file would."""
    with stored.storage.open(str(stored.name)) as file:
        if s3_object := getattr(file, "obj", None):
            yield from s3_object.get(Range=f"bytes={span.start}-{span.stop - 1}")["Body"].iter_chunks(
                _BLOCK_BYTES
            )
            return
        file.seek(span.start)
        for start in range(span.start, span.stop, _BLOCK_BYTES):
            yield file.read(min(_BLOCK_BYTES, span.stop - start))
