"""Log lines as JSON, each with the submission that the request or task was about."""

import json
import logging
from collections.abc import Callable
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from celery.signals import setup_logging, task_postrun, task_prerun
from django.apps import apps
from django.db import Error
from django.http import HttpRequest, HttpResponse

_subject: ContextVar[tuple[str, int] | None] = ContextVar("subject", default=None)
"""A lookup from Submission to the row in hand, and that row's key."""

_EXTRAS = ("event", "case_id")
_LOOKUP_BY_ROUTE = {"submission": "pk", "case": "cases"}
_LOOKUP_BY_TASK = {"judge_submission": "pk", "analyse": "analysis", "copy_for_playback": "asset__playback"}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "submission_id": getattr(record, "submission_id", None) or _submission_id(),
            **{name: getattr(record, name) for name in _EXTRAS if getattr(record, name, None)},
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)


class RequestContext:
    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        _subject.set(None)
        return self.get_response(request)

    def process_view(self, request: HttpRequest, view: object, args: object, kwargs: dict[str, Any]) -> None:
        route = (request.resolver_match and request.resolver_match.url_name) or ""
        if (lookup := _LOOKUP_BY_ROUTE.get(route.partition("-")[0])) and "pk" in kwargs:
            _subject.set((lookup, kwargs["pk"]))


@setup_logging.connect
def _keep_djangos_logging(**kwargs: Any) -> None:
    """With any receiver here, Celery leaves levels and formats alone."""


@task_prerun.connect
def _enter_task(task: Any, args: list[Any], **kwargs: Any) -> None:
    lookup = _LOOKUP_BY_TASK.get(task.name.rpartition(".")[2])
    _subject.set((lookup, args[0]) if lookup and args else None)


@task_postrun.connect
def _leave_task(**kwargs: Any) -> None:
    _subject.set(None)


def _submission_id() -> int | None:
    """Looked up only when something is logged. Of several listings of one asset, the first."""
    lookup, key = _subject.get() or ("pk", None)
    if lookup == "pk":
        return key
    submissions = apps.get_model("moderation", "Submission").objects.order_by("pk")
    try:
        found = submissions.filter(**{lookup: key}).values_list("pk", flat=True).first()
    except Error:  # the database may be the very thing that is being logged
        return None
    _subject.set(("pk", found) if found else None)
    return found
