"""The job of a Submission: score its own words, look it up in the bank, and store the verdict."""

from dataclasses import replace
from functools import partial

from django.db import transaction

from moderation import jobs
from moderation.analysis import job as analysis_job
from moderation.analysis.enrichment.job import request_enrichment
from moderation.analysis.listing_text import ListingEntry, examine_listing
from moderation.analysis.remote.session import RemoteSession
from moderation.analysis.remote.with_fallback import SendingGuard
from moderation.analysis.remote.withholding import is_withheld
from moderation.analysis.thumbnails import captions_and_thumbnails, with_thumbnails
from moderation.categories import Category
from moderation.evidence import Evidence
from moderation.intake.captions import NamedBytes, read_caption_files
from moderation.intake.link_fetching import fetch_links, unfetched_links
from moderation.intake.mux.gaps import sparse_thumbnails, unread_tracks
from moderation.judgement.saving import store_verdict, store_verdicts
from moderation.lib.safe_http import UnreachableError
from moderation.models import Status, Submission
from moderation.policy.flags import find_flags
from moderation.policy.rules import Rules
from moderation.store import bank, evidence_rows
from moderation.store.locks import lock_submission
from moderation.store.policy_versions import current_policy


def analyse_and_judge(analysis_id: int) -> None:
    """Run an analysis, and go straight on to the verdict of the first listing that waits for it."""
    for submission in analysis_job.analyse(analysis_id, keeps_first=True):
        judge_submission(submission.pk)


def judge_submission(submission_id: int) -> None:
    jobs.run(Submission, submission_id, _work, hold_unjudged)


def hold_unjudged(failed: Submission) -> None:
    """After the last attempt: judge what evidence there is, with the error as a reason to hold it."""
    submission = lock_submission(failed.pk)
    submission.problems = [f"the listing could not be assessed: {submission.error}"]
    store_verdict(submission, current_policy(submission.channel))


def _work(claimed: Submission) -> None:
    try:
        fetch_links(claimed, is_last_try=claimed.attempts > len(jobs.RETRY_DELAYS))
    except UnreachableError as error:
        jobs.fail(claimed, str(error), hold_unjudged)
    else:
        _assess(claimed)


def _assess(claimed: Submission) -> None:
    rules = current_policy(claimed.channel).rules
    entry = ListingEntry(
        evidence_rows.listing_text(claimed),
        rules,
        claimed.language,
        earlier=evidence_rows.opinion_of(claimed),
    )
    sent = [
        (file.name, bytes(file.content))
        for file in claimed.caption_files.all()
        if file.content or not file.error
    ]
    files, thumbnails = captions_and_thumbnails(sent)
    captions, problems = read_caption_files(files, entry.hint)
    captions += unread_tracks(claimed.asset, [name for name, _ in files])
    problems += sparse_thumbnails(claimed.asset, rules.sampling)
    matches = bank.match_submission(claimed)
    media = evidence_rows.media_evidence(claimed)
    ending = {}
    if unfetched := unfetched_links(claimed):
        problems += unfetched
        ending = {"status": Status.FAILED_FINAL, "error": unfetched[0]}
    if claimed.analysis and claimed.analysis.status == Status.FAILED_FINAL:
        problems.insert(0, f"the analysis failed: {claimed.analysis.error}")
        ending = {"status": Status.FAILED_FINAL, "error": claimed.analysis.error}
    if (fetch := getattr(claimed, "fetch", None)) and fetch.failure:
        problems.insert(0, f"the media could not be fetched: {fetch.failure}")
        ending = {"status": Status.FAILED_FINAL, "error": fetch.failure}

    guard = SendingGuard(rules, partial(is_withheld, claimed))
    guard.close_if(partial(_will_be_flagged_for_child_safety, replace(media, matches=tuple(matches)), rules))
    outside = RemoteSession(rules, guard)
    known = Evidence(media=media.media, matches=tuple(matches), problems=tuple(problems))
    entry.evidence = _with_thumbnails(claimed, known, thumbnails, rules, outside)
    own = examine_listing(entry, captions, outside)

    with transaction.atomic():
        submission = lock_submission(claimed.pk)
        submission.claim = claimed.claim
        fields = evidence_rows.listing_fields(own) | {"cost": submission.cost + outside.cost}
        jobs.finish(submission, matches=evidence_rows.as_json(own.matches), **fields, **ending)
        submission.claim = None
        submission.tracks.all().delete()
        evidence_rows.save_transcripts(submission, own.transcripts)
        evidence = evidence_rows.joined(media, own)
        store_verdicts([(submission, evidence)])
        request_enrichment(submission, rules, evidence)


def _with_thumbnails(
    submission: Submission, known: Evidence, files: list[NamedBytes], rules: Rules, outside: RemoteSession
) -> Evidence:
    """Those that were purged with the media keep what was found in them."""
    is_purged = submission.asset and submission.asset.purged_at and not any(content for _, content in files)
    if not (files and is_purged and submission.thumbnail_scores):
        return with_thumbnails(known, files, rules, outside)
    matches = (each for each in evidence_rows.standing_matches([submission])[0] if not each.in_media)
    thumbnail = evidence_rows.listing_evidence(submission).thumbnail
    return replace(known, thumbnail=thumbnail, matches=(*known.matches, *matches))


def _will_be_flagged_for_child_safety(media: Evidence, rules: Rules) -> bool:
    """The media's evidence is in, but no flag is stored until the verdict is."""
    found = {flag.category for flag in find_flags(media, rules)} | {match.category for match in media.matches}
    return Category.CHILD_SAFETY in found
