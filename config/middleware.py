from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from moderation.intake.uploads import too_large_message

Handler = Callable[[HttpRequest], HttpResponse]

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def content_security_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        return response

    return middleware


def refuse_oversized_requests(get_response: Handler) -> Handler:
    """Before the CSRF check, which would write the whole body to disk to look for its token."""

    def middleware(request: HttpRequest) -> HttpResponse:
        limits = settings.REELCHECK_LIMITS
        length = request.headers.get("Content-Length", "")
        if length.isdecimal() and int(length) > limits.max_bytes + 2 * limits.max_caption_bytes:
            return HttpResponse(too_large_message(int(length)), status=413, content_type="text/plain")
        return get_response(request)

    return middleware
