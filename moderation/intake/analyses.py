"""Choose the analysis that may vouch for a listing, or start one."""

from collections.abc import Callable

from django.utils import timezone

from moderation import jobs
from moderation.intake.captions import NamedBytes, captions_replace_speech, read_caption_files
from moderation.models import Analysis, Asset, Status, Submission
from moderation.policy.rules import Rules
from moderation.store.policy_versions import current_policy
from moderation.transcripts.languages import language_hint


def analysis_for(
    submission: Submission, asset: Asset, captions: Callable[[], list[NamedBytes]], *, fresh: bool
) -> Analysis:
    """The asset's newest analysis, finished or not, that looks as hard as the listing's policy asks."""
    policy = current_policy(submission.channel)
    hint = language_hint(submission.language, f"{submission.title} {submission.description}")
    supplied = read_caption_files(captions(), hint)[0] if policy.rules.speech.trust_captions else []
    needs_speech = not (asset.mux or captions_replace_speech(supplied, policy.rules))
    usable = asset.analyses.exclude(status=Status.FAILED_FINAL).select_related("policy").order_by("-pk")
    if asset.mux and asset.info and not asset.info.has_video:  # Mux keeps the sound: no file, no stages
        return usable.first() or asset.analyses.create(
            policy=policy, hears_speech=False, status=Status.DONE, finished_at=timezone.now()
        )

    def suits(analysis: Analysis) -> bool:
        is_all_there_can_be = analysis.pk == submission.analysis_id and not asset.file
        return is_all_there_can_be or looks_as_hard(analysis, policy.rules, needs_speech=needs_speech)

    analysis = next(filter(suits, usable), None)
    if analysis is None or (analysis.status == Status.DONE and (fresh or _lacks_thumbnails(analysis, asset))):
        analysis = asset.analyses.create(policy=policy, language_hint=hint or "", hears_speech=needs_speech)
        jobs.enqueue(analysis)
    elif analysis.status == Status.FAILED:  # someone is waiting, so do not sit out the backoff
        Analysis.objects.filter(pk=analysis.pk, status=Status.FAILED).update(status=Status.PENDING)
        jobs.enqueue(analysis)
    return analysis


def looks_as_hard(analysis: Analysis, asked: Rules, *, needs_speech: bool) -> bool:
    """Whether it gathers all the evidence that these rules would. Thresholds and windows play no part."""
    used = analysis.policy.rules
    frames, wanted = used.sampling, asked.sampling
    sees = (
        frames.mode in ("shots", wanted.mode)
        and frames.interval <= wanted.interval
        and frames.min_frames >= wanted.min_frames
        and frames.frame_budget >= wanted.frame_budget
        and frames.read_screen_text >= wanted.read_screen_text
    )
    # Until it is done, one that trusts captions may yet find a text track, and not listen.
    may_skip_speech = (
        analysis.status != Status.DONE and used.speech.trust_captions > asked.speech.trust_captions
    )
    hears = (
        analysis.hears_speech
        and not may_skip_speech
        and used.speech.normalise_loudness >= asked.speech.normalise_loudness
    )
    return sees and (hears or not needs_speech)


def _lacks_thumbnails(analysis: Analysis, asset: Asset) -> bool:
    """The media was purged, and has been uploaded again."""
    return bool(asset.file) and not analysis.thumbnails and analysis.frames.exists()
