"""A submission as one token may see it."""

from django.db.models import Case, F, Q, When, prefetch_related_objects

from moderation.analysis.enrichment.lookup import generated_for
from moderation.intake.fetch_orders import fetch_of
from moderation.judgement.saving import result_of
from moderation.models import Job, Status, Submission, Token
from moderation.models.job import UNSETTLED
from reviews.models import Decision, Scope
from reviews.outgoing.payloads import Document, decision_document
from reviews.workflow.queries import governing_decisions

# Lists of what is open, so that a field added to the result later stays private until it is named here.
_OPEN_FIELDS = (
    "verdict",
    "mode",
    "policy_version",
    "models",
    "media",
    "max_scores",
    "transcript_scores",
    "coverage",
)


def submission_documents(
    submissions: list[Submission], token: Token, *, with_results: bool = True
) -> list[Document]:
    """In the same number of queries, however many there are."""
    prefetch_related_objects(submissions, "asset__enrichment__origin")
    if with_results:
        prefetch_related_objects(
            submissions, "policy", "tracks__windows", "analysis__tracks__windows", "analysis__frames"
        )
    decisions = governing_decisions(submissions)
    return [
        _document(each, token, result_of(each) if with_results else None, decisions[each.pk])
        for each in submissions
    ]


def _document(
    submission: Submission, token: Token, result: Document | None, decision: Decision | None
) -> Document:
    job = _job(submission, token)
    shows_words = token.sees_private_fields and not submission.is_on_legal_hold
    sha256 = _sha256(submission) if token.sees_private_fields else None
    return {
        "id": submission.pk,
        "external_id": submission.external_id or None,
        "sha256": sha256,
        "status": job.status,
        "error": job.error if job.status in (Status.FAILED, Status.FAILED_FINAL) else None,
        "visibility": submission.visibility,
        "age_rating": submission.age_rating,
        "content_warning": submission.content_warning,
        "verdict": submission.verdict or None,
        "result": result if shows_words or result is None else _without_words(result, sha256),
        "decision": _decision(submission, decision, token),
        "generated": generated_for(submission) if shows_words else None,
        "channel": submission.channel,
        "uploader": submission.uploader,
        "title": submission.title,
        "created_at": submission.created_at,
    }


def acceptance(submission: Submission, token: Token, *, sent_the_media: bool = False) -> Document:
    """The submission's own status, which is the same whether or not the bytes were known."""
    may_know = token.sees_private_fields or sent_the_media
    return {
        "id": submission.pk,
        "status": submission.status,
        "sha256": _sha256(submission) if may_know else None,
    }


def _sha256(submission: Submission) -> str | None:
    if (fetch := fetch_of(submission)) and fetch.status != Status.DONE and not fetch.is_recheck:
        return fetch.sha256 or (submission.asset.sha256 if submission.asset and fetch.failure else None)
    return submission.asset.sha256 if submission.asset else None


def status_expression(token: Token) -> Case:
    """The status of `_job`, for the database to filter by."""
    is_own = Q(analysis__created_at__gte=F("created_at")) if token.channel else Q()
    return Case(
        When(status=Status.PENDING, fetch__status__in=UNSETTLED, then=F("fetch__status")),
        When(is_own, status=Status.PENDING, analysis__status__in=UNSETTLED, then=F("analysis__status")),
        default=F("status"),
    )


def _job(submission: Submission, token: Token) -> Job:
    """An analysis that was under way before a channel's upload arrived would give away a duplicate."""
    job, analysis = submission.current_job, submission.analysis
    is_anothers = (
        token.channel and analysis and job is analysis and analysis.created_at < submission.created_at
    )
    return submission if is_anothers else job


def _decision(submission: Submission, decision: Decision | None, token: Token) -> Document | None:
    if decision and token.channel and decision.submission.channel != token.channel:
        return None
    document = decision_document(decision)
    if document and decision and decision.submission_id != submission.pk:
        return document | {
            "message": "",
            "actions": [decision.outcome] if decision.scope == Scope.MEDIA else [],
        }  # the rest was meant for another uploader
    return document


def _without_words(result: Document, sha256: str | None) -> Document:
    return {name: result[name] for name in _OPEN_FIELDS} | {
        "file": "",  # often named after its hash
        "sha256": sha256,
        "reasons": [],
        "thumbnail_scores": [frame | {"text": ""} for frame in result["thumbnail_scores"]],
        "transcript": result["transcript"] | {"cues": []},
        "flagged_ranges": [
            {name: found[name] for name in ("start", "end", "category", "score", "source")} | {"text": ""}
            for found in result["flagged_ranges"]
        ],
    }
