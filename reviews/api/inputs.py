"""What the API accepts. An unknown field is refused: a misspelt one would otherwise go unassessed."""

from datetime import datetime
from typing import Annotated, Any

from ninja import Schema
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from moderation.categories import Category, parse_category
from moderation.delivery.gate import LARGEST_ID
from moderation.errors import InputError
from moderation.intake.links import LONGEST_ADDRESS, Links
from moderation.intake.listing import Listing, Text, storable
from moderation.models import Status, Visibility
from moderation.policy.outcomes import Verdict

BATCH_SIZE = 200
HEX_64 = "^[0-9a-fA-F]{64}$"


def _typed_category(typed: object) -> object:
    try:
        return parse_category(typed) if isinstance(typed, str) else typed
    except InputError as error:
        raise ValueError(str(error)) from None


Hex64 = Annotated[str, Field(pattern=HEX_64), AfterValidator(str.lower)]
Key = Annotated[str, Field(min_length=1, max_length=1024)]
Address = Annotated[str, Field(max_length=LONGEST_ADDRESS), BeforeValidator(storable)]
Person = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(storable)]
Comment = Annotated[str, Field(max_length=5000), BeforeValidator(storable)]


class _Lenient(BaseModel):
    """As platforms send things: null for a field that is not set, and numbers for ids."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _without_nulls(cls, given: Any) -> Any:
        return {k: v for k, v in given.items() if v is not None} if isinstance(given, dict) else given


class ListingIn(Listing, _Lenient):
    thumbnail_url: Address | None = Field(None, description="On the allow-list; empty takes it away")
    caption_urls: list[Address] | None = Field(None, description="On the allow-list; empty takes them away")

    @property
    def links(self) -> Links:
        thumbnails = None if self.thumbnail_url is None else tuple(filter(None, [self.thumbnail_url]))
        return Links(
            thumbnails, None if self.caption_urls is None else tuple(filter(None, self.caption_urls))
        )

    def as_listing(self, channel: str) -> Listing:
        """Holds only the fields that were sent, since an update keeps the others."""
        given = self.model_dump(include=set(Listing.model_fields), exclude_unset=True)
        return Listing.parse(**given | ({"channel": channel} if channel else {}))


class SubmissionIn(ListingIn):
    url: str | None = Field(None, max_length=4000, description="On the allow-list")
    key: Key | None = Field(None, description="Of an object in the upload store")
    mux_asset_id: str | None = Field(None, pattern="^[A-Za-z0-9_-]{1,200}$")
    sha256: Hex64 | None = Field(None, description="If given, the file, URL or object must have this hash")
    captions: dict[str, str] = Field({}, description="Each caption file's name and text")


class BatchEntry(ListingIn):
    url: str | None = Field(None, max_length=4000, description="Of its media, on the allow-list")
    sha256: Hex64 | None = Field(None, description="If given, what the URL serves must have this hash")


class Batch(_Lenient):
    items: list[BatchEntry] = Field(min_length=1, max_length=BATCH_SIZE)


class QueueMetadata(BaseModel):
    """Accepted, and not trusted: size, type and duration are read from the object."""

    file_size: float | None = Field(None, alias="fileSize", ge=0)
    content_type: str | None = Field(None, alias="contentType")
    duration: float | None = Field(None, ge=0)


class QueueMessage(BaseModel):
    """Another system defines this message, so fields that it adds are ignored."""

    sha256: Hex64
    key: Key = Field(alias="r2Key")
    uploaded_by: Hex64 | None = Field(None, alias="uploadedBy")
    uploaded_at: int = Field(alias="uploadedAt", ge=0, description="Milliseconds since 1970")
    metadata: QueueMetadata | None = None


class ReportIn(_Lenient):
    reporter: Person = Field(description="The platform's id for the user; their repeats count once")
    category: Annotated[Category, BeforeValidator(_typed_category)] | None = None
    comment: Comment = ""


class AppealIn(_Lenient):
    appellant: Person = Field(description="The platform's id for the user; their repeats count once")
    comment: Comment = ""


class Uploader(Schema):
    uploader: Person
    channel: Text | None = None


class Filters(Schema):
    q: Text | None = Field(None, description="Words in the listing, transcript, on-screen or generated text")
    external_id: Text | None = None
    sha256: Hex64 | None = None
    channel: Text | None = None
    uploader: Text | None = None
    status: Status | None = None
    visibility: Visibility | None = None
    verdict: Verdict | None = None
    created_after: datetime | None = Field(None, description="ISO 8601; UTC unless it says otherwise")
    results: bool = Field(True, description="`false` leaves `result` null, which is much quicker")
    limit: int = Field(50, ge=1, le=200)
    cursor: int | None = Field(None, ge=1, le=LARGEST_ID, description="`next`, from the page before")
