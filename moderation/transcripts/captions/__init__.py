"""Caption files: WebVTT, SubRip, ASS, TTML and more. Words that a viewer could see are never dropped."""

from moderation.transcripts.captions.files import is_caption_file, read_captions
from moderation.transcripts.captions.sidecars import find_sidecars

__all__ = ["find_sidecars", "is_caption_file", "read_captions"]
