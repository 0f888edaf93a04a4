"""Read an object from where the platform keeps its uploads: a folder, or a bucket on S3 or R2."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from moderation.errors import InputError
from moderation.intake.download import Incoming
from moderation.intake.platform_settings import UploadStore, upload_store
from moderation.lib.safe_http import UnreachableError

_CHUNK_BYTES = 1024**2
_OUTSIDE = "a key must be a relative path that stays inside the upload store"


def open_object(key: str) -> AbstractContextManager[Incoming]:
    store = upload_store()
    if store is None:
        raise InputError("no upload store is set up; set REELCHECK_UPLOADS to a folder or a bucket")
    if {"", ".", ".."} & set(re.split(r"[/\\]", key)) or re.search("[\0-\x1f\ud800-\udfff]", key):
        raise InputError(_OUTSIDE)
    return _from_bucket(store, key) if store.root.startswith("s3://") else _from_folder(store, key)


@contextmanager
def _from_folder(store: UploadStore, key: str) -> Iterator[Incoming]:
    root = Path(store.root).expanduser().resolve()
    if not root.is_dir():
        raise UnreachableError("the folder that REELCHECK_UPLOADS names is not there")
    try:
        path = (root / key).resolve()
        if not path.is_relative_to(root):  # through a symbolic link
            raise InputError(_OUTSIDE)
        if not path.is_file():
            raise InputError(f"there is no object {key!r}")
        file = path.open("rb")
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"{key!r} cannot be read: {getattr(error, 'strerror', 'its links form a loop')}"
        ) from None
    with file:
        yield Incoming(Path(key).name, path.stat().st_size, iter(partial(file.read, _CHUNK_BYTES), b""))


@contextmanager
def _from_bucket(store: UploadStore, key: str) -> Iterator[Incoming]:
    client = _client(store)
    from botocore.exceptions import BotoCoreError, ClientError

    bucket, _, prefix = store.root.removeprefix("s3://").strip("/").partition("/")
    try:
        found = client.get_object(Bucket=bucket, Key=f"{prefix}/{key}" if prefix else key)
        with closing(found["Body"]) as body:
            yield Incoming(key.rpartition("/")[2], found["ContentLength"], body.iter_chunks(_CHUNK_BYTES))
    except ClientError as error:
        code = error.response["Error"]["Code"]
        if code in ("NoSuchKey", "KeyTooLongError"):
            raise InputError(f"there is no object {key!r}") from None
        raise UnreachableError(f"the bucket answered {code}") from None
    except BotoCoreError as error:
        raise UnreachableError(f"the bucket could not be read: {type(error).__name__}") from None


@lru_cache(maxsize=1)
def _client(store: UploadStore) -> Any:
    if not (store.key_id and store.secret):  # else boto3 would go looking for credentials on the network
        raise UnreachableError("a bucket needs REELCHECK_UPLOADS_KEY_ID and REELCHECK_UPLOADS_SECRET")
    try:
        import boto3
        from botocore.config import Config
    except ImportError:
        raise UnreachableError("reading a bucket needs the boto3 package") from None
    session = boto3.Session(store.key_id, store.secret, region_name=store.region)
    patience = Config(connect_timeout=10, read_timeout=30, retries={"total_max_attempts": 2})
    return session.client("s3", endpoint_url=store.endpoint or None, config=patience)
