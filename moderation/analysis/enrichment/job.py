"""The job of an Enrichment: a title, tags and a description for an asset, once."""

from bisect import bisect_left
from functools import partial

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from moderation import jobs
from moderation.analysis.enrichment import wording
from moderation.analysis.remote.session import RemoteSession
from moderation.analysis.remote.with_fallback import SendingGuard
from moderation.analysis.remote.withholding import is_withheld
from moderation.categories import Category
from moderation.errors import InputError
from moderation.evidence import Evidence, Fallback
from moderation.media.decoding import Decoder
from moderation.models import Asset, Enrichment, Status, Submission
from moderation.policy.rules import Rules
from moderation.scorers.remote.catalogue import RemoteJob
from moderation.scorers.remote.chat import Chat, Draft
from moderation.scorers.remote.frames import as_jpeg
from moderation.scorers.remote.transport import ServiceError
from moderation.signals import enriched
from moderation.store import evidence_rows
from moderation.store.policy_versions import current_policy
from moderation.store.scratch import local_copy
from moderation.transcripts.languages import language_hint

MOST_FRAMES = 8
FRAME_SIDE = 512
_TRANSCRIPT_SENT = 12_000
_LOOK_EVERY_SECONDS = 1.0


def request_enrichment(submission: Submission, rules: Rules, evidence: Evidence | None = None) -> None:
    """Have a title and tags made for a locked, judged submission's media, unless it has them.

    Given the evidence, and with no service to wait for, they are made at once.
    """
    if not (rules.enrichment.enabled and submission.asset and submission.status == Status.DONE):
        return
    enrichment, is_new = Enrichment.objects.get_or_create(
        asset=submission.asset, defaults={"origin": submission}
    )
    if not is_new:
        return
    remote = RemoteSession(rules)
    if evidence is None or remote.client(RemoteJob.ENRICHMENT):
        jobs.enqueue(enrichment)
        return
    draft, _ = _draft(submission, evidence, rules, remote)
    enrichment.title, enrichment.tags, enrichment.description = draft.title, draft.tags, draft.description
    enrichment.status, enrichment.finished_at = Status.DONE, timezone.now()
    enrichment.save()
    enriched.send(Enrichment, enrichment=enrichment)


def enrich(enrichment_id: int) -> None:
    jobs.run(Enrichment, enrichment_id, _work)


def _work(enrichment: Enrichment) -> None:
    listings = enrichment.asset.submissions.filter(channel=enrichment.origin.channel).order_by("pk")
    origin = listings.filter(pk=enrichment.origin_id).first() or listings.first()
    if origin is None:  # the listing has been given other media since
        if enrichment.finished_at:
            jobs.finish(enrichment)
        else:
            enrichment.delete()  # so that the next listing of this media starts afresh
        return
    rules, evidence = current_policy(origin.channel).rules, evidence_rows.load_evidence(origin)
    remote = RemoteSession(rules, SendingGuard(rules, partial(is_withheld, origin)))
    draft, fields = _draft(origin, evidence, rules, remote)
    with transaction.atomic():
        Asset.objects.select_for_update(no_key=True).get(pk=enrichment.asset_id)
        jobs.finish(
            enrichment, tags=draft.tags, description=draft.description, finished_at=timezone.now(), **fields
        )
        Enrichment.objects.filter(pk=enrichment.pk, title_edited_by="").update(title=draft.title)
        enriched.send(Enrichment, enrichment=enrichment)


def _draft(
    origin: Submission, evidence: Evidence, rules: Rules, remote: RemoteSession
) -> tuple[Draft, dict[str, str]]:
    shown, most_tags = evidence.shown_transcript, rules.enrichment.tags
    transcript = " ".join(cue.text for cue in shown.cues) if shown else ""
    flagged = origin.flagged_ranges.exclude(category=Category.CHILD_SAFETY.value).values_list(
        "category", flat=True
    )
    labels = list(dict.fromkeys(filter(None, [origin.category, *origin.tags, *flagged])))
    language = (shown and shown.language) or language_hint(origin.language, origin.title)
    local = wording.derived(origin.title, labels, transcript, language, most_tags)
    chat: Chat | None = remote.client(RemoteJob.ENRICHMENT)
    if chat is None:
        return local, {"model": "", "fallback": ""}
    frames = (
        _frames(origin.asset, evidence) if origin.asset and not chat.failure and remote.guard.allows() else []
    )
    facts = {"title": origin.title, "labels": labels, "transcript": transcript[:_TRANSCRIPT_SENT]}
    answer = chat.describe(facts, frames, most_tags)
    if isinstance(answer, ServiceError):
        fallback = Fallback(chat.account.service.label, RemoteJob.ENRICHMENT.value, str(answer))
        return local, {"model": "", "fallback": str(fallback)}
    written = wording.tidied(answer, most_tags)
    draft = Draft(
        written.title or local.title, written.tags or local.tags, written.description or local.description
    )
    return draft, {"model": chat.account.version, "fallback": ""}


def _frames(asset: Asset, evidence: Evidence) -> list[bytes]:
    """Pick frames to show the chat service, as JPEGs.

    Spread evenly over the sampled frames that differ. The stored thumbnails are too small, so it decodes.
    """
    times = [frame.time for frame in evidence.pictures.frames if not frame.reused]
    count = min(len(times), MOST_FRAMES)
    wanted = [times[(2 * number + 1) * len(times) // (2 * count)] for number in range(count)]
    frames: list[bytes] = []
    if not (wanted and asset.info):
        return frames
    try:
        with local_copy(asset.file) as path:
            for frame in Decoder(
                path, asset.info, spacing=_LOOK_EVERY_SECONDS, threads=settings.REELCHECK_THREADS
            ):
                if passed := bisect_left(wanted, max(frame.until, frame.time + 0.001)):
                    frames.append(as_jpeg(frame.rgb(FRAME_SIDE)))
                    del wanted[:passed]
                if not wanted:
                    break
    except InputError:  # purged since the analysis; the words are still there
        return []
    return frames
