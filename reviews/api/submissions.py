"""Reading submissions, and passing on what the platform's users say of them."""

from datetime import UTC
from typing import Annotated

from django.db.models import QuerySet
from django.utils import timezone
from ninja import Path, Query, Status

from moderation.models import Ability, Submission, Token
from reviews import search
from reviews.api import outputs
from reviews.api.access import ApiRequest, Bearer, get_submission, submissions_of
from reviews.api.errors import ApiError
from reviews.api.inputs import AppealIn, Filters, ReportIn, Uploader
from reviews.api.presenting import status_expression, submission_documents
from reviews.api.router import router
from reviews.outgoing.payloads import Document, appeal_document
from reviews.outgoing.statements import as_dsa_json, statement_of_reasons
from reviews.workflow import complaints, erasure

Id = Annotated[int, Path(alias="id")]
_LOOKUPS = {
    "external_id": "external_id",
    "sha256": "asset__sha256",
    "channel": "channel",
    "uploader": "uploader",
    "visibility": "visibility",
    "verdict": "verdict",
    "cursor": "pk__lt",
}


@router.get(
    "submissions", auth=Bearer(Ability.READ), response={200: outputs.SubmissionPage, **outputs.errors()}
)
def list_submissions(request: ApiRequest, filters: Query[Filters]) -> Document:
    """Newest first. A search matches text that the token may not see, and does not return it."""
    found = list(_filtered(request.auth, filters).order_by("-pk")[: filters.limit + 1])
    page = found[: filters.limit]
    return {
        "items": submission_documents(page, request.auth, with_results=filters.results),
        "next": str(page[-1].pk) if len(found) > len(page) else None,
    }


@router.get(
    "submissions/{id}",
    auth=Bearer(Ability.READ),
    response={200: outputs.SubmissionOut, **outputs.errors(404)},
)
def read_submission(request: ApiRequest, pk: Id) -> Document:
    """Poll this until `status` is `done` or `failed_final`, or use a webhook."""
    return submission_documents([get_submission(request.auth, pk)], request.auth)[0]


@router.delete("submissions/{id}", auth=Bearer(Ability.ERASE), response={204: None, **outputs.errors(404)})
def erase_submission(request: ApiRequest, pk: Id) -> Status:
    """Deletes its words, and its media unless another listing or a legal hold keeps it. From then on it is 404."""
    erasure.erase(Submission.objects.filter(pk=get_submission(request.auth, pk).pk), str(request.auth))
    return Status(204, None)


@router.delete("submissions", auth=Bearer(Ability.ERASE), response={200: outputs.Erased, **outputs.errors()})
def erase_submissions_of_uploader(request: ApiRequest, whose: Query[Uploader]) -> Document:
    """Erases all that `GET submissions` lists for this uploader: in one channel, or in all that the token has."""
    # A filter that is dropped would erase too much.
    if unknown := request.GET.keys() - Uploader.model_fields.keys():
        raise ApiError(422, "erasing takes only `uploader` and `channel`", min(unknown)[:100])
    theirs = submissions_of(request.auth).filter(**whose.model_dump(exclude_none=True))
    return {"erased": erasure.erase(theirs, str(request.auth))}


@router.get(
    "submissions/{id}/statement",
    auth=Bearer(Ability.READ),
    response={200: outputs.StatementOut, **outputs.errors(404)},
)
def read_statement_of_reasons(request: ApiRequest, pk: Id) -> Document:
    """What to tell the uploader. 404 while nothing is restricted."""
    statement = statement_of_reasons(get_submission(request.auth, pk))
    if statement is None:
        raise ApiError(404, "nothing is restricted, so there are no reasons to state")
    return vars(statement) | {
        "detected_automatically": statement.was_detected_automatically,
        "decided_automatically": statement.was_decided_automatically,
        "dsa": as_dsa_json(statement),
    }


@router.post(
    "submissions/{id}/reports",
    auth=Bearer(Ability.REPORT),
    response={201: outputs.ReportOut, 200: outputs.ReportOut, **outputs.errors(400, 404, 413)},
)
def report(request: ApiRequest, pk: Id, given: ReportIn) -> Status:
    """Opens a case, and hides nothing by itself. The same user again answers 200."""
    filed, is_new = complaints.report(
        get_submission(request.auth, pk),
        given.reporter,
        category=str(given.category or ""),
        comment=given.comment,
        actor=str(request.auth),
    )
    document = {"id": filed.pk, "reporter": filed.reporter, "created_at": filed.created_at}
    return Status(201 if is_new else 200, document | {"category": filed.category or None})


@router.post(
    "submissions/{id}/appeals",
    auth=Bearer(Ability.REPORT),
    response={201: outputs.AppealOut, 200: outputs.AppealOut, **outputs.errors(400, 404, 409, 413)},
)
def appeal(request: ApiRequest, pk: Id, given: AppealIn) -> Status:
    """Goes to a senior. The same user again answers 200 with its state; 409 if there is nothing to appeal."""
    filed, is_new = complaints.appeal(
        get_submission(request.auth, pk), given.appellant, comment=given.comment, actor=str(request.auth)
    )
    return Status(201 if is_new else 200, appeal_document(filed))


def _filtered(token: Token, filters: Filters) -> QuerySet[Submission]:
    wanted = filters.model_dump(include=set(_LOOKUPS), exclude_none=True)
    submissions = submissions_of(token).filter(**{_LOOKUPS[name]: value for name, value in wanted.items()})
    if filters.status:
        submissions = submissions.alias(current=status_expression(token)).filter(current=filters.status)
    if after := filters.created_after:
        if not 1970 <= after.year <= 9000:
            raise ApiError(422, "created_after: the year is out of range", "created_after")
        submissions = submissions.filter(
            created_at__gt=after.replace(tzinfo=UTC) if timezone.is_naive(after) else after
        )
    return (
        submissions.filter(pk__in=search.find(filters.q).values("submission")) if filters.q else submissions
    )
