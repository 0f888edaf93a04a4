"""What it costs to match a new hash list against stored media, at two sizes of library.

python -m tests.benchmarks.library [10000 100000]

Each asset has stored hashes and no media file, so nothing can be decoded.
"""

import os
import sys
import time

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
django.setup()

from django.conf import settings  # noqa: E402
from django.core.management import call_command  # noqa: E402

from moderation.hashing.lists import ListedItem  # noqa: E402
from moderation.judgement import library_match  # noqa: E402
from moderation.models import Analysis, LibraryMatch, Submission  # noqa: E402
from moderation.store import assets  # noqa: E402
from reviews.administration.bank import add_items  # noqa: E402
from tests.support import factories  # noqa: E402
from tests.support.copies_in_sql import copy  # noqa: E402
from tests.support.fingerprints import random_fingerprint  # noqa: E402

SIZES = [int(size) for size in sys.argv[1:]] or [10_000, 100_000]
FIRST_ID = 1000  # copies start here, clear of the originals
LISTED, PRESENT = 1000, 20  # entries in a list, and those of them that are in the library
FOLDER = settings.MEDIA_ROOT / "hashes"


def grow(submission, first, last):
    for number in range(first, last):
        (FOLDER / str(number)).write_bytes(random_fingerprint(number).to_bytes())
    copy(submission.asset, first, last, id="n", sha256="'copy ' || n", md5="'copy ' || n")
    copy(submission.analysis, first, last, id="n", asset_id="n", fingerprint="'hashes/' || n")
    copy(submission, first, last, id="n", asset_id="n", analysis_id="n")


def cpu_seconds(act):
    started = time.process_time()
    act()
    return time.process_time() - started


def match():
    while LibraryMatch.objects.get().is_running:
        library_match.take_turn(sends_next=False)


def read_hashes():
    for analysis in Analysis.objects.exclude(fingerprint="").only("fingerprint").iterator():
        library_match.bank.stored_fingerprint(analysis)


def main():
    call_command("migrate", verbosity=0)
    call_command("createcachetable")
    factories.use_policy()
    FOLDER.mkdir(parents=True)
    submission = factories.judged()
    assets.purge(submission.asset)
    reached = FIRST_ID
    for size in SIZES:
        first, reached = reached, FIRST_ID + size
        grow(factories.fresh(submission), first, reached)
        present = range(first, reached, (reached - first) // PRESENT)[:PRESENT]
        absent = range(size * 10_000, size * 10_000 + LISTED - PRESENT)
        items = [ListedItem("hate", fingerprint=random_fingerprint(seed)) for seed in (*present, *absent)]
        add_items(items, "list", "benchmark")
        matching, reading = cpu_seconds(match), cpu_seconds(read_hashes)
        found = Submission.objects.filter(pk__gte=first, visibility="blocked").values_list("pk", flat=True)
        print(
            f"{size:>9,} assets: {matching:6.1f} s, {matching / reading:.1f} × reading their hashes; "
            f"{len(set(found) & set(present))} of {PRESENT} found, {len(set(found) - set(present))} wrongly",
            flush=True,
        )


if __name__ == "__main__":
    main()
