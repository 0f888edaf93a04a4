"""The caption files that come with a listing."""

from collections.abc import Iterable

from django.conf import settings

from moderation.errors import InputError
from moderation.evidence import Transcript
from moderation.policy.rules import Rules
from moderation.transcripts.captions import read_captions

NamedBytes = tuple[str, bytes]


def read_caption_files(
    files: Iterable[NamedBytes], language: str | None
) -> tuple[list[Transcript], list[str]]:
    """The files that can be read, and a sentence about each that cannot."""
    transcripts, problems = [], []
    for name, content in files:
        try:
            transcripts.append(
                read_captions(content, name, language=language, limits=settings.REELCHECK_LIMITS)
            )
        except InputError as error:
            problems.append(f"the captions in {name} could not be read: {error}")
    return transcripts, problems


def captions_replace_speech(captions: Iterable[Transcript], rules: Rules) -> bool:
    return rules.speech.trust_captions and any(transcript.cues for transcript in captions)
