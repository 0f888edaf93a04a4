"""The WSGI application: Django's, made to accept request bodies that are sent in chunks."""

import os
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIEnvironment

from django.conf import settings
from django.core.wsgi import get_wsgi_application

from config.datafolder import DataFolder

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "config.settings")
DataFolder.from_environment().create()

_django = get_wsgi_application()


def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
    """Django reads nothing of a body sent in chunks, as clients that stream send it. Give it a length to read up to."""
    is_chunked = "chunked" in environ.get("HTTP_TRANSFER_ENCODING", "").lower()
    if is_chunked and environ.get("wsgi.input_terminated") and not environ.get("CONTENT_LENGTH"):
        from moderation.intake.uploads import largest_request

        has_files = environ.get("CONTENT_TYPE", "").startswith("multipart/form-data")
        environ["CONTENT_LENGTH"] = str(
            largest_request() if has_files else settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        )
    return _django(environ, start_response)
