"""What the machines found, as plain data. Times are seconds from the start of playback.

A category missing from `scores` was not assessed. It never stands for 0.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

from moderation.lib.display_names import readable_name

Scores = dict[str, float]
TranscriptSource = Literal["captions", "embedded", "speech"]
Progress = Callable[[float], None]
"""Called now and then with the share of a stage that is done, from 0 to 1."""

DESCRIPTION_SENT = 1500
_TAGS_SENT = 30


def highest(all_scores: Iterable[Scores]) -> Scores:
    top: Scores = {}
    for scores in all_scores:
        for category, score in scores.items():
            top[category] = max(score, top.get(category, score))
    return top


@dataclass(frozen=True)
class Gap:
    """A stretch that could not be assessed."""

    start: float
    end: float
    reason: str


@dataclass(frozen=True)
class MediaInfo:
    duration: float
    has_video: bool
    has_audio: bool
    width: int | None = None  # as displayed: after rotation and pixel aspect
    height: int | None = None
    container: str = ""  # mp4, mov, mkv, webm, avi, mpegts, gif, jpeg, png, mp3, flac, wav...
    video_codec: str = ""  # h264, hevc, vp9, av1...
    audio_codec: str = ""
    frame_rate: float | None = None
    is_picture: bool = False  # one still image: has_video is true and duration is 0
    has_cover: bool = False  # audio with cover art: has_video is false
    audio_tracks: int = 0
    text_tracks: int = 0
    origin: float = 0.0  # the container's timestamp at which playback starts
    browser_playable: bool = False  # browsers play the file as it is, on the same clock as the scores
    damage: str = ""  # why part of the file is missing, as in a download that was cut off
    extras: str = ""  # the covers, clips and further video tracks in it, which its player does not show


@dataclass(frozen=True)
class TextScore:
    """A text scorer's answer for one text. With an error, `scores` is empty."""

    scores: Scores = field(default_factory=dict)
    error: str | None = None
    highlights: tuple[tuple[int, int], ...] = ()  # where the words behind a high score are


@dataclass(frozen=True)
class PictureScore:
    """A frame scorer's answer for one picture. With an error, `scores` is empty."""

    scores: Scores = field(default_factory=dict)
    error: str | None = None
    embedding: bytes = field(default=b"", repr=False)  # packed, from a scorer that makes one


@dataclass(frozen=True)
class Cue:
    start: float
    end: float
    text: str


@dataclass(frozen=True)
class SecondOpinion:
    """What a chat model said of a sentence's flag in one category. With an error, it gave no answer."""

    category: str
    answer: Literal["clear", "confirm", "unsure"] | None = None
    reason: str = ""
    model: str = ""
    error: str | None = None


@dataclass(frozen=True)
class Sentence:
    """Scored words: spoken, captioned, or shown on screen."""

    start: float
    end: float
    text: str
    scores: Scores = field(default_factory=dict)
    error: str | None = None
    highlights: tuple[tuple[int, int], ...] = ()
    second_opinions: tuple[SecondOpinion, ...] = ()


@dataclass(frozen=True)
class Window:
    """A stretch of transcript. Its scores are the maximum over its sentences."""

    start: float
    end: float
    sentences: tuple[Sentence, ...]
    scores: Scores = field(default_factory=dict)
    error: str | None = None


@dataclass(frozen=True)
class Transcript:
    source: TranscriptSource
    cues: tuple[Cue, ...]
    language: str | None = None  # ISO 639-1 where there is such a code
    label: str = ""  # a file or track name, to tell several apart
    gaps: tuple[Gap, ...] = ()
    windows: tuple[Window, ...] = ()  # empty until scored

    @property
    def sentences(self) -> list[Sentence]:
        """Each scored sentence once, however many windows hold it."""
        distinct = {
            (sentence.start, sentence.end, sentence.text): sentence
            for window in self.windows
            for sentence in window.sentences
        }
        return [distinct[key] for key in sorted(distinct)]


@dataclass(frozen=True)
class Frame:
    """A sampled frame. It stands for `start` to `end`: its shot, or its part of a long one."""

    time: float
    start: float
    end: float
    scores: Scores = field(default_factory=dict)
    error: str | None = None  # may accompany the scores of the scorers that did work
    reused: bool = False  # the scores come from a near-identical frame
    text: str = ""  # what is written in it
    thumbnail: bytes = field(default=b"", repr=False)  # JPEG
    embedding: bytes = field(default=b"", repr=False)  # packed; empty for a reused frame


@dataclass(frozen=True)
class Pictures:
    """Everything that one pass over the video found."""

    frames: tuple[Frame, ...] = ()
    screen_text: tuple[Sentence, ...] = ()
    gaps: tuple[Gap, ...] = ()  # did not decode
    skipped: tuple[Gap, ...] = ()  # shots left out because the frame budget bound, one each


@dataclass(frozen=True)
class KnownMatch:
    """A stretch that matches an entry of the hash bank."""

    start: float
    end: float
    category: str
    score: float
    entry_id: int
    in_media: bool = True  # false for a match of a listing's thumbnail


@dataclass(frozen=True)
class ListingText:
    """A listing's words, as the platform gave them."""

    title: str = ""
    description: str = ""
    channel: str = ""
    category: str = ""
    tags: tuple[str, ...] = ()
    uploader: str = ""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.channel, self.category, self.uploader)))

    @property
    def readable_names(self) -> dict[str, str]:
        """The words that the text model reads of the names, each with the name that it stands for."""
        return {words: name for name in self.names if (words := readable_name(name))}

    @property
    def scored(self) -> list[str]:
        """What the text model reads, beside the names."""
        return [text for text in (self.title, self.description, ", ".join(self.tags)) if text.strip()]

    @property
    def abridged(self) -> "ListingText":
        """What Claude reads. Who uploaded it is not sent out."""
        description, tags = self.description[:DESCRIPTION_SENT], self.tags[:_TAGS_SENT]
        return replace(self, description=description, tags=tags, uploader="")

    @property
    def vouched_for(self) -> str:
        """The scored words that Claude's approval covers."""
        return "\n".join([*self.abridged.scored, *self.abridged.readable_names])


@dataclass(frozen=True)
class Opinion:
    """What Claude said of a listing. With an error, it said nothing that can be used."""

    verdict: Literal["approve", "review", "reject"] = "review"
    category: str = ""
    confidence: float = 0.0
    reason: str = ""
    error: str | None = None
    model: str = ""
    question: str = ""  # a digest of all that was asked, so that nobody pays to ask it again


@dataclass(frozen=True)
class Fallback:
    """An outside service was switched on, but the local models had to do its job."""

    service: str
    job: str
    reason: str
    unassessed: tuple[str, ...] = ()  # what only that service could have told

    def __str__(self) -> str:
        lost = f"; {', '.join(self.unassessed)} not assessed" if self.unassessed else ""
        return f"local models took over {self.job} from {self.service} ({self.reason}){lost}"


@dataclass(frozen=True)
class Evidence:
    """All that is known about one submission. The verdict follows from this and a policy alone."""

    media: MediaInfo | None = None
    pictures: Pictures = Pictures()
    transcripts: tuple[Transcript, ...] = ()
    listing: tuple[Sentence, ...] = ()
    matches: tuple[KnownMatch, ...] = ()
    problems: tuple[str, ...] = ()  # parts that could not be read at all, such as a caption file
    models: dict[str, str] = field(default_factory=dict)
    listing_text: ListingText | None = None
    opinion: Opinion | None = None
    fallbacks: tuple[Fallback, ...] = ()
    thumbnail: Pictures = Pictures()  # what one listing shows for the media, and not frames of it

    @property
    def shown_transcript(self) -> Transcript | None:
        """Supplied captions, else an embedded track, else recognised speech."""
        preference = ("captions", "embedded", "speech")
        with_words = (transcript for transcript in self.transcripts if transcript.cues)
        return min(with_words, key=lambda transcript: preference.index(transcript.source), default=None)
