"""Read part of a stored file. Opening an S3 object would download all of it first."""

from collections.abc import Iterator

from django.db.models.fields.files import FieldFile

_BLOCK_BYTES = 256 * 1024


def read_range(stored: FieldFile, span: range) -> Iterator[bytes]:
    with stored.storage.open(str(stored.name)) as file:
        if s3_object := getattr(file, "obj", None):
            yield from s3_object.get(Range=f"bytes={span.start}-{span.stop - 1}")["Body"].iter_chunks(
                _BLOCK_BYTES
            )
            return
        file.seek(span.start)
        for start in range(span.start, span.stop, _BLOCK_BYTES):
            yield file.read(min(_BLOCK_BYTES, span.stop - start))
