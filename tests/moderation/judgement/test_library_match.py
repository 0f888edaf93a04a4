"""New entries in the bank are found in stored media, by stored hashes alone."""

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import call_command

from moderation.hashing.lists import ListedItem
from moderation.judgement import library_match
from moderation.models import Analysis, BankEntry, LibraryMatch
from moderation.store import assets
from reviews.administration.bank import add_items
from tests.support.factories import judged, visibility
from tests.support.fingerprints import random_fingerprint

pytestmark = pytest.mark.usefixtures("desk")


@pytest.fixture
def library(monkeypatch):
    """Seven live videos, whose files are gone, so nothing can be decoded. A turn is one batch of two."""
    monkeypatch.setattr(library_match, "BATCH", 2)
    monkeypatch.setattr(library_match, "TURN_SECONDS", 0)
    submissions = [judged() for _ in range(7)]
    for seed, each in enumerate(submissions):
        name = default_storage.save("fingerprint/test", ContentFile(random_fingerprint(seed).to_bytes()))
        Analysis.objects.filter(pk=each.analysis_id).update(fingerprint=name)
        assets.purge(each.asset)
    return submissions


def add(*seeds):
    add_items([ListedItem("hate", fingerprint=random_fingerprint(seed)) for seed in seeds], "list", "tests")


def finish():
    while LibraryMatch.objects.get().is_running:
        library_match.take_turn(sends_next=False)
    return LibraryMatch.objects.get()


def blocked(library):
    return [place for place, each in enumerate(library) if visibility(each) == "blocked"]


def test_copies_are_found_with_progress_on_the_way(library):
    add(1, 6, 99)
    library_match.take_turn(sends_next=False)
    run = LibraryMatch.objects.get()
    assert (run.done, run.total, run.matched, blocked(library)) == (2, 7, 1, [1])
    run = finish()
    assert (run.done, run.matched, blocked(library), library[6].cases.open().count()) == (7, 2, [1, 6], 1)


def test_it_resumes_after_a_crash_without_starting_again(library, monkeypatch):
    add(0, 5)
    library_match.take_turn(sends_next=False)
    read, real = [], library_match._fingerprints
    monkeypatch.setattr(library_match, "_fingerprints", lambda batch: 1 / 0)
    library_match.take_turn(sends_next=False)
    assert (LibraryMatch.objects.get().status, blocked(library)) == ("failed", [0])
    monkeypatch.setattr(library_match, "_fingerprints", lambda batch: read.extend(batch) or real(batch))
    call_command("rescan")
    assert (read, blocked(library)) == ([each.asset for each in library[2:]], [0, 5])


def test_an_entry_added_on_the_way_is_looked_for_in_what_was_passed_too(library):
    add(6)
    for _ in range(2):
        library_match.take_turn(sends_next=False)
    add(0)
    assert (finish().done, blocked(library)) == (7, [0, 6])


def test_hashes_that_are_lost_do_not_stop_the_rest(library):
    default_storage.delete(Analysis.objects.get(pk=library[0].analysis_id).fingerprint.name)
    add(1)
    assert (finish().error, blocked(library)) == ("", [1])


def test_rescan_matches_a_bank_that_has_never_been_matched(library, capsys):
    BankEntry.objects.create(category="hate", md5=library[3].asset.md5, status="done")
    library_match.bank._stamp()
    call_command("rescan")
    assert (blocked(library), "1 newly matched" in capsys.readouterr().out) == ([3], True)
