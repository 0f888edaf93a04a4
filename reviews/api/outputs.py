"""What the API answers. Outside programs rely on these: add fields, never rename or remove one."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from moderation.models import Status, Visibility
from moderation.policy.outcomes import Action, AgeRating, Outcome, Verdict

_PRIVATE = "Null unless the token is an admin's or the owning channel's"


class Error(BaseModel):
    error: str = Field(description="A sentence for people")
    code: str = Field(description="A word for programs")
    field: str | None = Field(description="The field, parameter or header at fault, if one is")


def errors(*statuses: int) -> dict[int, Any]:
    return dict.fromkeys((401, 403, 422, 429, *statuses), Error)


class Accepted(BaseModel):
    id: int
    status: Status
    sha256: str | None = Field(description="Null for a listing alone, and until named media is fetched")


class BatchItem(Accepted):
    external_id: str | None
    created: bool


class BatchAccepted(BaseModel):
    items: list[BatchItem]


class DecisionOut(BaseModel):
    decision: Outcome
    actions: list[Action]
    age_rating: AgeRating
    content_warning: bool
    scope: str = Field(description="`listing`, or `media` for every listing of the same bytes")
    category: str | None
    message: str = Field(description="For the uploader")
    policy_version: int
    decided_at: datetime


class Generated(BaseModel):
    title: str
    tags: list[str]
    description: str
    model: str | None = Field(description="Null when they were derived locally")


class SubmissionOut(BaseModel):
    id: int
    external_id: str | None
    sha256: str | None = Field(description=_PRIVATE)
    status: Status
    error: str | None = Field(description="Why the status is failed or failed_final")
    visibility: Visibility
    age_rating: AgeRating = Field(description="The highest in force, on this listing or on its media")
    content_warning: bool
    verdict: Verdict | None
    result: dict[str, Any] | None = Field(description="As `reelcheck scan --json` prints it")
    decision: DecisionOut | None
    generated: Generated | None = Field(description=_PRIVATE)
    channel: str
    uploader: str
    title: str
    created_at: datetime


class Erased(BaseModel):
    erased: int


class SubmissionPage(BaseModel):
    items: list[SubmissionOut]
    next: str | None = Field(description="Pass it as `cursor`; null on the last page")


class ReportOut(BaseModel):
    id: int
    reporter: str
    category: str | None
    created_at: datetime


class AppealOut(BaseModel):
    id: int
    appellant: str
    state: str = Field(description="open, upheld or rejected")
    created_at: datetime
    answered_at: datetime | None


class StatementOut(BaseModel):
    reference: str
    issued_at: datetime
    restriction: str
    consequences: list[str]
    rules: dict[str, str] = Field(description="Each rule's name, and its wording on the day")
    facts: list[str]
    message: str
    policy_version: int
    detected_automatically: bool
    decided_automatically: bool
    dsa: dict[str, Any] = Field(description="The same, as the EU's DSA Transparency Database takes it")


class Open(BaseModel):
    visibility: Visibility
    age_rating: AgeRating
    content_warning: bool
