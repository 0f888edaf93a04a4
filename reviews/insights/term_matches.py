"""Where a policy's new terms occur in the library: in how many submissions, with a few examples."""

from collections.abc import Collection, Iterable

from pydantic import BaseModel

from moderation.categories import Source
from moderation.models import Submission
from moderation.policy.flags import Flag

EXAMPLES_EACH = 3
MOST_TERMS_SHOWN = 20
_CONTEXT = 50  # characters on each side
_LONGEST_MARK = 200


class Example(BaseModel):
    submission_id: int
    title: str
    where: str
    second: float | None  # `None` in the listing's text or thumbnail
    before: str
    marked: str
    after: str


class TermMatches(BaseModel):
    counts: dict[str, int] = {}  # of submissions, by term
    examples: dict[str, list[Example]] = {}

    def add(self, submission: Submission, flags: Iterable[Flag], terms: Collection[str]) -> None:
        firsts: dict[str, Flag] = {}
        for flag in flags:
            if flag.term in terms:
                firsts.setdefault(flag.term, flag)
        for term, flag in firsts.items():
            self.counts[term] = self.counts.get(term, 0) + 1
            has_room = term in self.examples or len(self.examples) < MOST_TERMS_SHOWN
            if has_room and not submission.is_on_legal_hold and len(self.of(term)) < EXAMPLES_EACH:
                self.examples.setdefault(term, []).append(_example(submission, flag))

    def of(self, term: str) -> list[Example]:
        return self.examples.get(term, [])

    def rows(self, terms: Iterable[str]) -> list[tuple[str, int, list[Example]]]:
        """Each term with its count and examples, the commonest first."""
        rows = [(term, self.counts.get(term, 0), self.of(term)) for term in terms]
        return sorted(rows, key=lambda row: -row[1])


def _example(submission: Submission, flag: Flag) -> Example:
    (start, end), text = flag.highlights[0], flag.text
    end = min(end, start + _LONGEST_MARK)
    is_timed = flag.source is not Source.LISTING and not flag.is_in_thumbnail
    return Example(
        submission_id=submission.pk,
        title=str(submission)[:60],
        where=_place(flag),
        second=flag.peak if is_timed else None,
        before="…" * (start > _CONTEXT) + text[max(start - _CONTEXT, 0) : start],
        marked=text[start:end],
        after=text[end : end + _CONTEXT] + "…" * (end + _CONTEXT < len(text)),
    )


def _place(flag: Flag) -> str:
    if flag.is_in_thumbnail:
        return "thumbnail"
    if flag.source is Source.LISTING:
        return "title or description"
    return flag.source.label if flag.in_media else "captions"
