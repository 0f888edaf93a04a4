"""Full-text search: FTS5 on SQLite, tsvector on PostgreSQL. Words are split here, so both find the same."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from django.db import connection
from django.db.models import BooleanField, QuerySet, prefetch_related_objects
from django.db.models.expressions import RawSQL

from moderation.analysis.enrichment.lookup import generated_for
from moderation.evidence import Evidence
from moderation.lib.unspaced_scripts import UNSPACED
from moderation.models import Enrichment, Submission
from reviews.models import SearchEntry

Line = tuple[str, float | None, str]  # kind, start, text

_FTS5 = "SELECT rowid FROM reviews_search_index WHERE reviews_search_index MATCH %s"
_TSQUERY = "array_to_tsvector(array_remove(string_to_array(tokens, ' '), '')) @@ %s::tsquery"
_FEW_HITS = 900
_DELETED_AT_ONCE = 5000
_MAX_QUERY_WORDS = 20
_MAX_WORD_LENGTH = 100
_EXCERPT_LENGTH = 160
_WORDS = re.compile(rf"([{UNSPACED}]+)|((?:[^\W_{UNSPACED}]|[\u0900-\u0963\u0966-\u0dff])+)")
_OPTIONAL_MARKS = re.compile("[\u0300-\u036f\u0591-\u05c7\u064b-\u0652\u200b-\u200d\u00ad]")


def tokenise(text: str) -> list[str]:
    """Words without case or accents. Scripts written without spaces give characters and their pairs."""
    plain = unicodedata.normalize(
        "NFC", _OPTIONAL_MARKS.sub("", unicodedata.normalize("NFKD", text))
    ).casefold()
    tokens = []
    for run, word in _WORDS.findall(plain):
        tokens += (
            [*run, *(run[at : at + 2] for at in range(len(run) - 1))] if run else [word[:_MAX_WORD_LENGTH]]
        )
    return tokens


def index_verdicts(judged: Sequence[tuple[Submission, Evidence]] = (), **kwargs: Any) -> None:
    """Bring the entries of these submissions into line with their evidence."""
    prefetch_related_objects([submission for submission, _ in judged], "asset__enrichment__origin")
    _index(
        {each: [*_listing_lines(each), *_media_lines(evidence)] for each, evidence in judged},
        SearchEntry.objects.all(),
    )


def index_listing_text(submissions: Sequence[Submission]) -> None:
    """Bring only the titles, tags and generated words up to date, which needs no evidence."""
    judged = list(
        Submission.objects.filter(pk__in=[each.pk for each in submissions])
        .exclude(verdict="")
        .select_related("asset__enrichment__origin")
    )
    _index(
        {each: list(_listing_lines(each)) for each in judged},
        SearchEntry.objects.filter(kind=SearchEntry.Kind.LISTING),
    )


def index_enrichment(enrichment: Enrichment, **kwargs: Any) -> None:
    index_listing_text(list(Submission.objects.filter(asset=enrichment.asset_id).only("pk")))


def find(query: str) -> QuerySet[SearchEntry]:
    """The entries that hold every word of the query; the last word may be unfinished."""
    # Tokens hold no quote or operator, so nothing typed can act as one.
    words = tokenise(query)[:_MAX_QUERY_WORDS]
    if not words:
        return SearchEntry.objects.none()
    is_postgresql = connection.vendor == "postgresql"
    if is_postgresql:
        terms = " & ".join(f"'{word}'" for word in words) + ":*"
        rows = f"WITH hits AS MATERIALIZED (SELECT id FROM reviews_searchentry WHERE {_TSQUERY}) SELECT id FROM hits"
    else:
        terms, rows = " ".join(f'"{word}"' for word in words) + "*", _FTS5
    # A planner cannot tell a rare word from a common one, and walks the whole table for the rare. So ask the index.
    with connection.cursor() as cursor:
        cursor.execute(f"{rows} LIMIT {_FEW_HITS}", [terms])
        hits = [pk for (pk,) in cursor.fetchall()]
    if len(hits) < _FEW_HITS:
        return SearchEntry.objects.filter(pk__in=hits)
    if is_postgresql:
        return SearchEntry.objects.filter(RawSQL(_TSQUERY, [terms], output_field=BooleanField()))
    return SearchEntry.objects.filter(pk__in=RawSQL(_FTS5, [terms]))


def excerpt(text: str, query: str) -> tuple[str, list[tuple[int, int]]]:
    """The text around the first word that matches, and where in that the matching words are."""
    wanted = tuple(tokenise(query))
    words = re.finditer(rf"[{UNSPACED}]|[^\s{UNSPACED}]+", text)
    marks = [word.span() for word in words if any(token.startswith(wanted) for token in tokenise(word[0]))]
    start = max(marks[0][0] - _EXCERPT_LENGTH // 3, 0) if marks and len(text) > _EXCERPT_LENGTH else 0
    end = start + _EXCERPT_LENGTH
    shown = f"{'…' * bool(start)}{text[start:end]}{'…' * (end < len(text))}"
    shift = bool(start) - start
    return shown, [(first + shift, last + shift) for first, last in marks if last <= end]


def _index(wanted: dict[Submission, list[Line]], entries: QuerySet[SearchEntry]) -> None:
    stored = entries.filter(submission__in=list(wanted)).values_list(
        "submission", "kind", "start", "text", "pk"
    )
    present = {row[:4]: row[4] for row in stored}
    lines = dict.fromkeys((submission.pk, *line) for submission, each in wanted.items() for line in each)
    outdated = [pk for line, pk in present.items() if line not in lines]
    for first in range(0, len(outdated), _DELETED_AT_ONCE):
        SearchEntry.objects.filter(pk__in=outdated[first : first + _DELETED_AT_ONCE]).delete()
    new = (
        SearchEntry(submission_id=pk, kind=kind, start=start, text=text, tokens=" ".join(tokenise(text)))
        for pk, kind, start, text in lines
        if (pk, kind, start, text) not in present
    )
    SearchEntry.objects.bulk_create(new, batch_size=500)


def _listing_lines(submission: Submission) -> Iterator[Line]:
    names = (submission.title, submission.file_name, submission.external_id)
    listing = (*names, submission.description, *submission.tags)
    if text := " · ".join(filter(None, listing)):
        yield SearchEntry.Kind.LISTING.value, None, text
    if generated := generated_for(submission):
        # A description derived locally is the transcript's opening, which is found below, with its time.
        parts = (
            generated["title"],
            *generated["tags"],
            generated["description"] if generated["model"] else "",
        )
        if text := " · ".join(part for part in parts if part and part not in listing):
            yield SearchEntry.Kind.LISTING.value, None, text


def _media_lines(evidence: Evidence) -> Iterator[Line]:
    for transcript in evidence.transcripts:
        yield from ((SearchEntry.Kind.SPEECH.value, line.start, line.text) for line in transcript.sentences)
    for line in evidence.pictures.screen_text:
        yield SearchEntry.Kind.SCREEN_TEXT.value, line.start, line.text
