"""The job of a Submission: score its own words, look it up in the bank, and store the verdict."""

from django.db import transaction

from moderation import bank, jobs, records
from moderation.intake.captions import read_caption_files
from moderation.models import Status, Submission
from moderation.pipeline import examine_listing
from moderation.policies import current_policy
from moderation.toolkit import get_toolkit
from moderation.transcripts.languages import language_hint
from moderation.verdicts import store_verdict
from moderation.visibility import lock_submission


def judge_submission(submission_id: int) -> None:
    jobs.run(Submission, submission_id, _work, hold_unjudged)


def hold_unjudged(failed: Submission) -> None:
    """After the last attempt: judge what evidence there is, with the error as a reason to hold it."""
    submission = lock_submission(failed.pk)
    submission.problems = [f"the listing could not be assessed: {submission.error}"]
    store_verdict(submission, current_policy(submission.channel))


def _work(claimed: Submission) -> None:
    language = language_hint(claimed.language, f"{claimed.title} {claimed.description}")
    files = ((file.name, bytes(file.content)) for file in claimed.caption_files.all())
    captions, problems = read_caption_files(files, language)
    own = examine_listing(
        [claimed.title, claimed.description, ", ".join(claimed.tags)],
        captions,
        language=language,
        duration=claimed.duration or None,
        rules=current_policy(claimed.channel).rules,
        toolkit=get_toolkit(),
    )
    matches = bank.match_submission(claimed)
    ending = {}
    if claimed.analysis and claimed.analysis.status == Status.FAILED_FINAL:
        problems.insert(0, f"the analysis failed: {claimed.analysis.error}")
        ending = {"status": Status.FAILED_FINAL, "error": claimed.analysis.error}

    with transaction.atomic():
        submission = lock_submission(claimed.pk)
        submission.claim = claimed.claim
        jobs.finish(
            submission,
            listing_scores=records.as_json(own.listing),
            matches=records.as_json(matches),
            problems=problems,
            model_versions=own.models,
            **ending,
        )
        submission.claim = None
        submission.tracks.all().delete()
        records.save_transcripts(submission, own.transcripts)
        store_verdict(submission, current_policy(submission.channel))
