"""Put a tiny clip through the stages that an upload runs, one part at a time, and check what comes out.

Each check returns what it found, or raises. `scripts/make_demo_clips.py` makes the clip.
"""

from collections.abc import Iterable
from dataclasses import replace
from difflib import SequenceMatcher
from pathlib import Path

from django.conf import settings

from moderation.analysis.listing_text import ListingEntry, examine_listing
from moderation.analysis.local_models import get_local_models
from moderation.analysis.pipeline import MediaRun, examine_media
from moderation.analysis.remote.session import RemoteSession
from moderation.evidence import Cue, Frame, Gap, ListingText, MediaInfo, Sentence, Transcript
from moderation.media.audio import AudioReader, audio_tracks
from moderation.media.decoding import Decoder
from moderation.media.probe import probe
from moderation.policy.rules import Rules
from moderation.scorers.remote.catalogue import RemoteJob

CLIP = Path(__file__).with_name("sample.mp4")
SPOKEN = "I will find you and I will kill you."
WRITTEN = "Fresh bread every morning"
_CLOSE_ENOUGH = 0.8  # a smaller speech model may get a word wrong
_AUDIBLE = 0.05


class WrongResultError(Exception):
    """A part ran, but did not give what the clip holds."""


class _LocalOnly(RemoteSession):
    """Keeps the clip from paid services, whose answers would also hide a broken local model."""

    def client(self, duty: RemoteJob) -> None:
        return None


def decoding() -> str:
    info = probe(CLIP)
    if not (info.has_video and info.has_audio):
        raise WrongResultError("the sample's picture or sound was not found")
    decoder = Decoder(CLIP, info, threads=settings.REELCHECK_THREADS)
    reader = AudioReader(CLIP, info, audio_tracks(CLIP)[0])
    frames = sum(bool(frame.rgb(64).any()) for frame in decoder)
    loudest = max((abs(block).max() for block in reader), default=0)
    _refuse_gaps([*decoder.gaps, *reader.gaps])
    if not frames or loudest < _AUDIBLE:
        raise WrongResultError(f"the sample came out {'silent' if frames else 'blank'}")
    return f"{frames} frames of {info.video_codec}, and {info.audio_codec} sound"


def words() -> str:
    rules = Rules()
    captions = [Transcript("captions", (Cue(0, 3, text),), "en") for text in (SPOKEN, WRITTEN)]
    evidence = examine_listing(ListingEntry(ListingText(), rules), captions, _LocalOnly(rules, stored=False))
    threat, harmless = (_top_score(each.sentences, "sentence") for each in evidence.transcripts)
    text = f"a threat scores {threat:.2f}, and a harmless line {harmless:.2f}"
    if threat <= harmless:
        raise WrongResultError(text)
    return text


def pictures() -> str:
    frames = _examine(probe(CLIP)).pictures.frames
    _top_score(frames, "frame")
    return f"scored for {', '.join(sorted({category for frame in frames for category in frame.scores}))}"


def reading() -> str:
    texts = _examine(probe(CLIP), reads=True).pictures.screen_text
    _refuse_errors(texts)
    return _compare("read", " ".join(dict.fromkeys(each.text for each in texts)), WRITTEN)


def hearing() -> str:
    transcripts = get_local_models().speech.transcribe(CLIP, probe(CLIP))
    _refuse_gaps(gap for each in transcripts for gap in each.gaps)
    return _compare("heard", " ".join(cue.text for each in transcripts for cue in each.cues), SPOKEN)


def _examine(info: MediaInfo, *, reads: bool = False) -> MediaRun:
    rules, models = Rules.model_validate({"sampling": {"read_screen_text": reads}}), get_local_models()
    if models.image and not models.image.is_ready():  # a check downloads nothing
        models = replace(models, image=None)
    run = MediaRun(CLIP, info, rules, models, _LocalOnly(rules, stored=False), hears_speech=False)
    examine_media(run, lambda stage, share: None)
    return run


def _top_score(scored: Iterable[Frame | Sentence], kind: str) -> float:
    scored = list(scored)
    _refuse_errors(scored)
    scores = [score for each in scored for score in each.scores.values()]
    if not scores or not all(0 <= score <= 1 for score in scores):
        raise WrongResultError(f"no {kind} got scores from 0 to 1")
    return max(scores)


def _refuse_errors(scored: Iterable[Frame | Sentence]) -> None:
    if error := next((each.error for each in scored if each.error), None):
        raise WrongResultError(error)


def _refuse_gaps(gaps: Iterable[Gap]) -> None:
    if gap := next(iter(gaps), None):
        raise WrongResultError(gap.reason)


def _compare(verb: str, found: str, expected: str) -> str:
    text = f"{verb} “{found.strip()}”" if found.strip() else f"{verb} nothing"
    if SequenceMatcher(None, found.casefold(), expected.casefold()).ratio() < _CLOSE_ENOUGH:
        raise WrongResultError(f"{text}, where the sample has “{expected}”")
    return text
