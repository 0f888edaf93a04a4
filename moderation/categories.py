"""What can be wrong with content, and where in the content it was found."""

import re
from enum import StrEnum

from moderation.errors import InputError


class Category(StrEnum):
    SEXUAL = "sexual"
    VIOLENCE = "violence"
    WEAPONS = "weapons"
    HATE = "hate"
    HARASSMENT = "harassment"
    SELF_HARM = "self_harm"
    ILLEGAL = "illegal"
    SPAM = "spam"
    AI_GENERATED = "ai_generated"
    DEEPFAKE = "deepfake"
    MISINFORMATION = "misinformation"
    CHILD_SAFETY = "child_safety"

    @property
    def label(self) -> str:
        return _LABELS.get(self, self.replace("_", " ").capitalize())


class Source(StrEnum):
    FRAME = "frame"
    SCREEN_TEXT = "screen_text"
    SPEECH = "speech"
    HASH = "hash"
    LISTING = "listing"

    @property
    def label(self) -> str:
        return _LABELS[self]


_LABELS: dict[str, str] = {
    Category.SELF_HARM: "Self-harm",
    Category.AI_GENERATED: "AI-generated",
    Source.FRAME: "picture",
    Source.SCREEN_TEXT: "on-screen text",
    Source.SPEECH: "speech",
    Source.HASH: "known content",
    Source.LISTING: "listing",
}

_SYNONYMS = {
    Category.SEXUAL: "nudity nude nsfw adult adultcontent sexualcontent porn pornography",
    Category.VIOLENCE: "violent gore graphicviolence threat threats",
    Category.WEAPONS: "weapon gun guns firearm firearms",
    Category.HATE: "hatespeech hateful",
    Category.HARASSMENT: "bullying cyberbullying",
    Category.SELF_HARM: "suicide selfinjury",
    Category.ILLEGAL: "illegalactivity illegalactivities illicit drugs",
    Category.SPAM: "scam scams",
    Category.AI_GENERATED: "ai synthetic",
    Category.DEEPFAKE: "deepfakes",
    Category.MISINFORMATION: "disinformation misinfo",
    Category.CHILD_SAFETY: "csam childabuse childexploitation",
}
_BY_SPELLING = {
    spelling: category
    for category, synonyms in _SYNONYMS.items()
    for spelling in (category.replace("_", ""), *synonyms.split())
}

CATEGORY_CHOICES = [(category.value, category.label) for category in Category]


def parse_category(typed: str) -> Category:
    """Read a category as people type it: `Hate Speech`, `self-harm`, `Nudity`."""
    try:
        return _BY_SPELLING[re.sub(r"[\W_]+", "", typed.casefold())]
    except KeyError:
        raise InputError(f"unknown category {typed.strip()!r}; use one of {', '.join(Category)}") from None
