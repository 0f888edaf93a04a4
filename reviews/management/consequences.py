"""What a change of policy would do to cases and videos, for the terminal."""

from collections.abc import Iterable, Iterator

from moderation.lib.timecode import timecode
from reviews.insights.consequences import Consequences, Tally
from reviews.management.progress import progress_bar


def count_with_progress(tally: Tally) -> Consequences:
    count = tally.step()
    if not count.is_finished:
        with progress_bar() as progress:
            bar = progress.add_task("Counting", total=count.total, completed=count.checked)
            while not tally.step(count).is_finished:
                progress.update(bar, completed=count.checked)
    return count


def in_words(count: Consequences, new_terms: Iterable[str]) -> Iterator[str]:
    yield f"Judged again, {count.changed:,} of {count.checked:,} submissions would change verdict:"
    yield f"  {_so_many(count.opened, 'case')} would open now, and {count.closed:,} would close"
    yield f"  open cases would go from {count.cases_now:,} to {count.cases_then:,}"
    yield f"  {_so_many(count.hidden, 'live video')} would be hidden, and {count.shown:,} shown again"
    if count.kept:
        yield f"  {_so_many(count.kept, 'case')} would stay open, being worked on, reported or with seniors"
    for term, matches, examples in count.terms.rows(new_terms):
        yield f"The new term “{term}” is in {_so_many(matches, 'submission')}{':' if examples else '.'}"
        for each in examples:
            when = "" if each.second is None else f" at {timecode(each.second)}"
            words = f"{each.before}[{each.marked}]{each.after}"
            yield f"  submission {each.submission_id}, {each.where}{when}: {words}"


def _so_many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
