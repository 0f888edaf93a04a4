"""Filters available in every template."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime

from django import template
from django.utils import timezone
from django.utils.html import escape, format_html
from django.utils.safestring import SafeString, mark_safe

from moderation.categories import Category
from moderation.lib import timecode as timecodes
from moderation.models import FlaggedRange, Submission
from moderation.policy.rules import Rules
from moderation.transcripts.languages import language_name
from reviews.paging import COUNTED_UP_TO
from reviews.plain_reasons import plainly
from reviews.workflow.queries import describe_ruling
from reviews.workflow.rulings import marks_of

register = template.Library()
register.filter("describe", describe_ruling)
register.filter("language", language_name)
register.filter("plainly", plainly)
register.filter("marks", marks_of)

_MINI_WIDTH = 100
_MINI_NARROWEST = 2.5
_MINI_MOST_MARKS = 60
_UNITS = (("d", 86400, 2), ("h", 3600, 1), ("min", 60, 0))  # name, seconds, how many it takes to be used


@register.filter
def timecode(seconds: float | None) -> str:
    return timecodes.timecode(seconds or 0)


@register.filter
def span(item: FlaggedRange) -> str:
    start, end = timecode(item.start), timecode(math.ceil(item.end or 0))
    return start if start == end else f"{start}–{end}"


@register.filter
def distance(moment: datetime) -> str:
    """How far from now, in either direction: `3 h`."""
    seconds = abs((moment - timezone.now()).total_seconds())
    name, length = next((name, length) for name, length, least in _UNITS if seconds >= least * length)
    return f"{max(int(seconds // length), 1)} {name}"


@register.filter
def capped(count: int) -> str:
    return f"{count}+" if count == COUNTED_UP_TO else str(count)


@register.filter
def category_label(category: str) -> str:
    return Category(category).label if category else ""


@register.filter
def guidance(rules: Rules, category: str) -> str:
    return rules.for_category(category).guidance


@register.filter
def highlight(text: str, marks: Iterable[Sequence[int]]) -> SafeString:
    parts, done = [], 0
    for start, end in sorted(map(tuple, marks)):
        if start >= done:
            parts += [escape(text[done:start]), format_html("<mark>{}</mark>", text[start:end])]
            done = end
    return mark_safe("".join([*parts, escape(text[done:])]))


@register.inclusion_tag("parts/mini_timeline.html")
def mini_timeline(submission: Submission) -> dict[str, object]:
    duration = submission.duration
    flags = [flag for flag in submission.flagged_ranges.all() if flag.is_timed] if duration else []
    marks = []
    for flag in sorted(flags, key=lambda flag: flag.score)[-_MINI_MOST_MARKS:]:  # the worst on top
        width = min(max((flag.end - flag.start) / duration * _MINI_WIDTH, _MINI_NARROWEST), _MINI_WIDTH)
        left = min(flag.start / duration * _MINI_WIDTH, _MINI_WIDTH - width)
        marks.append({"left": f"{left:.1f}", "width": f"{width:.1f}", "verdict": flag.verdict})
    return {"duration": duration, "marks": marks, "count": len(flags)}
