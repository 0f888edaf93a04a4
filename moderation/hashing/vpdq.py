"""vPDQ files, which list one video's frames: lines of `frame,quality,hash,seconds`, or a JSON array."""

import json
import re
from collections.abc import Iterator

from moderation.errors import InputError
from moderation.hashing import list_values
from moderation.hashing.fingerprint import Fingerprint, FrameHash, Trait
from moderation.lib.spreadsheets import split_line

_NUMBER = r"""[ "]*\d[\d.,]{0,12}?[ "]*"""
_LINE = re.compile(rf"""^{_NUMBER}([,;\t|]){_NUMBER}\1[ "]*[0-9a-fA-F]{{64}}[ "]*\1""", re.MULTILINE)
_COMMENT = re.compile(r"^[ \t]*(#|//).*", re.MULTILINE)


def is_vpdq(text: str) -> bool:
    return bool(re.match(r'\s*\[\s*("|\]|$)', _COMMENT.sub("", text)) or _LINE.search(text))


def read_vpdq(text: str) -> tuple[Fingerprint, list[str]]:
    """The fingerprint, and what is wrong with the lines left out."""
    frames, problems = [], []
    for place, fields in _fields(text):
        try:
            if len(fields) != 3:
                raise InputError("expected a hash, its quality and its time")
            time = list_values.seconds(fields[2])
            frames.append(
                FrameHash(time, time, list_values.digest(fields[0], "pdq"), list_values.quality(fields[1]))
            )
        except InputError as error:
            problems.append(f"{place}: {error}")
    return Fingerprint.from_hashes(with_ends(frames)), problems


def write_vpdq(fingerprint: Fingerprint, as_json: bool = False) -> bytes:
    """The hashes that other tools compute too. A frame that stays on screen is repeated every second."""
    frames = [
        (frame.pdq, frame.quality, f"{frame.start + second:.3f}")
        for frame in fingerprint.hashes()
        if not frame.traits & (Trait.CROPPED | Trait.VARIANT)
        for second in range(max(1, round(frame.end - frame.start)))
    ]
    if as_json:
        return json.dumps([f"{pdq},{quality},{time}" for pdq, quality, time in frames]).encode()
    return "".join(f"{n},{quality},{pdq},{time}\n" for n, (pdq, quality, time) in enumerate(frames)).encode()


def with_ends(frames: list[FrameHash]) -> list[FrameHash]:
    """Give an end to each frame that has none: the next one's start. The last lasts as its neighbour did."""
    times = sorted({frame.start for frame in frames})
    if len(times) < 2:
        return frames
    ends = dict(zip(times, [*times[1:], 2 * times[-1] - times[-2]], strict=True))
    return [frame if frame.end > frame.start else frame._replace(end=ends[frame.start]) for frame in frames]


def _fields(text: str) -> Iterator[tuple[str, list[str]]]:
    """Where each frame is in the file, and its hash, quality and time."""
    text = _COMMENT.sub("", text)
    if first := _LINE.search(text):
        headings = text.count("\n", 0, first.start())
        for number, line in enumerate(text.split("\n"), 1):
            fields, _ = split_line(line.strip().rstrip(first[1]), first[1])
            is_frame = (
                number > headings or re.match(rf"{_NUMBER}[,;\t|]", line) or list_values.HEX_RUN.search(line)
            )
            if is_frame and line.strip(f' \t"{first[1]}'):
                yield f"line {number}", [fields[2], fields[1], fields[3]] if len(fields) == 4 else []
        return
    try:
        items = json.loads(re.sub(r",\s*\]$", "]", text.rstrip()))
    except (ValueError, RecursionError) as error:
        raise InputError(f"it starts like a vPDQ list in JSON, but is not valid JSON: {error}") from None
    for number, item in enumerate(items, 1):
        yield f"item {number}", [field.strip() for field in str(item).split(",")]
