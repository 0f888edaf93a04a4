"""Tell from a file's first bytes that it is not media, without loading a decoder."""

import codecs
import re
from pathlib import Path

from moderation.errors import InputError

HEAD_BYTES = 4096
PICTURE_SUFFIXES = (".jpg", ".jpeg", ".png", ".webp", ".avif", ".heic", ".bmp", ".image")

_SIGNATURES = {
    b"%PDF-": "a PDF document",
    b"PK\x03\x04": "a zip archive",
    b"PK\x05\x06": "a zip archive",
    b"\x1f\x8b\x08": "a gzip archive",
    b"Rar!\x1a\x07": "a RAR archive",
    b"7z\xbc\xaf\x27\x1c": "a 7-Zip archive",
    b"\xfd7zXZ\x00": "an xz archive",
    b"\x7fELF": "a program",
}
_KINDS_OF_TEXT = {
    r"#EXTM3U|ffconcat |\[playlist\]|file ['/]|v=0\s+o=": "a playlist",
    r"(<\?xml[^>]*>\s*)?<(MPD|asx|playlist)\b": "a playlist",
    r"(<\?xml[^>]*>\s*)?<svg\b": "an SVG drawing",
    r"<(?=.*?(!doctype html|html|head|body|script|title)\b)": "a web page",
    r"<": "an XML or HTML document",
    r"\{\s*[\"}]|\[\s*[\[{\"\]]": "JSON text",
    r"version https://git-lfs": "a Git LFS pointer",
}
# These formats open with words, and what follows can look like text too.
_WORDY_MEDIA = (b"YUV4MPEG2", b"#!AMR")
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b\x0e-\x1a\x1c-\x1f]")


def refuse_if_plainly_not_media(head: bytes) -> None:
    """Raise `InputError` if `head`, the first few kilobytes of a file, shows that it is something else."""
    if not head:
        raise InputError("the file is empty")
    if kind := _kind(head[:HEAD_BYTES]):
        advice = "; submit an HLS playlist by its URL" if b"#EXTM3U" in head[:64] else ""
        raise InputError(f"the file is {kind}, not video, audio or a picture{advice}")


def is_text(path: Path) -> bool:
    """Whether the file is words, and no drawing or document in markup."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    return bool(head) and _kind(head) in ("plain text", "JSON text")


def is_picture_name(name: str) -> bool:
    return name.lower().endswith(PICTURE_SUFFIXES)


def is_plainly_not_media(path: Path) -> bool:
    """Whether the file's first bytes show that it is something else.

    One that cannot be read, or is empty, may be a broken video: submitting it will say so.
    """
    try:
        with path.open("rb") as file:
            if head := file.read(HEAD_BYTES):
                refuse_if_plainly_not_media(head)
    except OSError:
        return False
    except InputError:
        return True
    return False


def _kind(head: bytes) -> str | None:
    for signature, kind in _SIGNATURES.items():
        if head.startswith(signature):
            return kind
    text = _as_text(head)
    if text is None:
        return None
    for pattern, kind in _KINDS_OF_TEXT.items():
        if re.match(pattern, text.lstrip(), re.IGNORECASE | re.DOTALL):
            return kind
    return "plain text"


def _as_text(head: bytes) -> str | None:
    if head.startswith(_WORDY_MEDIA):
        return None
    # The little-endian mark is also how an MPEG audio frame can begin, so decoding must be strict.
    wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = codecs.getincrementaldecoder("utf-16" if wide else "utf-8-sig")().decode(head)
    except UnicodeDecodeError:
        text = head.decode("latin-1")
        if not text.lstrip().startswith("<"):
            return None
    return None if _CONTROL_CHARACTERS.search(text) else text
