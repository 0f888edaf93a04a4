"""Uploaded bytes, for signed-in staff only, and never as a page."""

import re

from django.http import Http404, HttpResponse, HttpResponseBase, HttpResponseRedirect, StreamingHttpResponse
from django.shortcuts import get_object_or_404

from moderation.intake.listing import storable
from moderation.intake.mux.addresses import Playback, require_account
from moderation.models import Asset, ThumbnailScore
from moderation.store.assets import Playable, listing_thumbnails, picture_type, playable, read_thumbnail
from moderation.store.backends import read_range
from reviews.errors import NotAllowedError
from reviews.views.shared.decorators import Request, screen
from reviews.views.shared.viewer import get_submission

# A player asks for "all the rest" and then stalls. A short answer frees the thread; the player asks again.
_OPEN_RANGE_BYTES = 4 * 1024 * 1024
_INERT = {
    "Content-Security-Policy": "default-src 'none'; sandbox",
    "Cross-Origin-Resource-Policy": "same-origin",
}


@screen()
def media(request: Request, pk: int) -> HttpResponseBase:
    return stream_playable(request, get_submission(request.user, pk).asset)


def stream_playable(request: Request, asset: Asset | None) -> HttpResponseBase:
    source = playable(asset) if asset else None
    if asset is None or source is None:
        raise Http404("There is nothing to play.")
    if asset.mux:  # its file holds only thumbnails
        duration = asset.info.duration if asset.info else 0
        return HttpResponseRedirect(Playback(**asset.mux).media_url(require_account(), duration))
    return stream(request, source)


def stream(request: Request, source: Playable) -> HttpResponseBase:
    """Answer with a stored file, or with the range of it that was asked for."""
    try:
        size = source.file.size
    except FileNotFoundError:
        raise Http404("The media file is missing from storage.") from None
    wanted = byte_range(request.headers.get("Range", ""), size)
    if wanted is not None and not wanted:
        return HttpResponse(status=416, headers={"Content-Range": f"bytes */{size}"})
    span = wanted or range(size)
    headers = _INERT | {"Accept-Ranges": "bytes", "Content-Length": str(len(span))}
    if wanted:
        headers["Content-Range"] = f"bytes {span.start}-{span.stop - 1}/{size}"
    body = iter(()) if request.method == "HEAD" else read_range(source.file, span)
    return StreamingHttpResponse(
        body, status=206 if wanted else 200, content_type=source.content_type, headers=headers
    )


@screen()
def frame(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(ThumbnailScore.objects.select_related("analysis__asset"), pk=pk)
    is_held = row.analysis.asset.on_legal_hold
    if is_held and not request.user.is_senior:
        raise NotAllowedError("This is on legal hold.")
    if (jpeg := read_thumbnail(row)) is None:
        raise Http404("There is no such thumbnail.")
    caching = "no-store" if is_held else "private, max-age=600"
    return HttpResponse(jpeg, content_type="image/jpeg", headers=_INERT | {"Cache-Control": caching})


@screen()
def listing_thumbnail(request: Request, pk: int) -> HttpResponse:
    files = listing_thumbnails(get_submission(request.user, pk))
    if (file := files.filter(name=storable(request.GET.get("name", ""))).first()) is None:
        raise Http404("There is no such thumbnail.")
    content = bytes(file.content)
    return HttpResponse(
        content, content_type=picture_type(content), headers=_INERT | {"Cache-Control": "no-store"}
    )


def byte_range(header: str, size: int) -> range | None:
    """`None` for a header to ignore, and an empty range for one that cannot be met."""
    match = re.fullmatch(r"bytes=(\d{0,19})-(\d{0,19})", header.strip(), re.ASCII | re.IGNORECASE)
    if not match or not any(match.groups()):
        return None
    first, last = match.groups()
    if not first:
        return range(max(size - int(last), 0), size)
    if last and int(last) < int(first):
        return None
    return range(int(first), min(int(last) + 1 if last else int(first) + _OPEN_RANGE_BYTES, size))
