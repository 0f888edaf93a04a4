"""The one shape that every refusal has."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from django.http import JsonResponse

from moderation.errors import InputError

_CODES = {
    400: "malformed",
    401: "unauthenticated",
    403: "forbidden",
    404: "not_found",
    405: "method_not_allowed",
    409: "conflict",
    413: "too_large",
    415: "unsupported_type",
    422: "invalid",
    429: "rate_limited",
    451: "blocked",
    503: "unavailable",
}
_MESSAGES = {
    "missing": "this is required",
    "extra_forbidden": "there is no such field",
    "model_type": "this must be an object",
    "model_attributes_type": "this must be an object",
}


class ApiError(Exception):
    def __init__(
        self, status: int, message: str, field: str | None = None, headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.status, self.field, self.headers = status, field, headers


def error_document(status: int, message: str, field: str | None = None) -> dict[str, str | None]:
    return {"error": message, "code": _CODES.get(status, "server_error"), "field": field}


def error_response(
    status: int, message: str, field: str | None = None, headers: Mapping[str, str] | None = None
) -> JsonResponse:
    return JsonResponse(error_document(status, message, field), status=status, headers=headers)


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """Bad input inside the block is this field's fault."""
    try:
        yield
    except InputError as error:
        raise ApiError(422, str(error), field) from error


def first_fault(faults: Sequence[Mapping[str, Any]], skip: int = 0) -> ApiError:
    """From pydantic's errors. `skip` drops the steps of their paths that the sender never wrote."""
    fault = faults[0]
    field = ".".join(map(str, fault["loc"][skip:])) or None
    message = _MESSAGES.get(fault["type"]) or fault["msg"].removeprefix("Value error, ")
    return ApiError(422, f"{field or 'the body'}: {message[:1].lower()}{message[1:]}", field)
