"""Tell the format of a caption file from its content, and read it."""

import re
from collections.abc import Iterable
from itertools import chain, islice
from pathlib import Path, PurePath

from moderation.errors import InputError
from moderation.evidence import Transcript
from moderation.lib.options import Limits
from moderation.lib.text_encoding import decode_text
from moderation.transcripts.captions import blocks, rarer_formats, substation, ttml
from moderation.transcripts.cues import MAX_CHARACTERS, RawCue, tidy_cues
from moderation.transcripts.languages import language_code

SUFFIXES = {
    *(".vtt", ".webvtt", ".srt", ".sbv", ".ass", ".ssa", ".ttml", ".ttml2", ".dfxp", ".itt", ".tt"),
    *(".smi", ".sami", ".sub", ".mpl", ".lrc", ".scc", ".srv1", ".srv2", ".srv3", ".ytt", ".json3"),
    *(".sup", ".stl", ".mcc", ".cap", ".usf", ".jss", ".rt", ".pjs", ".aqt", ".mks"),  # these cannot be read
}
_FORMATS = "WebVTT, SRT, SBV, ASS, SSA, TTML, SAMI, MicroDVD, MPL2, LRC, SCC and YouTube's"
_TRACK_KINDS = {"sdh", "cc", "forced", "default", "auto", "orig"}
_HEAD_BYTES = 16_384
_DEFAULT_LIMITS = Limits()
_STATED_LANGUAGE = re.compile(r"^Language: *([\w-]+)|<tt\b[^<>]*xml:lang=[\"']([\w-]+)", re.MULTILINE)


def read_captions(
    data: bytes, name: str = "", *, language: str | None = None, limits: Limits = _DEFAULT_LIMITS
) -> Transcript:
    """Read a caption file, or raise `InputError`. A language in the name or the file outranks `language`."""
    if len(data) > limits.max_caption_bytes:
        raise InputError(f"the caption file is over the limit of {limits.max_caption_bytes:,} bytes")
    language = _language_in_name(name) or language_code(language or "")
    text = decode_text(data, language).strip()
    if not text:
        raise InputError("the caption file is empty")
    cues = _parse(text, name)
    if cues is None:
        raise InputError(f"no timed captions found; the formats read are {_FORMATS}")
    found = list(islice(cues, limits.max_cues + 1))
    if len(found) > limits.max_cues:
        raise InputError(f"the caption file has more than the limit of {limits.max_cues:,} cues")
    if sum(len(cue.text) for cue in found) > MAX_CHARACTERS:
        raise InputError(f"the captions hold more than the limit of {MAX_CHARACTERS:,} characters")
    if stated := _STATED_LANGUAGE.search(text[:2000]):
        language = language_code(stated[1] or stated[2]) or language
    return Transcript("captions", tidy_cues(found), language, label=name)


def is_caption_file(path: Path) -> bool:
    """Whether to read the file as captions, not as media: by its content, or by its suffix if it is text."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        text = decode_text(head).strip()
    except (OSError, InputError):
        return False
    if path.suffix.lower() in SUFFIXES:
        return True
    # Uncompressed media can pass for text, and media can hold a caption track.
    return not re.search("[\x01-\x08]", text[:200]) and _parse(text, path.name) is not None


def _language_in_name(name: str) -> str | None:
    tags = [tag for tag in PurePath(name).stem.casefold().split(".")[1:] if tag not in _TRACK_KINDS]
    code = language_code(tags[-1]) if tags else None
    return code if code and len(code) == 2 else None  # many short words are also three-letter codes


def _parse(text: str, name: str) -> Iterable[RawCue] | None:
    """The cues, read lazily, or None if the text is in no caption format."""
    if text[:6].upper() == "WEBVTT":
        return blocks.parse(text, webvtt=True)
    if ttml.recognises(text):
        return ttml.parse(text)
    timed = blocks.parse(text, webvtt=name.lower().endswith("vtt")) if blocks.recognises(text) else None
    other = substation.parse if substation.recognises(text) else rarer_formats.parser_for(text)
    if other is None:
        return timed
    # A file that is both could show either set of words, depending on the player.
    return chain(other(text), timed or ())
