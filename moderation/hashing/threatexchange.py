"""What Meta's `threatexchange` command prints: `hash`, and `dataset` as lines or as CSV."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from moderation.hashing.list_values import HEX_RUN
from moderation.lib.spreadsheets import read_table

CONFIRMED = "POSITIVE_CLASS"
DOUBTS = {
    "NEGATIVE_CLASS": "a known false positive",
    "DISPUTED": "which some members call a false positive",
    "INVESTIGATION_SEED": "a lead that nobody has verified",
}

_COLUMNS = dict.fromkeys(("signal_type", "signal_str", "collab", "category", "tags"), ())
_HEADER = re.compile(r"\bsignal[_ ]?str\b", re.IGNORECASE)
_OPINION = re.compile(rf"\b(?:{'|'.join((CONFIRMED, *DOUBTS))})\b")
_FRAMES = re.compile(r'\[ *"+[0-9a-fA-F]{64},[^\[\]\n]*\]')
_LINE = re.compile(
    r"(?P<rotation>(?:ORIGINAL|ROTATE\d+|FLIP\w+) )?"
    r'(?:"?(?P<kind>[a-zA-Z]\w{1,20})"?[\s,;]+)?'
    r'"?(?P<value>\[[^\[\]]*\]|[0-9a-fA-F]{16,}\b)"?[\s,;]*(?P<note>.*)'
)


class Signal(NamedTuple):
    line: int
    kind: str = ""  # such as pdq, video_md5 or vpdq; empty where only one kind was printed
    value: str = ""  # a hash, or a video's frames as a JSON array
    note: str = ""
    problem: str | None = None  # why it must be left out


def is_signal_table(heading: str) -> bool:
    return bool(_HEADER.search(heading))


def has_signal_lines(lines: list[str]) -> bool:
    """Whether the lines say more than a plain list of hashes or one video's frames can."""
    found = list(filter(None, map(_LINE.fullmatch, lines)))
    videos = [each for each in found if each["value"].startswith("[")]
    return (
        len(videos) > 1
        or any(each["kind"] for each in videos)
        or any(each["rotation"] for each in found)
        or any(_OPINION.search(line) and HEX_RUN.search(line) for line in lines)
    )


def read_signal_table(text: str) -> Iterator[Signal]:
    videos: dict[str, str] = {}

    def set_aside(frames: re.Match[str]) -> str:  # a film's frames are too long for a CSV cell
        videos[name := f"[{len(videos)}]"] = _unquoted(frames[0])
        return name

    for row in read_table(_FRAMES.sub(set_aside, text).encode(), _COLUMNS, ("signal_str", "category")):
        kind, value, collab, opinion, tags = (row.values[name] for name in _COLUMNS)
        note = " ".join(filter(None, (collab, tags)))
        yield Signal(row.line, kind, videos.get(value, value), note, row.problem or doubt_about(opinion))


def read_signal_lines(lines: list[str], skip: int) -> Iterator[Signal]:
    for number, line in enumerate(lines[skip:], skip + 1):
        if not line or line.startswith("#"):
            continue
        if found := _LINE.fullmatch(line):
            doubt = next(filter(None, map(doubt_about, _OPINION.findall(found["note"]))), None)
            kind, value = found["kind"] or "", _unquoted(found["value"])
            yield Signal(number, "vpdq" if value.startswith("[") else kind, value, found["note"], doubt)
        else:
            yield Signal(number, problem=f"{line[:70]!r} is not a hash")


def doubt_about(opinion: str) -> str | None:
    """Why a hash with this opinion on it must not be banned. Only a confirmed one may be."""
    if (name := opinion.upper()) == CONFIRMED:
        return None
    return f"it is marked {name}, {DOUBTS[name]}" if name in DOUBTS else f"it is not marked {CONFIRMED}"


def _unquoted(frames: str) -> str:
    return frames.replace('""', '"')
