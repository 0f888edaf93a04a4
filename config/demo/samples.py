"""Add the demo's accounts and clips to an install that holds no real submissions."""

import secrets
from pathlib import Path
from typing import Any

from django.conf import settings
from django.core.files import File

from config.demo.history import add_history
from moderation.errors import InputError
from moderation.intake.listing import Listing
from moderation.models import Policy, Submission
from moderation.policy.outcomes import Action
from moderation.policy.presets import DEFAULT
from moderation.policy.rules import ApprovalRules
from moderation.store.policy_versions import publish_policy
from reviews.administration.people import add_person
from reviews.models import Proficiency, Reviewer, Role
from reviews.submitting.from_staff import upload

CLIPS = Path(__file__).with_name("clips")
AUTHOR = "demo"
APPROVALS_CHANNEL = "sample-podcasts"

_SKILLS: dict[Role, dict[str, Any]] = {
    Role.MODERATOR: {
        "languages": {"en": Proficiency.NATIVE, "es": Proficiency.FLUENT},
        "expertise": ["violence"],
    },
    Role.SENIOR: {"languages": {"en": Proficiency.NATIVE, "de": Proficiency.FLUENT}, "expertise": ["hate"]},
    Role.ADMIN: {"languages": {"en": Proficiency.FLUENT}},
}
_ENGLISH = {"language": "en", "region": "US"}
# External id, then the clip and the listing.
_SUBMISSIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "threat": (
        "sourdough.mp4",
        {
            "title": "Sourdough, part 3",
            "uploader": "sample-baker",
            "channel": "sample-cooking",
            "tags": ["bread", "baking"],
            **_ENGLISH,
        },
    ),
    "harassment": (
        "stream.mp4",
        {
            "title": "Friday night stream, best bits",
            "uploader": "sample-gamer",
            "channel": "sample-gaming",
            **_ENGLISH,
        },
    ),
    "audio": (
        "podcast.mp3",
        {
            "title": "Late shift radio, episode 12",
            "uploader": "sample-host",
            "channel": APPROVALS_CHANNEL,
            **_ENGLISH,
        },
    ),
    "scam": (
        "giveaway.mp4",
        {
            "title": "Relaxing night sky",
            "uploader": "sample-promoter",
            "channel": "sample-nature",
            **_ENGLISH,
        },
    ),
    "harmless": (
        "harbour.mp4",
        {
            "title": "A morning at the harbour",
            "uploader": "sample-sailor",
            "channel": "sample-nature",
            **_ENGLISH,
        },
    ),
    "duplicate": (
        "sourdough.mp4",
        {
            "title": "Easy bread at home (reupload)",
            "uploader": "sample-promoter",
            "channel": "sample-cooking",
            **_ENGLISH,
        },
    ),
    "listing": (
        "",
        {
            "title": "Guadagna 5000 euro al giorno senza lavorare!",
            "description": "Clicca subito sul link e invia i dati della tua carta per ricevere il premio.",
            "uploader": "sample-promoter",
            "language": "it",
            "region": "IT",
        },
    ),
}


def username_of(role: Role) -> str:
    return f"demo-{role}"


def external_id_of(name: str) -> str:
    return f"sample-{name}"


def refuse_real_data() -> None:
    if Submission.objects.filter(is_sample=False).exists():
        raise InputError(
            f"{settings.DATA.root} holds real submissions, so samples do not belong there; "
            "leave out --demo, or set REELCHECK_DATA to another folder"
        )


def add_samples() -> dict[str, str]:
    """Add whatever is missing, and return each sample account's new password."""
    passwords = dict(map(_account, _SKILLS))
    add_history()  # first, so that the clips are the newest submissions
    if not Policy.objects.filter(channel=APPROVALS_CHANNEL).exists():
        rules = DEFAULT.model_copy(update={"approvals": ApprovalRules(actions=(Action.REMOVE,))})
        publish_policy(
            rules, channel=APPROVALS_CHANNEL, author=AUTHOR, reason="Sample: removals need approval"
        )
    for name, (clip, fields) in _SUBMISSIONS.items():
        if not Submission.objects.filter(external_id=external_id_of(name), is_sample=True).exists():
            _submit(clip, Listing(external_id=external_id_of(name), **fields))
    return passwords


def _account(role: Role) -> tuple[str, str]:
    name, password = username_of(role), secrets.token_hex(8)
    person = Reviewer.objects.filter(username=name).first() or Reviewer(
        username=name, role=role, is_sample=True, **_SKILLS[role]
    )
    if not person.is_sample:
        raise InputError(f"a real account is named {name}, so the sample accounts cannot be added")
    person.is_active = True
    person.set_password(password)
    if person.pk:
        person.save()
    else:
        add_person(person, AUTHOR)
    return name, password


def _submit(clip: str, listing: Listing) -> None:
    if not clip:
        upload(None, listing, [], AUTHOR, is_sample=True)
        return
    captions = [(path.name, path.read_bytes()) for path in CLIPS.glob(f"{Path(clip).stem}.*vtt")]
    with (CLIPS / clip).open("rb") as file:
        upload(File(file, clip), listing, captions, AUTHOR, is_sample=True)
