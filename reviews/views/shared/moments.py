"""Findings gathered into moments: one for each place in the content, with the words or frames found there."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from moderation.categories import Category, Source
from moderation.models import Submission
from reviews.models import Finding
from reviews.views.shared.timeline import Track

_TOGETHER_SECONDS = 2  # findings in different lanes are one moment only if they start this close
_MOST_FRAMES = 3
_PICTURED = (Source.FRAME, Source.HASH)

StoredFrame = tuple[float, float, str]
"""From when it stands, when it was taken, and its address."""


class Place(StrEnum):
    """In the order of the list."""

    TIMED = ""
    LISTING = "Title and description"
    THUMBNAIL = "Thumbnail"
    EARLIER_FILE = "Before the file was replaced"


class Quote(NamedTuple):
    text: str
    highlights: Sequence[Sequence[int]] = ()
    is_flagged: bool = True


@dataclass
class Moment:
    place: Place
    findings: list[Finding]
    passages: dict[str, list[Quote]] = field(default_factory=dict)  # by where the words are
    frames: list[StoredFrame] = field(default_factory=list)

    @property
    def start(self) -> float:
        return min(each.start or 0 for each in self.findings)

    @property
    def end(self) -> float:
        return max(each.end or 0 for each in self.findings)

    @property
    def categories(self) -> str:
        return ", ".join(dict.fromkeys(Category(each.category).label for each in self.findings))

    @property
    def state(self) -> str:
        states = {each.state for each in self.findings}
        return next(state for state in Finding.State.values if state in states)

    @property
    def gist(self) -> str:
        return next((each.text for each in self.findings if each.text), "")

    @property
    def is_in_pictures(self) -> bool:
        is_shown = self.place in (Place.TIMED, Place.THUMBNAIL)
        return is_shown and any(each.source == Source.FRAME for each in self.findings)


def moments_of(
    submission: Submission, findings: Iterable[Finding], tracks: list[Track], frames: list[StoredFrame]
) -> list[Moment]:
    """Those on the timeline first, in order; within each, the highest score first."""
    moments: list[Moment] = []
    for finding in sorted(findings, key=lambda each: each.start or 0):
        place = _place(finding, submission)
        if moment := next((each for each in reversed(moments) if _joins(finding, place, each)), None):
            moment.findings.append(finding)
        else:
            moments.append(Moment(place, [finding]))
    for moment in moments:
        moment.findings.sort(key=lambda each: -(each.score or 0))
        moment.passages = _passages(moment, tracks if moment.place is Place.TIMED else [])
        moment.frames = _frames(moment, frames) if moment.place is Place.TIMED else []
    return sorted(moments, key=lambda moment: list(Place).index(moment.place))


def _place(finding: Finding, submission: Submission) -> Place:
    if finding.is_of_another_file(submission):
        return Place.EARLIER_FILE
    if finding.start is None:
        return Place.LISTING
    is_in_thumbnail = not finding.in_media and finding.source in (*_PICTURED, Source.SCREEN_TEXT)
    return Place.THUMBNAIL if is_in_thumbnail else Place.TIMED


def _joins(finding: Finding, place: Place, moment: Moment) -> bool:
    if place is not moment.place or place is not Place.TIMED:
        return place is moment.place
    start = finding.start or 0
    overlapped = [each for each in moment.findings if start < (each.end or 0) or start == each.start]
    is_close = start - moment.start <= _TOGETHER_SECONDS
    return any(is_close or each.source == finding.source for each in overlapped)


def _passages(moment: Moment, tracks: list[Track]) -> dict[str, list[Quote]]:
    """The flagged sentences, with the one before and the one after."""
    marks: dict[str, list[Sequence[int]]] = {}
    for finding in moment.findings:
        if finding.text:
            marks.setdefault(finding.text, []).extend(finding.highlights)
    passages: dict[str, list[Quote]] = {}
    unplaced = dict(marks)
    for track in tracks:
        quotes = list(_quotes(moment, track, marks))
        if any(quote.text in unplaced for quote in quotes):
            passages.setdefault(track.where, []).extend(quotes)
            unplaced = {text: each for text, each in unplaced.items() if text not in {q.text for q in quotes}}
    if unplaced:
        passages[""] = [Quote(*each) for each in unplaced.items()]
    return passages


def _quotes(moment: Moment, track: Track, marks: dict[str, list[Sequence[int]]]) -> Iterator[Quote]:
    spans = [(each.start or 0, each.end or 0) for each in moment.findings if each.source == track.source]
    flagged = {
        index
        for index, line in enumerate(track.lines)
        if (line.flags or line.sentence.text in marks)
        and any(start <= line.sentence.start and line.sentence.end <= end for start, end in spans)
    }
    for index in sorted({near for each in flagged for near in (each - 1, each, each + 1)}):
        if 0 <= index < len(track.lines):
            sentence = track.lines[index].sentence
            highlights = marks.get(sentence.text, sentence.highlights) if index in flagged else ()
            yield Quote(sentence.text, highlights, index in flagged)


def _frames(moment: Moment, frames: list[StoredFrame]) -> list[StoredFrame]:
    """Those that scored highest, then the first and the last."""
    pictured = [each for each in moment.findings if each.source in (*_PICTURED, "")]
    if not (pictured and frames):
        return []

    def at(time: float) -> StoredFrame:
        return next((frame for frame in reversed(frames) if frame[0] <= time + 0.001), frames[0])

    peaks = [(each.start or 0) if each.peak is None else each.peak for each in pictured]
    last = max(max(each.end or 0 for each in pictured) - 0.01, *peaks)
    times = [*peaks, min(each.start or 0 for each in pictured), last]
    return sorted(list(dict.fromkeys(map(at, times)))[:_MOST_FRAMES])
