"""Rows for tests of what happens after scoring. The scores are given; judging and all that follows are real."""

import itertools
from dataclasses import asdict, replace

from celery import current_app
from django.core.files import File
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from config.demo.samples import CLIPS
from moderation import jobs
from moderation.evidence import Cue, Frame, MediaInfo, Sentence, Transcript, Window
from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.intake.uploads import store_asset
from moderation.judgement.saving import store_verdict
from moderation.models import Analysis, Asset, Status, Submission
from moderation.policy.outcomes import Outcome
from moderation.policy.presets import PRESETS
from moderation.policy.rules import Rules
from moderation.store import evidence_rows
from moderation.store.locks import lock_submission
from moderation.store.policy_versions import current_policy, publish_policy
from moderation.sweep import job_models
from reviews.models import Reviewer, Role
from reviews.workflow import deciding, leases, queries

PASSWORD = "a long test password"
CLEAN = {"sexual": 0.01, "violence": 0.01}
HD = MediaInfo(28.0, True, True, 1280, 720, "mp4", "h264", "aac", 15, browser_playable=True)
SPOKEN_AT = (11.0, 15.0)
_numbers = itertools.count()


def person(name, role=Role.MODERATOR, **fields):
    return Reviewer.objects.create_user(name, password=PASSWORD, role=role, **fields)


def use_policy(preset="default", channel="", **changes):
    """Publish a preset with some changes: `use_policy(approvals={"decision": True})`."""
    document = PRESETS[preset].model_dump(mode="json")
    document["desk"] |= {"second_review_share": 0, "automatic_audit_share": 0}
    for name, value in changes.items():
        document[name] = document[name] | value if isinstance(value, dict) else value
    return publish_policy(Rules.model_validate(document), channel=channel)


def analysed(speech=None, frame=None, info=HD, words="I will find you.", playable=False):
    """An asset with one frame, and one sentence at SPOKEN_AT. `playable` gives it a real video's bytes."""
    marker = f"{next(_numbers)}".encode()
    content = (CLIPS / "sourdough.mp4").read_bytes() if playable else b"\0\0\0\x18ftypmp42"
    asset = store_asset(ContentFile(content + (8 + len(marker)).to_bytes(4) + b"free" + marker, "clip.mp4"))
    asset.probed = asdict(info)
    asset.save()
    thumbnail = b"\xff\xd8 not a whole JPEG"
    analysis = Analysis.objects.create(
        asset=asset,
        policy=current_policy(),
        status=Status.DONE,
        finished_at=timezone.now(),
        thumbnails=default_storage.save("thumbnails/test", ContentFile(thumbnail)) if info.has_video else "",
    )
    if info.has_video:
        evidence_rows.save_frames(
            analysis, [Frame(5, 0, info.duration, CLEAN | (frame or {}), thumbnail=thumbnail)]
        )
    sentence = Sentence(*SPOKEN_AT, words, CLEAN | (speech or {}))
    window = Window(0, 20, (sentence,), sentence.scores)
    evidence_rows.save_transcripts(
        analysis, [Transcript("speech", (Cue(*SPOKEN_AT, words),), "en", windows=(window,))]
    )
    return asset


@transaction.atomic
def judged(speech=None, frame=None, *, asset=None, listing=None, **fields):
    """A submission with its verdict, and a case if it needs one. `asset=False` makes a listing with no media."""
    asset = analysed(speech, frame) if asset is None else asset or None
    submitted, _ = submit(
        Listing(**{"title": "A clip", **fields}), asset, file_name="clip.mp4" if asset else ""
    )
    submission = lock_submission(submitted.pk)
    submission.status = Status.DONE
    submission.listing_scores = evidence_rows.as_json(
        [Sentence(0, 0, submission.title, CLEAN | (listing or {}))]
    )
    store_verdict(submission, current_policy(submission.channel))
    return submission


def flagged_case(speech=None, **fields):
    """By default, harassment that needs a review."""
    return judged(speech or {"harassment": 0.7}, **fields).cases.open().get()


def rule(case, reviewer, outcome, **choice):
    """Take the case, and submit the outcome with its usual actions."""
    case = leases.hold(case, reviewer, take_over=True)
    rules = queries.rules_for(case.submission)
    suggestion = queries.assess_findings(case.submission, case.findings.all(), rules).suggestion
    ruling = deciding.usual_ruling(Outcome(outcome), suggestion)
    return deciding.decide(
        case, reviewer, replace(deciding.Choice(ruling, confirms_unwatched=True), **choice)
    )


def fresh(row):
    return type(row).objects.get(pk=row.pk)


def stored(path) -> Asset:
    with path.open("rb") as file:
        return store_asset(File(file))


def work_off():
    """Run, in this process, every job that is due, and all that those start."""
    current_app.loader.import_default_modules()
    for _ in range(100):
        due = [job for model in job_models() for job in jobs.due(model)]
        if not due:
            return
        for job in due:
            current_app.tasks[job.task_name](job.pk)
    raise AssertionError(f"these jobs never end: {due}")


def visibility(submission):
    return Submission.objects.values_list("visibility", flat=True).get(pk=submission.pk)
