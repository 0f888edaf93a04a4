"""A policy's rules, as validated data. A new field needs a default, so that stored versions still load."""

from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from moderation.categories import Category, Source
from moderation.lib.options import SamplingRules, Settings, SpeechRules, WindowRules
from moderation.policy.outcomes import Action, AgeRating, Outcome, Verdict

Share = Annotated[float, Field(ge=0, le=1)]
Level = Annotated[float, Field(gt=0, le=1)]
Phrase = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]


class Thresholds(Settings):
    """The scores from which content is reviewed, and quarantined. `None` turns one off."""

    review: Level | None = 0.6
    quarantine: Level | None = 0.8

    @model_validator(mode="after")
    def _review_comes_first(self) -> Self:
        if self.review is not None and self.quarantine is not None and self.review > self.quarantine:
            raise ValueError("the review threshold cannot be above the quarantine threshold")
        return self

    def verdict_for(self, score: float) -> Verdict:
        if self.quarantine is not None and score >= self.quarantine:
            return Verdict.QUARANTINE
        if self.review is not None and score >= self.review:
            return Verdict.REVIEW
        return Verdict.SAFE


class CategoryRules(Thresholds):
    by_source: dict[Source, Thresholds] = {}
    weight: Share = Field(0.3, description="How much a finding of this category adds to severity")
    guidance: str = Field("", max_length=2000)


class Term(Settings):
    text: Phrase
    category: Category
    verdict: Literal["review", "quarantine"] = "review"


class ListingRules(Settings):
    """The listing funnel. The team's own `terms` and `exceptions` apply to listings too."""

    action: Literal["off", "review", "quarantine"] = Field(
        "off", description="What breaking a rule below gives"
    )
    link_shorteners: bool = Field(True, description="Links through bit.ly, tinyurl.com and the like")
    telegram_links: bool = Field(True, description="Links to t.me")
    whatsapp_numbers: bool = Field(True, description="WhatsApp numbers and invitation links")
    spam_phrases: tuple[Phrase, ...] = ("join now", "free VIP")
    max_emoji_share: Share = Field(0.25, description="Of a title's characters; 1 allows any")
    min_title_length: int = Field(
        3, ge=0, le=100, description="Chinese, Japanese and Korean titles are exempt"
    )
    unsure_from: Level = Field(
        0.3, description="From here to the quarantine threshold, a local score is unsure"
    )
    trusted_categories: tuple[Phrase, ...] = Field(
        ("Music", "Sports", "Education", "Science & Technology"),
        description="Listings in these are unsure only from the review threshold",
    )
    min_confidence: Share = Field(0.8, description="Claude's answers below this go to a person")
    policy_text: str = Field("", max_length=50_000, description="Your policy in your own words, for Claude")


class EnrichmentRules(Settings):
    enabled: bool = Field(True, description="Generate a title, tags and a description for each asset")
    tags: int = Field(5, ge=1, le=20, description="The most tags to generate")


class TechnicalRules(Settings):
    """The formats and least size that media must have. An empty list, or 0, accepts anything."""

    containers: tuple[Phrase, ...] = ()
    video_codecs: tuple[Phrase, ...] = ()
    min_short_side: int = Field(0, ge=0)


class Ruling(Settings):
    """A decision with all that goes with it: what a matrix row suggests, and what a person submits."""

    decision: Outcome
    actions: tuple[Action, ...] = ()
    age_rating: AgeRating = AgeRating.NONE
    content_warning: bool = False


class MatrixRow(Ruling):
    """The ruling suggested for a kind of finding. A finding takes the first row that it matches."""

    categories: tuple[Category, ...] = Field((), description="Empty matches any category")
    min_confidence: Share = 0
    threats_only: bool = False
    repeat_actions: tuple[Action, ...] | None = Field(None, description="Instead, for a repeat offender")


class EscalationRules(Settings):
    threshold: Level = 0.8
    strike_weight: Share = 0.05
    strike_limit: int = Field(3, ge=1)
    strike_days: int = Field(90, ge=1, le=36500)
    at_strike_limit: bool = Field(True, description="Escalate a strike that reaches the limit")


class ApprovalRules(Settings):
    findings: bool = False
    actions: tuple[Action, ...] = ()
    decision: bool = False


class DeskRules(Settings):
    deadline_hours: float = Field(24, gt=0, le=8760)
    watch_everything: bool = False
    second_review_share: Share = Field(0.05, description="Of people's decisions")
    automatic_audit_share: Share = Field(0.01, description="Of automatic approvals")


class RetentionRules(Settings):
    """Days until the media file is purged. `None` keeps it."""

    blocked_days: int | None = Field(None, ge=0, le=36500)
    other_days: int | None = Field(None, ge=0, le=36500)


class Rules(Settings):
    categories: dict[Category, CategoryRules] = {}
    required: tuple[Category, ...] = (Category.SEXUAL, Category.VIOLENCE)
    min_coverage: Share = 1.0
    auto_approve: Literal["on", "off", "by_role"] = "on"
    auto_approve_roles: tuple[Phrase, ...] = ()
    terms: tuple[Term, ...] = ()
    exceptions: tuple[Phrase, ...] = Field((), description="Phrases inside which a term does not count")
    listing: ListingRules = ListingRules()
    enrichment: EnrichmentRules = EnrichmentRules()
    sampling: SamplingRules = SamplingRules()
    windows: WindowRules = WindowRules()
    speech: SpeechRules = SpeechRules()
    technical: TechnicalRules = TechnicalRules()
    escalation: EscalationRules = EscalationRules()
    matrix: tuple[MatrixRow, ...] = ()
    approvals: ApprovalRules = ApprovalRules()
    desk: DeskRules = DeskRules()
    retention: RetentionRules = RetentionRules()

    def for_category(self, category: str) -> CategoryRules:
        return self.categories.get(Category(category), _UNLISTED)

    def thresholds(self, category: str, source: Source) -> Thresholds:
        rules = self.for_category(category)
        return rules.by_source.get(source, rules)

    def publishes_safe_content_of(self, uploader_role: str) -> bool:
        if self.auto_approve == "by_role":
            return uploader_role.casefold() in {role.casefold() for role in self.auto_approve_roles}
        return self.auto_approve == "on"


_UNLISTED = CategoryRules()
