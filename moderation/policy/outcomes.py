"""The words for what machines conclude and people decide. Each runs from mildest to strictest."""

from enum import StrEnum


class _Ranked(StrEnum):
    @property
    def rank(self) -> int:
        return list(type(self)).index(self)

    @property
    def label(self) -> str:
        return self.replace("_", " ").capitalize()

    @classmethod
    def choices(cls) -> list[tuple[str, str]]:
        return [(member.value, member.label) for member in cls]


class Verdict(_Ranked):
    SAFE = "safe"
    REVIEW = "review"
    QUARANTINE = "quarantine"


class Outcome(_Ranked):
    ALLOW = "allow"
    WARNING = "warning"
    AGE_RESTRICT = "age_restrict"
    REMOVE = "remove"

    @property
    def label(self) -> str:
        return "Allow with label" if self is Outcome.WARNING else super().label


class Action(_Ranked):
    AGE_RESTRICT = "age_restrict"
    REMOVE = "remove"
    WARNING = "warning"
    STRIKE = "strike"


class AgeRating(_Ranked):
    NONE = "none"
    TEEN = "13+"
    ADULT = "18+"
