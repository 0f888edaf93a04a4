"""Assess the pictures that a listing shows for its media. Like captions, they belong to that listing alone."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from django.conf import settings

from moderation.analysis.local_models import get_local_models
from moderation.analysis.pipeline import MediaRun, examine_media
from moderation.analysis.remote.session import RemoteSession
from moderation.analysis.remote.withholding import is_known_abuse
from moderation.errors import InputError
from moderation.evidence import Evidence, Pictures
from moderation.intake.captions import NamedBytes
from moderation.intake.uploads import digests
from moderation.media.probe import probe
from moderation.media.sniff import is_picture_name
from moderation.policy.coverage import measure_coverage
from moderation.policy.rules import Rules
from moderation.store import bank


def captions_and_thumbnails(files: Sequence[NamedBytes]) -> tuple[list[NamedBytes], list[NamedBytes]]:
    """Sort the files that came with a listing."""
    pictures = [each for each in files if is_picture_name(each[0])]
    return [each for each in files if each not in pictures], pictures


def with_thumbnails(
    evidence: Evidence,
    files: Sequence[NamedBytes],
    rules: Rules,
    outside: RemoteSession,
    *,
    has_bank: bool = True,
) -> Evidence:
    """Add what is found in each. One that cannot be wholly assessed is a problem, which holds the listing."""
    for name, content in files:
        try:
            found = _examine(content, rules, outside, has_bank)
        except InputError as error:
            found = Evidence(problems=(str(error),))
        before, pictures = evidence.thumbnail, found.pictures
        problems = (f"the thumbnail {name} could not be assessed: {each}" for each in found.problems)
        evidence = replace(
            evidence,
            thumbnail=Pictures(before.frames + pictures.frames, before.screen_text + pictures.screen_text),
            matches=(*evidence.matches, *(replace(each, in_media=False) for each in found.matches)),
            problems=(*evidence.problems, *problems),
            models=found.models | evidence.models,
        )
    return evidence


def _examine(content: bytes, rules: Rules, outside: RemoteSession, has_bank: bool) -> Evidence:
    if len(content) > (limit := settings.REELCHECK_LIMITS.max_caption_bytes):
        raise InputError(f"it is over the limit of {limit:,} bytes")
    sha256, md5 = digests([content])
    with tempfile.TemporaryDirectory() as folder:  # `scan` may have no data folder
        path = Path(folder) / "thumbnail"
        path.write_bytes(content)
        info = probe(path, settings.REELCHECK_LIMITS)
        if not info.is_picture:
            raise InputError("it is not a still picture")
        run = MediaRun(path, info, rules, get_local_models(), outside)
        run.is_known_abuse = lambda fingerprint: has_bank and is_known_abuse(sha256, md5, fingerprint)
        examine_media(run, lambda stage, share: None)
    holes = measure_coverage(Evidence(media=info, pictures=run.pictures)).holes
    return Evidence(
        pictures=run.pictures,
        matches=tuple(bank.find_matches(sha256, md5, 0, run.fingerprint) if has_bank else ()),
        problems=(*holes, *(frame.error for frame in run.pictures.frames if frame.error)),
        models=run.models,
    )
