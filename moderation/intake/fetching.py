"""The job of a Fetch: bring the media in, and hand it to its submission."""

import hashlib
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import chain
from pathlib import Path

from django.conf import settings

from moderation import jobs
from moderation.errors import InputError
from moderation.intake.allowlist import check_allowed
from moderation.intake.download import Incoming, open_url
from moderation.intake.fetch_orders import Origin
from moderation.intake.hls.playlists import is_playlist
from moderation.intake.submitting import attach_or_discard, give_up_fetching
from moderation.intake.upload_store import open_object
from moderation.intake.uploads import UploadCheck, file_digests, store_download, too_large_message
from moderation.lib.safe_http import Deadline, UnreachableError, parse_url
from moderation.models import Asset, Fetch, Queue
from moderation.models.platform.sources import BYTES_PER_SECOND_OF_VIDEO, FETCH_SECONDS
from moderation.store.scratch import scratch_folder

READ_AT_ONCE_BYTES = 64 * 1024**2
_AT_ONCE_SECONDS = 50
_HEAD_BYTES = 64


class WrongHashError(InputError):
    pass


def url_origin(address: str, sha256: str = "") -> Origin:
    url = parse_url(address)
    check_allowed(url)
    return Origin(Fetch.Kind.URL, str(url), sha256)


def take_object(key: str, sha256: str = "") -> Asset | Origin:
    """Take an object from the upload store.

    A small object is read now, so that the sender hears of a wrong hash. A large one is left to a worker.
    """
    with open_object(key) as incoming:
        _refuse_too_large(incoming)
        if incoming.size > READ_AT_ONCE_BYTES:
            return Origin(Fetch.Kind.KEY, key, sha256, incoming.size)
        return _store(incoming, sha256, Deadline(_AT_ONCE_SECONDS))


def fetch_media(fetch_id: int) -> None:
    jobs.run(Fetch, fetch_id, _work, give_up_fetching)


def _work(fetch: Fetch) -> None:
    try:
        if fetch.kind == Fetch.Kind.MUX:
            from moderation.intake.mux.importing import import_asset  # it loads a video encoder

            import_asset(fetch, Deadline(FETCH_SECONDS))
        else:
            _fetch_file(fetch, Deadline(FETCH_SECONDS))
    except UnreachableError as error:
        jobs.fail(fetch, str(error), give_up_fetching)


def _fetch_file(fetch: Fetch, deadline: Deadline) -> None:
    with _open(fetch, deadline) as incoming:
        _refuse_too_large(incoming)
        if _moves_to_long_queue(fetch, incoming.size):
            return
        head, incoming = _peek(incoming)
        if incoming.url and is_playlist(head):
            asset = _store_playlist(fetch, incoming, deadline)
        else:
            asset = _store(incoming, fetch.sha256, deadline)
    if asset:
        attach_or_discard(fetch, asset, file_name=incoming.name)


def _moves_to_long_queue(fetch: Fetch, size: int) -> bool:
    """Note the size, and hand the job back if it turns out to be long: clips must not wait behind a film."""
    queue = fetch.queue
    jobs.update(fetch, size=max(size, fetch.size))
    if moves := queue is Queue.SHORT and fetch.queue is Queue.LONG:
        jobs.hand_back(fetch)
    return moves


def _peek(incoming: Incoming) -> tuple[bytes, Incoming]:
    """The first bytes, and the download with those put back."""
    head = b""
    while len(head) < _HEAD_BYTES and (chunk := next(incoming.chunks, None)) is not None:
        head += chunk
    return head, replace(incoming, chunks=chain([head], incoming.chunks))


def _store_playlist(fetch: Fetch, incoming: Incoming, deadline: Deadline) -> Asset | None:
    """Store the file that a playlist's segments make, unless the job has moved to the other queue."""
    from moderation.intake.hls.importing import HlsStream  # it loads the decoders

    with scratch_folder() as folder:
        is_last_try = fetch.attempts > len(jobs.RETRY_DELAYS)
        stream = HlsStream(incoming, folder, deadline, settings.REELCHECK_LIMITS, is_last_try=is_last_try)
        if _moves_to_long_queue(fetch, round(stream.seconds * BYTES_PER_SECOND_OF_VIDEO)):
            return None
        path = stream.write()
        if fetch.sha256 and file_digests(path)[0] != fetch.sha256:
            raise WrongHashError("the file joined from the playlist has another SHA-256 than the one given")
        return store_download(path)


def _open(fetch: Fetch, deadline: Deadline) -> AbstractContextManager[Incoming]:
    return open_url(fetch.address, deadline) if fetch.kind == Fetch.Kind.URL else open_object(fetch.address)


def _refuse_too_large(incoming: Incoming) -> None:
    if incoming.size > settings.REELCHECK_LIMITS.max_bytes:
        raise InputError(too_large_message(incoming.size))


def _store(incoming: Incoming, sha256: str, deadline: Deadline) -> Asset:
    with scratch_folder() as folder:
        path = folder / "media"
        found = _write(incoming, path, deadline)
        if sha256 and found != sha256:
            raise WrongHashError("the file's SHA-256 is not the one that was given")
        return store_download(path)


def _write(incoming: Incoming, path: Path, deadline: Deadline) -> str:
    digest, screening = hashlib.sha256(), UploadCheck()
    with path.open("wb") as file:
        for chunk in incoming.chunks:
            deadline.left()
            screening.see(chunk)
            digest.update(chunk)
            file.write(chunk)
    return digest.hexdigest()
