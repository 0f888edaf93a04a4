"""Thumbnails and caption files that are named and not sent: the rows that wait for their content."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from urllib.parse import unquote

from django.db.models import QuerySet

from moderation.errors import InputError
from moderation.intake.allowlist import check_allowed
from moderation.intake.listing import storable
from moderation.lib.safe_http import parse_url
from moderation.media.sniff import is_picture_name
from moderation.models import CaptionFile, Submission

LONGEST_ADDRESS = 4000
_MOST_LINKS = 50


@dataclass(frozen=True)
class Links:
    """Their addresses, as written. `None` leaves those of its kind that a submission has as they are."""

    thumbnails: tuple[str, ...] | None = None
    captions: tuple[str, ...] | None = None

    def __bool__(self) -> bool:
        return self.thumbnails is not None or self.captions is not None

    @property
    def addresses(self) -> tuple[str, ...]:
        return *(self.thumbnails or ()), *(self.captions or ())

    def covers(self, file: CaptionFile) -> bool:
        return (self.thumbnails if is_picture_name(file.name) else self.captions) is not None


NO_LINKS = Links()


def check_link(address: str) -> None:
    """Raise `InputError` for an address that may not be fetched."""
    if len(address) > LONGEST_ADDRESS:
        raise InputError(f"the URL is over {LONGEST_ADDRESS:,} characters")
    if "://" not in address:
        raise InputError(f"“{address[:100]}” is not a URL")
    check_allowed(parse_url(address))


def check_link_count(links: Links) -> None:
    if (named := len(links.addresses)) > _MOST_LINKS:
        raise InputError(f"it names {named} thumbnails and caption files; the limit is {_MOST_LINKS}")


def linked_files(submission: Submission) -> QuerySet[CaptionFile]:
    return submission.caption_files.exclude(address="")


def has_other_links(submission: Submission, links: Links) -> bool:
    stored = filter(links.covers, linked_files(submission).defer("content")) if links else ()
    return {(is_picture_name(file.name), file.address) for file in stored} != set(_wanted(links))


def order_links(submission: Submission, links: Links) -> None:
    """Have the files fetched before the submission is judged. One that it has already is read again."""
    if not links:
        return
    wanted, files = _wanted(links), list(submission.caption_files.defer("content"))
    stored = {
        (is_picture_name(file.name), file.address): file.pk
        for file in files
        if file.address and links.covers(file)
    }
    kept, dropped = (
        [pk for key, pk in stored.items() if (key in wanted) == stays] for stays in (True, False)
    )
    CaptionFile.objects.filter(pk__in=kept).update(is_due=True)
    CaptionFile.objects.filter(pk__in=dropped).update(submission=None)  # the earlier revisions keep them
    taken = {file.name for file in files if file.pk not in dropped}
    for is_thumbnail, address in (key for key in wanted if key not in stored):
        name = next(name for name in _names(address, is_thumbnail) if name not in taken)
        taken.add(name)
        submission.caption_files.create(name=name, content=b"", address=address, is_due=True)


def _wanted(links: Links) -> list[tuple[bool, str]]:
    kinds = ((True, links.thumbnails), (False, links.captions))
    return list(dict.fromkeys((is_thumbnail, each) for is_thumbnail, given in kinds for each in given or ()))


def _names(address: str, is_thumbnail: bool) -> Iterator[str]:
    """Names for the file, whose suffix is what tells a thumbnail from captions. None holds the URL's query."""
    last = address.partition("#")[0].partition("?")[0].rstrip("/").rpartition("/")[2]
    name = str(storable(unquote(last).replace("/", " ")))[-200:] or "file"
    if is_picture_name(name) != is_thumbnail:
        name += ".image" if is_thumbnail else ".txt"
    yield name
    yield from (f"{number}-{name}" for number in count(2))
