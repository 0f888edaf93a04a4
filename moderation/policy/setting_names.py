"""What each setting is called on screen. One that is not listed is called by its title or its name."""

from moderation.categories import Category, Source
from moderation.policy.outcomes import Action

SOURCE_LABELS = {
    Source.FRAME: "pictures",
    Source.SCREEN_TEXT: "on-screen text",
    Source.SPEECH: "speech and captions",
    Source.HASH: "known content",
    Source.LISTING: "title and description",
}
ACTION_LABELS = {
    Action.AGE_RESTRICT: "Age restrict",
    Action.REMOVE: "Remove",
    Action.WARNING: "Warn the uploader",
    Action.STRIKE: "Strike",
}

# Path, without category, source or row number: label, and help where the schema gives none.
_WORDS: dict[str, tuple[str, str]] = {
    "categories.review": ("Review from", ""),
    "categories.quarantine": ("Quarantine from", ""),
    "categories.weight": ("Severity weight", ""),
    "categories.guidance": (
        "Guidance",
        "Reviewers see this beside each finding, and uploaders in a statement of reasons",
    ),
    "categories.by_source.review": ("Review from", ""),
    "categories.by_source.quarantine": ("Quarantine from", ""),
    "required": ("Required categories", "Content that was not assessed for one of these goes to a person"),
    "min_coverage": ("Least share of frames scored", "From 0 to 1; with less, a person looks"),
    "auto_approve": ("Auto-approval", "Whether safe content is published without a person"),
    "auto_approve_roles": ("Roles approved automatically", "Uploaders' roles, as your platform names them"),
    "terms": ("Terms", "One a line: term, category. Add “, quarantine” to block rather than hold"),
    "listing": ("Listing rules", ""),
    "listing.unsure_from": (
        "Unsure from",
        "From this score up to quarantine, Claude is asked, if it is switched on",
    ),
    "listing.policy_text": ("Your policy, for Claude", "In your own words"),
    "listing.action": ("Spam and title rules", ""),
    "listing.whatsapp_numbers": ("WhatsApp numbers", ""),
    "listing.max_emoji_share": ("Largest share of emoji", ""),
    "listing.min_title_length": ("Shortest title, in characters", ""),
    "listing.min_confidence": ("Least confidence of Claude", ""),
    "enrichment": ("Generated titles and tags", ""),
    "enrichment.enabled": ("Generate them", "A title, tags and a description for each file"),
    "enrichment.tags": ("Most tags", "From 1 to 20"),
    "sampling.frame_budget": ("Most frames", "Of one video"),
    "sampling": ("Frame sampling", ""),
    "sampling.mode": ("Take frames by", ""),
    "sampling.interval": ("Interval, in seconds", ""),
    "sampling.min_frames": ("Fewest frames", ""),
    "sampling.read_screen_text": ("Read on-screen text", ""),
    "windows": ("Transcript windows", ""),
    "windows.per_video": (
        "Windows per video",
        "A window lasts the video's length divided by this, within the two bounds",
    ),
    "windows.min_seconds": ("Shortest window, in seconds", ""),
    "windows.max_seconds": ("Longest window, in seconds", ""),
    "windows.min_overlap": ("Least overlap, in seconds", ""),
    "windows.overlap_share": ("Overlap, as a share of the window", ""),
    "speech.trust_captions": ("Trust captions", "Cheaper: speech is not recognised where there are captions"),
    "speech.normalise_loudness": ("Normalise loudness", "Before speech is recognised"),
    "technical": ("Technical requirements", ""),
    "technical.containers": ("Containers", "Such as mp4; empty accepts any"),
    "technical.video_codecs": ("Video codecs", "Such as h264; empty accepts any"),
    "technical.min_short_side": ("Least short side, in pixels", "0 accepts any"),
    "escalation": ("Severity and strikes", ""),
    "escalation.threshold": ("Escalate from severity", "Each category's weight is beside its thresholds"),
    "escalation.strike_weight": ("Severity added by a strike", ""),
    "escalation.strike_limit": ("Strike limit", "Active strikes that an uploader may collect"),
    "escalation.strike_days": ("Days that a strike lasts", ""),
    "escalation.at_strike_limit": ("Escalate at the strike limit", ""),
    "matrix": ("Action matrix", ""),
    "matrix.min_confidence": ("From confidence", ""),
    "matrix.content_warning": ("Label for viewers", ""),
    "matrix.repeat_actions": ("For a repeat offender", ""),
    "approvals.findings": ("Findings need approval", ""),
    "approvals.actions": ("Actions that need approval", ""),
    "approvals.decision": ("Every decision needs approval", ""),
    "desk": ("Deadlines and quality checks", ""),
    "desk.deadline_hours": ("Deadline, in hours", ""),
    "desk.watch_everything": ("The whole video must be watched", ""),
    "desk.second_review_share": ("Share reviewed twice", "Of people's decisions; 0.05 is one in twenty"),
    "desk.automatic_audit_share": ("Share audited", "Of automatic approvals; suggestions need it"),
    "retention.blocked_days": ("Days to keep blocked media", "Empty keeps it"),
    "retention.other_days": ("Days to keep other media", "Empty keeps it"),
}


def words_for(path: str) -> tuple[str, str]:
    parts = path.split(".")
    if parts[0] == "categories" and len(parts) > 1:
        parts = [parts[0], *parts[2:3], *parts[4:]]
    elif parts[0] == "matrix":
        parts = [parts[0], *parts[2:]]
    return _WORDS.get(".".join(parts), (parts[-1].replace("_", " ").capitalize(), ""))


def full_label(path: str) -> str:
    """A setting's name with its place, as in `Violence, speech: Review from`."""
    parts, label = path.split("."), words_for(path)[0]
    if len(parts) < 2:
        return label
    if parts[0] == "categories":
        where = [Category(parts[1]).label, *(Source(source).label for source in parts[3:4])]
        return f"{', '.join(where)}: {label}" if len(parts) in (3, 5) else ", ".join(where)
    return f"{words_for(parts[0])[0]}: {label}"
