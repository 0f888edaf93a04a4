"""Every table of the machines' side."""

from moderation.models.analysis import Analysis, ThumbnailScore, TranscriptTrack, TranscriptWindow
from moderation.models.asset import Asset, PlaybackCopy
from moderation.models.bank import BankEntry, BankState, LibraryMatch
from moderation.models.enrichment import Enrichment
from moderation.models.erasure import PendingDeletion
from moderation.models.feeds import Feed, ListingLane, RefusedRow
from moderation.models.job import Job, Queue, ScoringPause, Status
from moderation.models.platform import (
    Ability,
    AllowedSource,
    Delivery,
    Destination,
    EventCounter,
    Fetch,
    Receipt,
    Token,
    Topic,
)
from moderation.models.policy import Policy, PolicyWithdrawal
from moderation.models.remote import ServiceAccount, ServiceCall, ServiceChoice, ServiceUsage
from moderation.models.rescan import Rescan, ScoreSheet
from moderation.models.restriction import Rank, Restriction
from moderation.models.submission import (
    CaptionFile,
    FlaggedRange,
    ListingVerdict,
    Revision,
    Submission,
    Visibility,
)

__all__ = [
    "Ability",
    "AllowedSource",
    "Analysis",
    "Asset",
    "BankEntry",
    "BankState",
    "CaptionFile",
    "Delivery",
    "Destination",
    "Enrichment",
    "EventCounter",
    "Feed",
    "Fetch",
    "FlaggedRange",
    "Job",
    "LibraryMatch",
    "ListingLane",
    "ListingVerdict",
    "PendingDeletion",
    "PlaybackCopy",
    "Policy",
    "PolicyWithdrawal",
    "Queue",
    "Rank",
    "Receipt",
    "RefusedRow",
    "Rescan",
    "Restriction",
    "Revision",
    "ScoreSheet",
    "ScoringPause",
    "ServiceAccount",
    "ServiceCall",
    "ServiceChoice",
    "ServiceUsage",
    "Status",
    "Submission",
    "ThumbnailScore",
    "Token",
    "Topic",
    "TranscriptTrack",
    "TranscriptWindow",
    "Visibility",
]
