"""What a file that was joined from segments lacks, noted in the file itself so that no copy passes for whole.

Anyone can write such a note into an upload. It can only add gaps, and so only holds that upload back.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Self

from av.container import InputContainer
from pydantic import Field, TypeAdapter

from moderation.evidence import Gap
from moderation.media.container import open_media

TAG = "reelcheck_missing"

_MOST_GAPS = 200
_LONGEST_REASON = 300
_TOUCHING = 0.5

_Seconds = Annotated[float, Field(ge=0, le=1e7)]
_Gaps = Annotated[list[tuple[_Seconds, _Seconds, str]], Field(max_length=_MOST_GAPS)]
_NOTE = TypeAdapter(tuple[_Seconds, _Gaps, _Gaps])


@dataclass(frozen=True)
class MissingParts:
    duration: float  # with what is missing at either end
    pictures: tuple[Gap, ...]
    words: tuple[Gap, ...]  # sound and subtitles

    @classmethod
    def of(cls, duration: float, pictures: Iterable[Gap], words: Iterable[Gap]) -> Self | None:
        """None if nothing is missing."""
        missing = cls(round(duration, 3), _merged(pictures), _merged(words))
        return missing if missing.pictures or missing.words else None

    @classmethod
    def noted_in(cls, container: InputContainer) -> Self | None:
        try:
            duration, pictures, words = _NOTE.validate_json(container.metadata.get(TAG, ""))
        except ValueError:
            return None
        return cls.of(duration, (Gap(*each) for each in pictures), (Gap(*each) for each in words))

    def to_tag(self) -> str:
        pictures, words = ([(x.start, x.end, x.reason) for x in gaps] for gaps in (self.pictures, self.words))
        return _NOTE.dump_json((self.duration, pictures, words)).decode()


def read_missing_parts(path: Path) -> MissingParts | None:
    with open_media(path) as container:
        return MissingParts.noted_in(container)


def _merged(gaps: Iterable[Gap]) -> tuple[Gap, ...]:
    """Join neighbours with one reason. If there are still too many, the last stands for the rest."""
    merged: list[Gap] = []
    for gap in sorted(gaps, key=lambda gap: (gap.reason, gap.start)):
        start, end = round(max(gap.start, 0), 3), round(max(gap.start, gap.end, 0), 3)
        reason = "".join(filter(str.isprintable, gap.reason[:_LONGEST_REASON]))
        if merged and merged[-1].reason == reason and start <= merged[-1].end + _TOUCHING:
            earlier = merged.pop()
            start, end = earlier.start, max(end, earlier.end)
        merged.append(Gap(start, end, reason))
    merged.sort(key=lambda gap: gap.start)
    if rest := merged[_MOST_GAPS - 1 :]:
        merged[_MOST_GAPS - 1 :] = [Gap(rest[0].start, max(gap.end for gap in rest), rest[0].reason)]
    return tuple(merged)
