"""Read the body of `POST submissions`, which is either a form with files or JSON."""

import json
from dataclasses import dataclass, field
from typing import IO, Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.core.files.uploadhandler import FileUploadHandler, StopUpload, TemporaryFileUploadHandler
from django.http import HttpRequest, QueryDict
from django.http.multipartparser import MultiPartParser
from pydantic import ValidationError

from moderation.errors import InputError
from moderation.intake.captions import NamedBytes
from moderation.intake.uploads import TooLargeError, UploadCheck
from reviews.api.errors import ApiError, first_fault
from reviews.api.inputs import ListingIn, SubmissionIn

_FORM = "application/x-www-form-urlencoded"
_TAIL_BYTES = 1024


@dataclass
class Body:
    fields: SubmissionIn
    file: UploadedFile | None = None
    captions: list[NamedBytes] = field(default_factory=list)


class _ScreenedUpload(TemporaryFileUploadHandler):
    """Streams files to disk, and stops writing at the first sign that one will be refused."""

    fault: ApiError | None = None

    def new_file(self, field_name: str, *args: Any, **kwargs: Any) -> None:
        super().new_file(field_name, *args, **kwargs)
        self._screening = UploadCheck()
        if field_name not in ("file", "captions"):
            self._stop(422, "send media as `file` and caption files as `captions`")

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        limit = settings.REELCHECK_LIMITS.max_caption_bytes
        try:
            if self.field_name == "file":
                self._screening.see(raw_data)
            elif start + len(raw_data) > limit:
                raise TooLargeError(f"a caption file is over the limit of {limit:,} bytes")
        except InputError as error:
            self._stop(413 if isinstance(error, TooLargeError) else 422, str(error))
        super().receive_data_chunk(raw_data, start)

    def _stop(self, status: int, message: str) -> None:
        self.fault = ApiError(status, message, self.field_name)
        raise StopUpload  # the rest is read and dropped: clients do not listen until they have sent it all


class _WholeForm(FileUploadHandler):
    """Django takes a form that breaks off for a shorter one, whose listing would be cleared without its media."""

    fault: ApiError | None = None

    def handle_raw_input(  # type: ignore[override]
        self,
        input_data: IO[bytes],
        meta: Any,
        content_length: int,
        boundary: bytes,
        encoding: str | None = None,
    ) -> Any:
        self._source, self._tail, upload = input_data, b"", _ScreenedUpload(self.request)
        parsed = MultiPartParser(meta, self, [upload], encoding).parse()  # type: ignore[arg-type]
        is_whole = b"--%b--" % boundary in self._tail
        self.fault = upload.fault or (None if is_whole else ApiError(400, "the upload was cut off", "file"))
        return parsed

    def read(self, size: int = -1) -> bytes:
        chunk = self._source.read(size)
        self._tail = (self._tail + chunk[-_TAIL_BYTES:])[-_TAIL_BYTES:]
        return chunk


def read_body(request: HttpRequest) -> Body:
    if request.content_type == "multipart/form-data":
        return _multipart(request)
    is_json = (request.content_type or "").endswith("json")
    if not (is_json or request.content_type == _FORM):
        raise ApiError(415, "send multipart/form-data or application/json", "Content-Type")
    # `curl -d` calls JSON a form.
    return _validated(_json(request.body) if is_json or request.body[:1] == b"{" else _form(request.POST))


def request_body_schema() -> dict[str, Any]:
    """For OpenAPI: django-ninja would describe one content type only."""
    binary = {"type": "string", "format": "binary"}
    form: dict[str, Any] = ListingIn.model_json_schema() | {"title": "Upload"}
    form["properties"] = {"file": binary, "captions": {"type": "array", "items": binary}} | form["properties"]
    form["properties"]["sha256"] = SubmissionIn.model_json_schema()["properties"]["sha256"]["anyOf"][0]
    schemas = {"multipart/form-data": form, "application/json": SubmissionIn.model_json_schema()}
    return {"required": True, "content": {kind: {"schema": schema} for kind, schema in schemas.items()}}


def _multipart(request: HttpRequest) -> Body:
    handler = _WholeForm(request)
    request.upload_handlers = [handler]
    files = request.FILES
    if handler.fault:
        raise handler.fault
    if len(files.getlist("file")) > 1:
        raise ApiError(422, "send one media file at a time", "file")
    if "file" in request.POST:
        raise ApiError(422, "this must be a file with a name, as in `curl -F file=@clip.mp4`", "file")
    body = _validated(_form(request.POST))
    body.file = next(iter(files.getlist("file")), None)
    body.captions += [(each.name or "captions", each.read()) for each in files.getlist("captions")]
    return body


def _form(form: QueryDict) -> dict[str, Any]:
    fields: dict[str, Any] = form.dict()
    if "tags" in form:
        fields["tags"] = [tag for given in form.getlist("tags") for tag in given.split(",") if tag.strip()]
    if "caption_urls" in form:
        fields["caption_urls"] = form.getlist("caption_urls")
    texts = enumerate(filter(None, form.getlist("captions")), 1)
    return fields | {"captions": {f"captions-{number}": text for number, text in texts}}


def _json(body: bytes) -> object:
    try:
        return json.loads(body)
    except (ValueError, RecursionError) as error:
        raise ApiError(400, f"the body is not valid JSON: {error}") from None


def _validated(given: object) -> Body:
    try:
        fields = SubmissionIn.model_validate(given)
    except ValidationError as invalid:
        raise first_fault(invalid.errors()) from None
    captions = [(name, text.encode(errors="replace")) for name, text in fields.captions.items()]
    return Body(fields, captions=captions)
