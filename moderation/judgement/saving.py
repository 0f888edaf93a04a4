"""Judge stored evidence under the policy in force. No model runs here."""

from collections.abc import Iterable

from django.db import transaction
from django.utils import timezone

from moderation import jobs
from moderation.categories import Source
from moderation.evidence import Evidence
from moderation.judgement.result_document import Document, result_document
from moderation.models import FlaggedRange, ListingVerdict, Policy, Status, Submission, ThumbnailScore
from moderation.policy.flags import Flag
from moderation.policy.verdict import Judgement, judge
from moderation.signals import verdict_reached
from moderation.store import evidence_rows
from moderation.store.policy_versions import current_policy
from moderation.store.visibility import lock_submission, visibility_of


def store_verdict(submission: Submission, policy: Policy) -> None:
    """Judge a locked submission, redraw its ranges, and announce the verdict."""
    evidence = evidence_rows.load_evidence(submission)
    judgement = apply_verdict(submission, evidence, policy)
    submission.save()
    submission.flagged_ranges.all().delete()
    FlaggedRange.objects.bulk_create(flag_rows(submission, judgement), batch_size=500)
    if (entry := log_entry(submission, judgement)) and not entry.repeats(submission.listing_verdicts.last()):
        entry.save()
    verdict_reached.send(Submission, submission=submission, evidence=evidence)


def apply_verdict(submission: Submission, evidence: Evidence, policy: Policy) -> Judgement:
    """Set the fields that follow from the evidence, without saving them."""
    judgement = judge(evidence, policy.rules)
    worst = max(judgement.flags, key=lambda flag: (flag.verdict.rank, flag.score), default=None)
    submission.verdict = judgement.verdict.value
    submission.reasons = list(judgement.reasons)
    submission.policy = policy
    submission.peaks = judgement.peaks
    submission.coverage = evidence_rows.coverage_as_json(judgement.coverage)
    submission.top_category, submission.top_score = (worst.category, worst.score) if worst else ("", 0)
    submission.spoken_language = _spoken_language(evidence)
    submission.poster = _poster(submission, worst) if evidence.pictures.frames else None
    submission.judged_at = timezone.now()
    submission.visibility = visibility_of(submission)
    return judgement


def flag_rows(submission: Submission, judgement: Judgement) -> list[FlaggedRange]:
    return [FlaggedRange(submission=submission, **vars(flag)) for flag in judgement.flags]


def log_entry(submission: Submission, judgement: Judgement) -> ListingVerdict | None:
    if (listing := judgement.listing) is None or submission.policy is None:
        return None
    return ListingVerdict(
        submission_id=submission.pk,
        revision=submission.revision,
        policy=submission.policy,
        step=listing.step.value,
        verdict=listing.verdict.value,
        category=listing.category,
        confidence=listing.confidence,
        reason=listing.reason,
    )


@transaction.atomic
def judge_again(submission_id: int) -> None:
    """After a change of policy or of the bank. A submission still in the pipeline is left to it."""
    submission = lock_submission(submission_id)
    if submission.is_settled:
        store_verdict(submission, current_policy(submission.channel))


def queue_for_judging(submission_ids: Iterable[int]) -> None:
    """Have workers match and judge these again. Their verdicts stand until then."""
    for submission in Submission.objects.filter(pk__in=submission_ids).exclude(status=Status.FAILED_FINAL):
        Submission.objects.filter(pk=submission.pk).update(**jobs.fresh_start())
        jobs.enqueue(submission)


def result_of(submission: Submission) -> Document | None:
    """The result under the policy version that gave the verdict."""
    if not (submission.verdict and submission.policy):
        return None
    evidence = evidence_rows.load_evidence(submission)
    return result_document(
        evidence,
        judge(evidence, submission.policy.rules),
        file=submission.file_name,
        sha256=submission.asset.sha256 if submission.asset else None,
        policy_version=submission.policy.version,
    )


def _spoken_language(evidence: Evidence) -> str:
    heard_first = sorted(evidence.transcripts, key=lambda transcript: transcript.source != "speech")
    return next((each.language for each in heard_first if each.language and each.cues), "")


def _poster(submission: Submission, worst: Flag | None) -> ThumbnailScore | None:
    frames = ThumbnailScore.objects.filter(analysis=submission.analysis, jpeg_size__gt=0)
    time = worst.peak if worst and worst.source is not Source.LISTING else submission.duration / 3
    return frames.filter(start__lte=time).last() or frames.first()
