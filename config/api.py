"""The API's root: its routers, its reference page, and how each kind of refusal is answered."""

from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, SuspiciousOperation
from django.http import HttpRequest, HttpResponse, UnreadablePostError
from django.http.multipartparser import MultiPartParserError
from ninja import NinjaAPI
from ninja.errors import HttpError, ValidationError
from ninja.operation import Operation

from moderation.intake.idempotency import KeyReusedError
from moderation.lib.safe_http import UnreachableError
from reviews.api import gate, intake, mux, submissions  # noqa: F401  (they fill the router)
from reviews.api.errors import ApiError, error_response, first_fault
from reviews.api.router import router
from reviews.errors import RefusedError

# Swagger UI draws its icons from data: URLs and sets styles inline.
_REFERENCE_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "connect-src 'self'; base-uri 'none'; frame-ancestors 'none'"
)


class Api(NinjaAPI):
    def get_openapi_operation_id(self, operation: Operation) -> str:
        """Generated clients name their methods after it, so it must not depend on the module."""
        return operation.view_func.__name__


def _with_own_policy(view: Callable[..., HttpResponse]) -> Any:
    def page(request: HttpRequest, **kwargs: Any) -> HttpResponse:
        response = view(request, **kwargs)
        response["Content-Security-Policy"] = _REFERENCE_POLICY
        return response

    return page


api = Api(
    title="Reelcheck",
    version="1",
    description="Make a token with `reelcheck token add NAME`, or on the Integrations screen.",
    urls_namespace="api",
    docs_decorator=_with_own_policy,
)
api.add_router("", gate.router)  # first, since it is asked the most
api.add_router("", router)
api.add_router("", mux.router)


def _refuse(kind: type[Exception], explain: Callable[[Any], ApiError]) -> None:
    def handle(request: HttpRequest, raised: Any) -> HttpResponse:
        error = explain(raised)
        return error_response(error.status, str(error), error.field, error.headers)

    api.add_exception_handler(kind, handle)


def _invalid(raised: ValidationError) -> ApiError:
    # A path starts with where the value was, and in a body goes on with the name of the view's argument.
    return first_fault(raised.errors, skip=2 if raised.errors[0]["loc"][0] == "body" else 1)


def _too_big(raised: RequestDataTooBig) -> ApiError:
    return ApiError(413, f"a body may hold {settings.DATA_UPLOAD_MAX_MEMORY_SIZE:,} bytes, apart from files")


_refuse(ApiError, lambda raised: raised)
_refuse(ValidationError, _invalid)
_refuse(HttpError, lambda raised: ApiError(raised.status_code, "the body is not valid JSON"))
_refuse(RefusedError, lambda raised: ApiError(409, str(raised)))
_refuse(KeyReusedError, lambda raised: ApiError(409, str(raised), "Idempotency-Key"))
_refuse(UnreachableError, lambda raised: ApiError(503, str(raised), headers={"Retry-After": "30"}))
_refuse(RequestDataTooBig, _too_big)
for _kind in (SuspiciousOperation, MultiPartParserError, UnreadablePostError):
    _refuse(_kind, lambda raised: ApiError(400, f"the body could not be read: {raised}"))
