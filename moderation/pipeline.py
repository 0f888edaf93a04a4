"""The stages that gather evidence. Workers and `scan` run the same ones; none touches the database."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from django.conf import settings

from moderation.errors import InputError
from moderation.evidence import Evidence, MediaInfo, Pictures, Progress, Transcript
from moderation.known.fingerprint import Fingerprint, Fingerprinter
from moderation.policy.rules import Rules
from moderation.stages.pictures import analyse_pictures
from moderation.stages.words import score_many, score_transcript
from moderation.toolkit import Toolkit
from moderation.transcripts.embedded import read_embedded


@dataclass
class MediaRun:
    """What the stages are given, and below it what they fill in."""

    path: Path
    info: MediaInfo
    rules: Rules
    toolkit: Toolkit
    language_hint: str | None = None
    hears_speech: bool = True

    pictures: Pictures = field(default_factory=Pictures)
    fingerprint: Fingerprint = field(default_factory=Fingerprint)
    transcripts: list[Transcript] = field(default_factory=list)
    models: dict[str, str] = field(default_factory=dict)
    timings: dict[str, float] = field(default_factory=dict)


def _score_pictures(run: MediaRun, progress: Progress) -> None:
    if not (run.info.has_video or run.info.has_cover):
        return
    scorers = run.toolkit.frame_scorers()
    reader = run.toolkit.screen_reader if run.rules.sampling.read_screen_text else None
    fingerprinter = Fingerprinter()
    run.pictures = analyse_pictures(
        run.path,
        run.info,
        scorers=scorers,
        sampling=run.rules.sampling,
        screen_reader=reader,
        text_scorer=run.toolkit.text,
        observers=[fingerprinter],
        threads=settings.REELCHECK_THREADS,
        progress=progress,
    )
    run.fingerprint = fingerprinter.result()
    run.models |= {scorer.job: scorer.version for scorer in scorers}
    if reader:
        run.models["screen_text"] = reader.version


def _read_text_tracks(run: MediaRun, progress: Progress) -> None:
    embedded = read_embedded(run.path, run.info, settings.REELCHECK_LIMITS)
    run.transcripts += embedded
    if run.rules.speech.trust_captions and any(track.cues for track in embedded):
        run.hears_speech = False


def _recognise_speech(run: MediaRun, progress: Progress) -> None:
    if not (run.info.has_audio and run.hears_speech):
        return
    run.transcripts += run.toolkit.speech.transcribe(
        run.path,
        run.info,
        language_hint=run.language_hint,
        normalise_loudness=run.rules.speech.normalise_loudness,
        progress=progress,
    )
    run.models["speech"] = run.toolkit.speech.version


def _score_words(run: MediaRun, progress: Progress) -> None:
    run.transcripts = [
        score_transcript(transcript, run.toolkit.text, duration=run.info.duration, rules=run.rules.windows)
        for transcript in run.transcripts
    ]
    if run.pictures.screen_text or any(transcript.windows for transcript in run.transcripts):
        run.models["text"] = run.toolkit.text.version


def _refuse_total_failure(run: MediaRun) -> None:
    pictures = run.pictures
    if any(frame.scores for frame in pictures.frames) or any(track.cues for track in run.transcripts):
        return
    if errors := [frame.error for frame in pictures.frames if frame.error]:
        raise RuntimeError(f"no frame could be scored: {errors[0]}")
    gaps = [*pictures.gaps, *(gap for track in run.transcripts for gap in track.gaps)]
    if whole := [gap for gap in gaps if gap.end - gap.start >= 0.95 * run.info.duration]:
        raise InputError(f"nothing in the file could be assessed: {whole[0].reason}")


STAGES: list[tuple[str, Callable[[MediaRun, Progress], None]]] = [
    ("pictures", _score_pictures),
    ("text tracks", _read_text_tracks),
    ("speech", _recognise_speech),
    ("words", _score_words),
]


def examine_media(run: MediaRun, report: Callable[[str, float], None]) -> None:
    """Fill in `run`, reporting each stage's name and how far along it is."""
    for name, stage in STAGES:
        started = time.monotonic()
        report(name, 0)
        stage(run, partial(report, name))
        run.timings[name] = round(time.monotonic() - started, 3)
    _refuse_total_failure(run)


def examine_listing(
    texts: Iterable[str],
    captions: Iterable[Transcript],
    *,
    language: str | None,
    duration: float | None,
    rules: Rules,
    toolkit: Toolkit,
) -> Evidence:
    """Score what belongs to one listing alone: its title, description and tags, and its captions."""
    scored = score_many([text for text in texts if text.strip()], toolkit.text, language)
    listing = tuple(sentence for sentences in scored for sentence in sentences)
    transcripts = tuple(
        score_transcript(each, toolkit.text, duration=duration, rules=rules.windows) for each in captions
    )
    models = {"text": toolkit.text.version} if listing or transcripts else {}
    return Evidence(listing=listing, transcripts=transcripts, models=models)
