"""Put together the lines that an ASS file draws a letter or a syllable at a time, often in several layers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from moderation.transcripts.cues import RawCue

_SAME_PLACE = 5  # script pixels; a shadow or a glow is drawn this near
_ADJOINS = 1.0  # seconds
_WIDTHS = dict.fromkeys("iIjl.,'!", 0.45) | dict.fromkeys("frt", 0.6) | dict.fromkeys("mwMW", 1.5)
_SPACE = 0.3  # of a letter's width


class Placed(NamedTuple):
    cue: RawCue
    x: float
    y: float


def assembled(pieces: Iterable[Placed]) -> Iterator[RawCue]:
    """One cue for the pieces that share a row at one time, from left to right."""
    rows: dict[int, list[Placed]] = defaultdict(list)
    row = None
    for piece in sorted(pieces, key=lambda piece: piece.y):
        row = round(piece.y) if row is None or piece.y - row > 2 * _SAME_PLACE else row
        rows[row].append(piece)
    for found in rows.values():
        for line in _lines(found):
            start, end = min(each.cue.start for each in line), max(each.cue.end for each in line)
            yield RawCue(start, end, _spelt(sorted(line, key=lambda piece: piece.x)))


def _lines(row: list[Placed]) -> Iterator[list[Placed]]:
    """A line ends at a pause, or when other words take a place in it."""
    line: dict[int, Placed] = {}
    end = 0.0
    for piece in sorted(row, key=lambda piece: piece.cue.start):
        place = round(piece.x)
        near = [at for at in range(place - _SAME_PLACE, place + _SAME_PLACE + 1) if at in line]
        twin = next((at for at in near if line[at].cue.text == piece.cue.text), None)
        is_replaced = twin is None and any(at == place or line[at].cue.end <= piece.cue.start for at in near)
        starts_over = twin is None and piece.cue.start >= end and line and place < max(line)
        if line and (is_replaced or starts_over or piece.cue.start > end + _ADJOINS):
            yield list(line.values())
            line, twin = {}, None
        end = max(end, piece.cue.end) if line else piece.cue.end
        if twin is None:
            line[place] = piece
        else:
            line[twin] = line[twin]._replace(cue=line[twin].cue._replace(end=end))
    if line:
        yield list(line.values())


def _spelt(line: list[Placed]) -> str:
    """A space goes where a step is longer than its letters need, by the font and anchor that fit best."""
    texts = [piece.cue.text.strip() for piece in line]
    steps = [after.x - before.x for before, after in pairwise(line)]
    if len(line) < 3 or any(" " in text for text in texts):
        return " ".join(texts)
    guesses = []
    for table in ({}, _WIDTHS):
        widths = [sum(table.get(letter, 1.0) for letter in text) for text in texts]
        for needs in (widths[:-1], [(a + b) / 2 for a, b in pairwise(widths)]):
            space, pairs = 0.5 if table else 1.0, list(zip(steps, needs, strict=True))
            for usual in (0, space):  # most pieces touch, or most are words
                unit = sorted(step / (need + usual) for step, need in pairs)[len(steps) // 4]
                spare = [step / unit - need for step, need in pairs]
                misfit = sum(min(abs(each), abs(each - space)) for each in spare)
                guesses.append((round(misfit, 3), spare))
    spaces = [each > _SPACE for each in min(guesses)[1]]
    if not any(spaces) and max(map(len, texts)) > 1:  # evenly spaced words look the same
        return " ".join(texts)
    return texts[0] + "".join(" " * space + text for space, text in zip(spaces, texts[1:], strict=True))
