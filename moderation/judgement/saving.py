"""Judge evidence under the policy in force, and store the verdict. Every verdict comes through here."""

from collections.abc import Collection, Iterable, Sequence

from django.db import transaction
from django.utils import timezone

from moderation import jobs
from moderation.categories import Source
from moderation.evidence import Evidence
from moderation.judgement.result_document import Document, result_document
from moderation.judgement.whatif import sheets
from moderation.models import FlaggedRange, ListingVerdict, Policy, Status, Submission, ThumbnailScore
from moderation.policy.flags import Flag
from moderation.policy.verdict import Judgement, judge
from moderation.signals import submissions_changed, verdict_reached
from moderation.store import evidence_rows
from moderation.store.locks import lock_submission
from moderation.store.policy_versions import policies_for

Judged = tuple[Submission, Evidence]

_STORED = (
    *("status", "error", "claim", "cost"),
    *("listing_scores", "thumbnail_scores", "opinion", "problems", "matches", "model_versions", "fallbacks"),
    *("verdict", "reasons", "policy", "peaks", "coverage", "top_category", "top_score"),
    *("spoken_language", "poster", "judged_at"),
)


def store_verdicts(
    judged: Sequence[Judged], policy: Policy | None = None, *, in_batch: Collection[Submission] = ()
) -> None:
    """Judge locked submissions, one or hundreds, and bring all that follows from a verdict up to date."""
    write_verdicts(judged, policy)
    submissions_changed.send(Submission, submissions=[each for each, _ in judged], judged=judged)
    for submission, evidence in judged:
        verdict_reached.send(
            Submission, submission=submission, evidence=evidence, in_batch=submission in in_batch
        )


def write_verdicts(judged: Sequence[Judged], policy: Policy | None = None) -> None:
    """The rows alone: each submission with its ranges, its score sheet and its line in the listing log."""
    policies = policies_for({submission.channel for submission, _ in judged})
    judgements = {
        submission: apply_verdict(submission, evidence, policy or policies[submission.channel])
        for submission, evidence in judged
    }
    # An upsert of rows that are known to exist: `bulk_update` builds a CASE for each field, at ten times the cost.
    Submission.objects.bulk_create(
        judgements, update_conflicts=True, unique_fields=["id"], update_fields=_STORED
    )
    FlaggedRange.objects.filter(submission__in=list(judgements)).delete()
    ranges = (row for pair in judgements.items() for row in flag_rows(*pair))
    FlaggedRange.objects.bulk_create(ranges, batch_size=500)
    last = {
        each.submission_id: each for each in ListingVerdict.objects.filter(submission__in=list(judgements))
    }
    entries = filter(None, (log_entry(*pair) for pair in judgements.items()))
    ListingVerdict.objects.bulk_create(
        each for each in entries if not each.repeats(last.get(each.submission_id))
    )
    sheets.record(judged, judgements=judgements)


def store_verdict(submission: Submission, policy: Policy) -> None:
    """Judge one locked submission from its stored evidence."""
    submission.save()
    store_verdicts(with_evidence([submission]), policy)


def with_evidence(submissions: Sequence[Submission]) -> list[Judged]:
    return list(zip(submissions, evidence_rows.load_all_evidence(submissions), strict=True))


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
    if submission.is_settled and not submission.erased_at:
        store_verdicts(with_evidence([submission]))


def queue_for_judging(submission_ids: Iterable[int]) -> None:
    """Have workers match and judge these again. Their verdicts stand until then."""
    rows = Submission.objects.filter(pk__in=list(submission_ids)).exclude(status=Status.FAILED_FINAL)
    rows.update(**jobs.fresh_start())
    for submission in rows.only("pk"):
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
    frames = ThumbnailScore.objects.filter(analysis=submission.analysis_id or 0, jpeg_size__gt=0)
    time = worst.peak if worst and worst.source is not Source.LISTING else submission.duration / 3
    if worst and worst.source is Source.FRAME:  # a cover or another track may share the moment
        rivals = frames.filter(time=time)
        if found := max(rivals, key=lambda frame: frame.scores.get(worst.category, 0), default=None):
            return found
    return frames.filter(start__lte=time).last() or frames.first()
