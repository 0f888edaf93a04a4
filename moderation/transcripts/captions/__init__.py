"""Caption files: WebVTT, SubRip, SBV, ASS, SSA and TTML. Words that a viewer could see are never dropped."""

from moderation.transcripts.captions.files import find_sidecars, is_caption_file, read_captions

__all__ = ["find_sidecars", "is_caption_file", "read_captions"]
