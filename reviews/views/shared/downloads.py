"""Responses that a browser saves as a file."""

import csv
from collections.abc import Iterable, Iterator, Sequence

from django.http import HttpResponse, StreamingHttpResponse
from django.utils.http import content_disposition_header

from moderation.lib.spreadsheets import safe_cell


class _Echo:
    def write(self, line: str) -> str:
        return line


def attachment(name: str, content: bytes, content_type: str) -> HttpResponse:
    return HttpResponse(content, content_type=content_type, headers=_save_as(name))


def csv_download(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> StreamingHttpResponse:
    """Safe to open in a spreadsheet: no cell runs as a formula, and a byte-order mark says UTF-8."""

    def lines() -> Iterator[str]:
        writer = csv.writer(_Echo())
        yield "\ufeff" + writer.writerow(header)
        yield from (writer.writerow(map(safe_cell, row)) for row in rows)

    return StreamingHttpResponse(lines(), content_type="text/csv; charset=utf-8", headers=_save_as(name))


def _save_as(name: str) -> dict[str, str]:
    return {"Content-Disposition": content_disposition_header(as_attachment=True, filename=name) or ""}
