"""A result for people to read in a terminal."""

import math
import re
from collections.abc import Iterable, Iterator

from rich.text import Text

from moderation.categories import Source
from moderation.judgement.result_document import Document
from moderation.lib.timecode import timecode

_WIDTH = 60
_BARS = "▁▂▃▄▅▆▇█"
_UNASSESSED = "?"
_COLOURS = {"safe": "green", "review": "yellow", "quarantine": "red"}


def printable(text: str) -> str:
    """Put text on one line, with no control character that a terminal would obey."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]+", " ", text)


def verdict_label(verdict: str) -> Text:
    return Text(verdict.upper(), f"bold {_COLOURS[verdict]}")


def summarise(result: Document) -> Iterator[Text]:
    yield Text.assemble((printable(result["file"]), "bold"), "  ", verdict_label(result["verdict"]))
    yield Text(f"  {', '.join(_facts(result))}", "dim")
    for reason in result["reasons"]:
        yield Text(f"  • {printable(reason)}")
    yield from _timeline(result)
    for flagged in result["flagged_ranges"]:
        span = f"{timecode(flagged['start'])}–{timecode(math.ceil(flagged['end']))}"
        words = f"  “{printable(flagged['text'])}”" if flagged["text"] else ""
        yield Text(
            f"  {span:<11} {flagged['category']} {flagged['score']:.2f}, {Source(flagged['source']).label}{words}"
        )
    for each in result.get("second_opinions", ()):
        said = each["error"] or f"{each['answer']}: {each['reason']}"
        about = f"{each['category']} {each['score']:.2f} at {timecode(each['start'])}"
        yield Text(f"  second opinion on {about}, {printable(said)}", "dim")
    yield Text()


def _facts(result: Document) -> Iterator[str]:
    media, transcript, coverage = result["media"], result["transcript"], result["coverage"]
    if media["duration"]:
        yield timecode(round(media["duration"]))
    if media["width"]:
        yield f"{media['width']}×{media['height']}"
    if coverage["frames_sampled"]:
        yield f"{coverage['frames_scored']} of {coverage['frames_sampled']} frames scored"
    language = f" ({transcript['language']})" if transcript["language"] else ""
    yield f"transcript from {transcript['source']}{language}" if transcript["source"] else "no transcript"


def _timeline(result: Document) -> Iterator[Text]:
    cues, frames = result["transcript"]["cues"], result["thumbnail_scores"]
    length = result["media"]["duration"] or max((cue["end"] for cue in cues), default=0)
    if not length:
        return
    gaps = result["coverage"]["gaps"]
    ends = [frame["time"] for frame in frames[1:]] + [length]
    pictures = [(frame["time"], end, _bar(frame["scores"])) for frame, end in zip(frames, ends, strict=False)]
    lanes = {
        "picture": [*pictures, *_marks((gap for gap in gaps if gap["source"] == Source.FRAME), _UNASSESSED)],
        "speech": [
            *_marks(cues, "─"),
            *_marks((gap for gap in gaps if gap["source"] == Source.SPEECH), _UNASSESSED),
        ],
        "flagged": _marks(result["flagged_ranges"], "█"),
    }
    for name, marks in lanes.items():
        if marks:
            yield Text.assemble(
                f"  {name:<8}|", (_draw(marks, length), "red" if name == "flagged" else ""), "|"
            )
    yield Text(f"{'':11}0:00{timecode(round(length)):>{_WIDTH - 4}}", "dim")


def _bar(scores: dict[str, float]) -> str:
    return _BARS[min(int(max(scores.values()) * len(_BARS)), len(_BARS) - 1)] if scores else _UNASSESSED


def _marks(spans: Iterable[Document], symbol: str) -> list[tuple[float, float, str]]:
    return [(span["start"], span["end"], symbol) for span in spans]


def _draw(marks: Iterable[tuple[float, float, str]], length: float) -> str:
    weight = f" ─{_BARS}{_UNASSESSED}".index
    cells = [" "] * _WIDTH
    for start, end, symbol in marks:
        first = min(int(start / length * _WIDTH), _WIDTH - 1)
        for cell in range(first, min(max(math.ceil(end / length * _WIDTH), first + 1), _WIDTH)):
            cells[cell] = max(cells[cell], symbol, key=weight)
    return "".join(cells)
