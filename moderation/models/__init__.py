from moderation.models import operations, platform, providers
from moderation.models.analysis import Analysis, ThumbnailScore, TranscriptTrack, TranscriptWindow
from moderation.models.asset import Asset, PlaybackCopy
from moderation.models.bank import BankEntry, BankState
from moderation.models.job import Job, Queue, Status
from moderation.models.policy import Policy
from moderation.models.submission import CaptionFile, FlaggedRange, Submission, Visibility

__all__ = [
    "Analysis",
    "Asset",
    "BankEntry",
    "BankState",
    "CaptionFile",
    "FlaggedRange",
    "Job",
    "PlaybackCopy",
    "Policy",
    "Queue",
    "Status",
    "Submission",
    "ThumbnailScore",
    "TranscriptTrack",
    "TranscriptWindow",
    "Visibility",
    "operations",
    "platform",
    "providers",
]
