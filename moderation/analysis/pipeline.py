"""The stages that gather evidence. Workers and `scan` run the same ones; none stores anything."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from pathlib import Path
from tempfile import NamedTemporaryFile

from django.conf import settings

from moderation.analysis.local_models import LocalModels
from moderation.analysis.remote.second_opinions import with_second_opinions
from moderation.analysis.remote.session import RemoteSession
from moderation.analysis.stages.extras import overlaid, placed_pictures, placed_transcript
from moderation.analysis.stages.pictures import analyse_pictures
from moderation.analysis.stages.screen_text import score_texts
from moderation.analysis.stages.words import score_transcript
from moderation.errors import InputError
from moderation.evidence import Gap, MediaInfo, Pictures, Progress, Sentence, Transcript
from moderation.hashing.fingerprint import Fingerprint, Fingerprinter
from moderation.lib.text_encoding import decode_text
from moderation.media.inventory import Entry, Fate, take_inventory
from moderation.media.missing_parts import read_missing_parts
from moderation.media.probe import probe
from moderation.media.sniff import is_text
from moderation.policy.rules import Rules
from moderation.policy.terms import find_terms
from moderation.transcripts.captions import is_caption_file, read_captions
from moderation.transcripts.captions.embedded import read_embedded
from moderation.transcripts.cues import UNPRINTABLE

_DEEPEST = 2  # a cover in a clip in a picture
_MOST_WRITING = 200_000  # characters, of one tag or attachment
_WORDS_OF_A_NAME = 3


@dataclass
class MediaRun:
    """What the stages are given, and below it what they fill in."""

    path: Path
    info: MediaInfo
    rules: Rules
    toolkit: LocalModels
    outside: RemoteSession
    language_hint: str | None = None
    hears_speech: bool = True
    is_known_abuse: Callable[[Fingerprint], bool] = lambda fingerprint: False
    depth: int = 0  # how many files it lies within

    pictures: Pictures = field(default_factory=Pictures)
    fingerprint: Fingerprint = field(default_factory=Fingerprint)
    transcripts: list[Transcript] = field(default_factory=list)
    models: dict[str, str] = field(default_factory=dict)
    timings: dict[str, float] = field(default_factory=dict)


def _score_pictures(run: MediaRun, progress: Progress, track: int | None = None) -> None:
    fingerprinters = [Fingerprinter()]

    def another() -> list[Fingerprinter]:
        fingerprinters.append(Fingerprinter())
        run.outside.guard.close_if(lambda: run.is_known_abuse(fingerprint()))
        return fingerprinters[-1:]

    def fingerprint() -> Fingerprint:
        return reduce(Fingerprint.with_extra, (each.result() for each in fingerprinters))

    # Frames are scored after the pass, so the bank sees the whole video before any of it can be sent.
    run.outside.guard.close_if(lambda: run.is_known_abuse(fingerprint()))
    if track is None and not (run.info.has_video or run.info.has_cover):
        return
    scorers = run.toolkit.frame_scorers()
    reader = run.toolkit.screen_reader if run.rules.sampling.read_screen_text else None
    run.pictures = analyse_pictures(
        run.path,
        run.info,
        scorers=run.outside.frame_scorers(scorers),
        sampling=run.rules.sampling,
        screen_reader=reader,
        text_scorer=run.outside.text_scorer(run.toolkit.text),
        observers=fingerprinters[:1],
        threads=settings.REELCHECK_THREADS,
        progress=progress,
        track=track,
        further_observers=another,
    )
    run.fingerprint = fingerprint()
    run.outside.guard.close_on_terms([line.text for line in run.pictures.screen_text])
    run.models |= {scorer.job: scorer.version for scorer in scorers}
    if embedding_version := run.toolkit.embedding_version:
        run.models["embedding"] = embedding_version
    if reader:
        run.models["screen_text"] = reader.version


def _read_text_tracks(run: MediaRun, progress: Progress) -> None:
    embedded = read_embedded(run.path, run.info, settings.REELCHECK_LIMITS)
    run.transcripts += embedded
    run.outside.guard.close_on_terms([cue.text for track in embedded for cue in track.cues])
    if run.rules.speech.trust_captions and any(track.cues for track in embedded):
        run.hears_speech = False


def _recognise_speech(run: MediaRun, progress: Progress) -> None:
    if not (run.info.has_audio and run.hears_speech):
        return
    recogniser = run.outside.recogniser(run.toolkit.speech)
    run.transcripts += recogniser.transcribe(
        run.path,
        run.info,
        language_hint=run.language_hint,
        normalise_loudness=run.rules.speech.normalise_loudness,
        progress=progress,
    )
    run.models["speech"] = recogniser.version


def _score_extras(run: MediaRun, progress: Progress) -> None:
    """Score what the inventory lists besides the main tracks, or say why it cannot be."""
    _refuse_total_failure(run)
    for entry in take_inventory(run.path, run.info):
        if entry.fate in (Fate.MAIN, Fate.TWIN, Fate.UNSHOWN):
            continue
        extra = replace(
            run, pictures=Pictures(), fingerprint=Fingerprint(), transcripts=[], depth=run.depth + 1
        )
        try:
            _score_extra(extra, entry, progress)
        except InputError as error:
            extra.pictures = Pictures(gaps=(Gap(0.0, run.info.duration - (entry.start or 0), str(error)),))
        placed = placed_pictures(extra.pictures, entry.name, entry.start, run.info.duration)
        run.pictures = overlaid(run.pictures, placed)
        run.fingerprint = run.fingerprint.with_extra(extra.fingerprint, entry.start or 0)
        run.transcripts += [placed_transcript(each, entry.name, entry.start) for each in extra.transcripts]


def _score_extra(run: MediaRun, entry: Entry, progress: Progress) -> None:
    if entry.fate is Fate.TRACK:
        _score_pictures(run, progress, entry.stream)
    elif entry.fate is Fate.WORDS:
        _score_writing(run, entry.text, is_name=entry.is_name)
    elif entry.fate is Fate.FILE and run.depth <= _DEEPEST:
        with NamedTemporaryFile() as file:
            entry.copy_to(file.file)  # type: ignore[arg-type]
            file.flush()
            run.path = Path(file.name)
            _score_inner_file(run, progress)
    else:
        raise InputError(entry.text or "it lies within too many other files")


def _score_inner_file(run: MediaRun, progress: Progress) -> None:
    limits = settings.REELCHECK_LIMITS
    if is_caption_file(run.path):
        run.transcripts = [replace(read_captions(run.path.read_bytes(), limits=limits), source="embedded")]
        run.outside.guard.close_on_terms([cue.text for cue in run.transcripts[0].cues])
    elif is_text(run.path):
        _score_writing(run, decode_text(run.path.read_bytes()))
    else:
        run.info, run.hears_speech = probe(run.path, limits), True
        for stage in (_score_pictures, _read_text_tracks, _recognise_speech, _score_extras):
            stage(run, progress)


def _score_writing(run: MediaRun, text: str, *, is_name: bool = False) -> None:
    if len(text) > _MOST_WRITING:
        raise InputError(f"it is over the limit of {_MOST_WRITING:,} characters")
    text = UNPRINTABLE.sub(" ", text)
    run.outside.guard.close_on_terms([text])
    scored = score_texts([Sentence(0.0, 0.0, text)], run.outside.text_scorer(run.toolkit.text))
    is_short_name = is_name and len(text.split()) <= _WORDS_OF_A_NAME
    if is_short_name and not any(find_terms(text, run.rules.terms, run.rules.exceptions)):
        scored = tuple(each for each in scored if not each.error)  # it is in no language, so that is no gap
    run.pictures = Pictures(screen_text=scored)


def _score_words(run: MediaRun, progress: Progress) -> None:
    scorer = run.outside.text_scorer(run.toolkit.text)
    run.transcripts = [
        score_transcript(transcript, scorer, duration=run.info.duration, rules=run.rules.windows)
        for transcript in run.transcripts
    ]
    run.transcripts = list(map(run.outside.without_language_gaps, run.transcripts))
    run.transcripts = with_second_opinions(run.transcripts, run.pictures, run.rules, run.outside)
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


def _add_missing_parts(run: MediaRun) -> None:
    """Report the gaps that a file joined from a playlist says it has."""
    if run.info.container == "mp4" and (missing := read_missing_parts(run.path)):
        run.pictures = replace(run.pictures, gaps=(*missing.pictures, *run.pictures.gaps))
        if missing.words:
            run.transcripts.append(Transcript("embedded", (), label="the playlist", gaps=missing.words))


STAGES: list[tuple[str, Callable[[MediaRun, Progress], None]]] = [
    ("pictures", _score_pictures),
    ("text tracks", _read_text_tracks),
    ("speech", _recognise_speech),
    ("extras", _score_extras),
    ("words", _score_words),
]


def examine_media(run: MediaRun, report: Callable[[str, float], None]) -> None:
    """Fill in `run`, reporting each stage's name and how far along it is."""
    for name, stage in STAGES:
        started = time.monotonic()
        report(name, 0)
        stage(run, partial(report, name))
        run.timings[name] = round(time.monotonic() - started, 3)
    run.models |= run.outside.models
    _add_missing_parts(run)
