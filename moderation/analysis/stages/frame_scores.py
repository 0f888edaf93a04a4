"""Score sampled frames within a budget, once for each that looks different."""

import heapq
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import IO

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from moderation.analysis.stages.lone_frames import discount_lone_frames
from moderation.evidence import Frame, Gap, PictureScore, Progress, Scores
from moderation.media.frame_difference import near_identical, summary
from moderation.media.geometry import fit
from moderation.media.rendering import Pixels
from moderation.media.shots import Sample
from moderation.scorers.protocols import FrameScorer, Picture

SCORED_SIDE = 768
_THUMBNAIL_SIDE = 240
_REMEMBERED = 128
_BATCH = 8
_OVER_BUDGET = "left out by the frame budget"


@dataclass(slots=True)
class _Candidate:
    """A picture that differs from the recent ones. It waits on disk while it is within the budget."""

    offset: int = 0
    length: int = 0
    result: PictureScore | None = None
    thumbnail: bytes = b""


@dataclass(slots=True, frozen=True)
class _Tile:
    time: float
    start: float
    end: float
    candidate: _Candidate
    reused: bool
    continues: bool


class FrameQueue:
    """Collects samples during the pass and scores them after it, when the most distinct are known."""

    def __init__(self, spool: IO[bytes], budget: int) -> None:
        self._spool, self._budget = spool, budget
        self._tiles: list[_Tile] = []
        self._kept: list[tuple[float, int, _Candidate]] = []  # a heap, with the least distinct on top
        self._recent: deque[tuple[NDArray[np.float32], Pixels, _Candidate]] = deque(maxlen=_REMEMBERED)

    def add(self, sample: Sample) -> None:
        grid = sample.look.grid
        outline = summary(grid)
        distinctness, candidate = np.inf, None
        if self._recent:
            distances = np.abs(np.array([known for known, _, _ in self._recent]) - outline).mean(axis=1)
            nearest = (self._recent[index] for index in np.argsort(distances)[:3])
            candidate = next((twin for _, known, twin in nearest if near_identical(known, grid)), None)
            distinctness = float(distances.min())
        reused = candidate is not None
        if candidate is None:
            candidate = self._admit(sample, distinctness)
            self._recent.append((outline, grid, candidate))
        times = (round(time, 3) for time in (sample.time, sample.start, sample.end))
        self._tiles.append(_Tile(next(times), next(times), next(times), candidate, reused, sample.continues))

    def _admit(self, sample: Sample, distinctness: float) -> _Candidate:
        candidate = _Candidate()
        entry = (distinctness, -len(self._tiles), candidate)
        if len(self._kept) < self._budget:
            heapq.heappush(self._kept, entry)
        elif heapq.heappushpop(self._kept, entry) is entry:
            return candidate
        candidate.offset = self._spool.tell()
        picture = Image.fromarray(sample.look.frame.rgb(SCORED_SIDE))
        candidate.length = self._spool.write(_jpeg(picture, quality=97, subsampling=0))
        return candidate

    def score(self, scorers: Sequence[FrameScorer], progress: Progress) -> tuple[list[Frame], list[Gap]]:
        """The scored frames, and the shots that the budget left out."""
        kept = sorted((candidate for _, _, candidate in self._kept), key=lambda each: each.offset)
        for first in range(0, len(kept), _BATCH):
            batch = kept[first : first + _BATCH]
            pictures = [self._load(candidate) for candidate in batch]
            for candidate, picture, result in zip(batch, pictures, score_all(scorers, pictures), strict=True):
                candidate.result, candidate.thumbnail = result, thumbnail(picture)
            progress((first + len(batch)) / len(kept))
        frames, skipped, continues = [], [], []
        follows_a_scored_one = False
        for tile in self._tiles:
            if (score := tile.candidate.result) is None:
                skipped.append(Gap(tile.start, tile.end, _OVER_BUDGET))
                follows_a_scored_one = False
                continue
            continues.append(tile.continues and follows_a_scored_one)
            follows_a_scored_one = True
            frames.append(
                Frame(
                    time=tile.time,
                    start=tile.start,
                    end=tile.end,
                    scores=dict(score.scores),
                    error=score.error,
                    reused=tile.reused,
                    thumbnail=tile.candidate.thumbnail,
                    embedding=b"" if tile.reused else score.embedding,
                )
            )
        return discount_lone_frames(frames, continues), skipped

    def _load(self, candidate: _Candidate) -> Picture:
        self._spool.seek(candidate.offset)
        return np.array(Image.open(BytesIO(self._spool.read(candidate.length))))


def score_all(scorers: Sequence[FrameScorer], pictures: Sequence[Picture]) -> list[PictureScore]:
    answers = [scorer.score_pictures(pictures) for scorer in scorers]
    return [merge([answer[index] for answer in answers]) for index in range(len(pictures))]


def merge(results: Sequence[PictureScore]) -> PictureScore:
    scores: Scores = {}
    for result in results:
        for category, score in result.scores.items():
            scores[category] = max(score, scores.get(category, score))
    errors = dict.fromkeys(result.error for result in results if result.error)
    embedding = next((result.embedding for result in results if result.embedding), b"")
    return PictureScore(scores, "; ".join(errors) or None, embedding)


def thumbnail(picture: Picture) -> bytes:
    image = Image.fromarray(picture)
    return _jpeg(image.resize(fit(image.size, _THUMBNAIL_SIDE), Image.Resampling.BOX), quality=75)


def _jpeg(image: Image.Image, **options: int) -> bytes:
    encoded = BytesIO()
    image.save(encoded, "JPEG", **options)
    return encoded.getvalue()
