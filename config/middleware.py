"""Middleware for the content security policy, JSON errors, the gate's short cut and the size limit."""

from collections.abc import Callable
from http import HTTPStatus
from urllib.parse import urlsplit

from django.http import HttpRequest, HttpResponse

from moderation.intake.platform_settings import mux_account
from moderation.intake.uploads import largest_request, too_large_message
from reviews.api import gate
from reviews.api.errors import error_response

Handler = Callable[[HttpRequest], HttpResponse]

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src {media}; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def content_security_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if "Content-Security-Policy" not in response:
            is_page = response.get("Content-Type", "").startswith("text/html")
            response["Content-Security-Policy"] = _POLICY.format(
                media=_media_hosts() if is_page else "'self'"
            )
        return response

    return middleware


def _media_hosts() -> str:
    """Mux plays its own assets, from hosts under mux.com that its playlists name."""
    if account := mux_account():
        stream = urlsplit(account.stream_url)
        return f"'self' {stream.scheme}://{stream.netloc} https://*.mux.com"
    return "'self'"


def api_errors_as_json(get_response: Handler) -> Handler:
    """Gives the API's error shape to what is refused before, or fails outside, one of its operations."""

    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        status = response.status_code
        if status < 400 or not request.path_info.startswith("/api/") or "json" in response["Content-Type"]:
            return response
        is_sentence = response["Content-Type"].startswith("text/plain")
        message = response.text if is_sentence else HTTPStatus(status).description.lower()
        headers = {"Allow": response["Allow"]} if "Allow" in response else {}
        return error_response(status, message, "file" if status == 413 else None, headers)

    return middleware


def answer_the_gate(get_response: Handler) -> Handler:
    """The gate is asked for every view of every video, and has no use for sessions, CSRF or routing."""

    def middleware(request: HttpRequest) -> HttpResponse:
        return gate.shortcut(request) or get_response(request)

    return middleware


def refuse_oversized_requests(get_response: Handler) -> Handler:
    """Before the CSRF check, which would write the whole body to disk to look for its token."""

    def middleware(request: HttpRequest) -> HttpResponse:
        length = request.META.get("CONTENT_LENGTH", "")
        if str(length).isdecimal() and int(length) > largest_request():
            return HttpResponse(too_large_message(int(length)), status=413, content_type="text/plain")
        return get_response(request)

    return middleware
