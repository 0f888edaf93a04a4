"""The job of an Analysis: probe the asset, run the pipeline, store the evidence."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import transaction
from django.utils import timezone

from moderation import jobs
from moderation.analysis.local_models import get_local_models
from moderation.analysis.pipeline import MediaRun, examine_media
from moderation.analysis.remote.session import RemoteSession
from moderation.analysis.remote.with_fallback import SendingGuard
from moderation.analysis.remote.withholding import is_known_abuse, is_media_withheld
from moderation.evidence import MediaInfo
from moderation.intake.captions import read_caption_files
from moderation.intake.link_fetching import fetch_links
from moderation.lib.safe_http import UnreachableError
from moderation.media.probe import probe
from moderation.models import Analysis, Asset, Submission
from moderation.store import evidence_rows
from moderation.store.policy_versions import current_policy
from moderation.store.scratch import local_copy

_REPORT_EVERY_SECONDS = 1.0


def analyse(analysis_id: int, *, keeps_first: bool = False) -> list[Submission]:
    """Run it, and send on the listings that waited. With `keeps_first`, one is returned for the caller to judge."""
    jobs.run(Analysis, analysis_id, _work)
    waiting = _waiting_for(analysis_id)
    kept = int(keeps_first)
    _send(waiting[kept:])
    return waiting[:kept]


def release_waiting_submissions(analysis: Analysis) -> None:
    """They are judged whether the analysis worked or not: a failure must reach a person too."""
    transaction.on_commit(lambda: _send(_waiting_for(analysis.pk)))


def _waiting_for(analysis_id: int) -> list[Submission]:
    waiting = jobs.due(Submission).filter(analysis=analysis_id)
    waiting.update(queued_at=timezone.now())
    return list(waiting.only("pk").order_by("pk"))


def _send(submissions: list[Submission]) -> None:
    for submission in submissions:
        jobs.send_task(submission, ahead=True)


def _work(analysis: Analysis) -> None:
    with local_copy(analysis.asset.file) as path:
        queue = analysis.queue
        info = analysis.asset.info or _probe(analysis, path)
        if analysis.queue is not queue:  # clips must not wait behind a film
            jobs.hand_back(analysis, rings=False)
            jobs.send_task(analysis, ahead=True)
            return
        run = MediaRun(
            path,
            info,
            analysis.policy.rules,
            get_local_models(),
            RemoteSession(analysis.policy.rules, _guard(analysis)),
            analysis.language_hint or None,
            analysis.hears_speech,
            partial(is_known_abuse, analysis.asset.sha256, analysis.asset.md5),
        )
        examine_media(run, _progress_reporter(analysis))
    _store(analysis, run)


def _guard(analysis: Analysis) -> SendingGuard:
    guard = SendingGuard(analysis.policy.rules, partial(is_media_withheld, analysis.asset.sha256))
    guard.close_if(lambda: any(map(_has_child_safety_term, analysis.asset.submissions.all())))
    return guard


def _has_child_safety_term(submission: Submission) -> bool:
    """Its words are judged only after the media, which by then would have been sent."""
    if submission.caption_files.filter(is_due=True).exists():
        with suppress(UnreachableError):  # the listing's own job tries again
            fetch_links(submission, is_last_try=False)
    files = ((file.name, bytes(file.content)) for file in submission.caption_files.all())
    cues = [cue.text for each in read_caption_files(files, None)[0] for cue in each.cues]
    own = SendingGuard(current_policy(submission.channel).rules)
    own.close_on_terms([*evidence_rows.listing_text(submission).scored, *cues])
    return not own.allows()


def _probe(analysis: Analysis, path: Path) -> MediaInfo:
    jobs.update(analysis, stage="format", progress=0)
    info = probe(path, settings.REELCHECK_LIMITS)
    analysis.asset.probed = asdict(info)
    Asset.objects.filter(pk=analysis.asset_id).update(probed=analysis.asset.probed)
    return info


def _progress_reporter(analysis: Analysis) -> Callable[[str, float], None]:
    reported_at = 0.0

    def report(stage: str, share: float) -> None:
        nonlocal reported_at
        if stage != analysis.stage or time.monotonic() - reported_at > _REPORT_EVERY_SECONDS:
            reported_at = time.monotonic()
            jobs.update(analysis, stage=stage, progress=share)

    return report


def _store(analysis: Analysis, run: MediaRun) -> None:
    pictures = run.pictures
    contents = {
        "thumbnails": b"".join(frame.thumbnail for frame in pictures.frames),
        "fingerprint": run.fingerprint.to_bytes() if run.fingerprint else b"",
    }
    files = {
        field: default_storage.save(f"{field}/{analysis.pk // 1000}/{analysis.pk}", ContentFile(content))
        for field, content in contents.items()
        if content
    }
    try:
        with transaction.atomic():
            jobs.finish(
                analysis,
                hears_speech=run.hears_speech,
                model_versions=run.models,
                timings=run.timings,
                fallbacks=evidence_rows.as_json(run.outside.fallbacks),
                cost=run.outside.cost,
                screen_text=evidence_rows.as_json(pictures.screen_text),
                gaps=evidence_rows.as_json(pictures.gaps),
                skipped=evidence_rows.as_json(pictures.skipped),
                finished_at=timezone.now(),
                **files,
            )
            evidence_rows.save_frames(analysis, pictures.frames)
            evidence_rows.save_transcripts(analysis, run.transcripts)
    except jobs.ClaimLostError:
        for name in files.values():
            default_storage.delete(name)
        raise
