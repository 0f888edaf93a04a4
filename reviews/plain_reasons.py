"""A verdict's reasons in a moderator's words. The API gives them as they are stored."""

import re
from collections.abc import Iterable

from moderation.categories import Category, Source
from moderation.models import FlaggedRange, Submission
from moderation.policy.flags import Flag
from moderation.policy.outcomes import Verdict

_CONTENT = {
    Source.FRAME: "the pictures",
    Source.SCREEN_TEXT: "the text on screen",
    Source.SPEECH: "the speech or captions",
    Source.LISTING: "the title and description",
}
_SOURCES = {source.label: source for source in _CONTENT}
_IN_PICTURES: dict[str, str] = {Category.SEXUAL: "nudity", Category.VIOLENCE: "gore"}
_LACKING = re.compile(rf"([a-z_]+(?:, [a-z_]+)*) not assessed in ({'|'.join(_SOURCES)})")
_GAP = re.compile(rf"({'|'.join(_SOURCES)}) not assessed(.*)", re.DOTALL)


def other_reasons(submission: Submission, flags: Iterable[FlaggedRange]) -> list[str]:
    """Those that its flagged moments do not tell already."""
    told = set(map(_reason_of, flags))
    return [plainly(reason) for reason in submission.reasons if reason not in told]


def plainly(reason: str) -> str:
    if found := _LACKING.fullmatch(reason):
        return unchecked(_SOURCES[found[2]], found[1].split(", "))
    if found := _GAP.fullmatch(reason):
        return f"No model checked {_CONTENT[_SOURCES[found[1]]]}{found[2]}"
    return re.sub(r"(?<=\d) in listing$", " in the title or description", reason)


def unchecked(source: Source, categories: Iterable[str]) -> str:
    """As in `No model checked the pictures for nudity or gore`."""
    names = _IN_PICTURES if source is Source.FRAME else {}
    harms = (
        names.get(each, each.replace("_", " ").replace("sexual", "sexual content")) for each in categories
    )
    return f"No model checked {_CONTENT[source]} for {' or '.join(harms)}"


def _reason_of(row: FlaggedRange) -> str:
    kind = Source(row.source), Verdict(row.verdict)
    return Flag(
        row.start, row.end, row.category, row.score, *kind, row.peak, term=row.term, in_media=row.in_media
    ).reason
