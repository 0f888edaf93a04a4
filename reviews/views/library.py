"""The Library screen: search and filter every submission."""

import re
from collections import defaultdict
from typing import Any

from django.db.models import F, QuerySet, Window
from django.db.models.functions import RowNumber
from django.http import HttpResponse
from django.shortcuts import render

from moderation.models import Submission
from reviews import search
from reviews.forms.base import filters
from reviews.forms.filters import LibraryFilter
from reviews.models import SearchEntry
from reviews.views.shared.case_context import submissions_seen_by
from reviews.views.shared.decorators import Request, page_of, screen

_HITS_EACH = 3
_LOOKUPS = {
    "visibility": "visibility",
    "verdict": "verdict",
    "category": "top_category",
    "channel": "channel",
}


@screen()
def library(request: Request) -> HttpResponse:
    form = LibraryFilter(request.GET)
    wanted = filters(form)
    query = wanted.pop("q", "")
    submissions = submissions_seen_by(request.user).filter(
        **{_LOOKUPS[name]: value for name, value in wanted.items()}
    )
    page = page_of(request, _matching(submissions, query).order_by("-pk").prefetch_related("flagged_ranges"))
    hits = _hits(query, [submission.pk for submission in page])
    rows = [(submission, hits[submission.pk]) for submission in page]
    return render(
        request,
        "library/library.html",
        {"form": form, "page": page, "rows": rows, "is_filtered": query or wanted},
    )


def _matching(submissions: QuerySet[Submission], query: str) -> QuerySet[Submission]:
    if re.fullmatch("[0-9a-fA-F]{64}", query):
        return submissions.filter(asset__sha256=query.lower())
    return submissions.filter(pk__in=search.find(query).values("submission")) if query else submissions


def _hits(query: str, submission_ids: list[int]) -> dict[int, list[Any]]:
    place = Window(
        RowNumber(), partition_by=F("submission"), order_by=[F("start").asc(nulls_first=True), "pk"]
    )
    entries = search.find(query).filter(submission__in=submission_ids).annotate(place=place)
    hits: dict[int, list[tuple[SearchEntry, str, list[tuple[int, int]]]]] = defaultdict(list)
    for entry in entries.filter(place__lte=_HITS_EACH).order_by("place"):
        hits[entry.submission_id].append((entry, *search.excerpt(entry.text, query)))
    return hits
