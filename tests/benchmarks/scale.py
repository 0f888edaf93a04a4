"""How the desk's pages grow with the database, and whether fifty reviewers can work at once.

python -m tests.benchmarks.scale                                        SQLite
python -m tests.support.services python -m tests.benchmarks.scale       PostgreSQL

A tenth of the submissions have an open case. Rows are copies, made in SQL, of ones that the real code stored.
"""

import os
import statistics
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import django

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
django.setup()

from django.conf import settings  # noqa: E402
from django.core.management import call_command  # noqa: E402
from django.db import connection, transaction  # noqa: E402
from django.test import Client  # noqa: E402
from django.test.utils import CaptureQueriesContext  # noqa: E402

from reviews.models import Case, Decision, Role  # noqa: E402
from tests.support import factories  # noqa: E402
from tests.support.copies_in_sql import copy  # noqa: E402
from tests.support.server import Install, free_port  # noqa: E402
from tests.support.staff import Staff  # noqa: E402

SIZES = [int(size) for size in sys.argv[1:]] or [100_000, 1_000_000]
REQUESTS, REVIEWERS, CASES_EACH = 40, 50, 6
FIRST_ID = 1000  # copies start here, clear of the originals
PLAIN_WORD, RARE_WORD = "holiday", "quince"


def later(column, seconds):
    if connection.vendor == "postgresql":
        return f"{column} + ({seconds}) * interval '1 second'"
    return f"datetime({column}, '+' || ({seconds}) || ' seconds')"


@transaction.atomic
def grow(case, first, last):
    submission, first, last = case.submission, FIRST_ID + first, FIRST_ID + last
    copy(submission, first, last, id="n", title=f"'{PLAIN_WORD} ' || n", uploader="'user' || (n % 50000)")
    rare = f"CASE WHEN n < {FIRST_ID + 200} THEN ' {RARE_WORD}' ELSE '' END"
    words = f"'{PLAIN_WORD} ' || n || {rare}"
    copy(submission.search_entries.first(), first, last, submission_id="n", text=words, tokens=words)
    copy(submission.history.first(), first, last, submission_id="n")
    stage = "CASE WHEN n % 200 = 0 THEN 'senior' ELSE 'first' END"
    priority = later("priority_at", "(n * 37) % 80000")
    copy(
        case,
        first,
        last,
        10,
        id="n",
        submission_id="n",
        stage=stage,
        priority_at=priority,
        assignee_id="CAST(NULL AS bigint)",
    )
    copy(case.findings.first(), first, last, 10, case_id="n")


def measure(client, method, path, before=lambda: None):
    seconds = []
    for _ in range(REQUESTS + 3):
        before()
        started = time.perf_counter()
        with CaptureQueriesContext(connection) as queries:
            assert client.generic(method, path).status_code in (200, 302)
        seconds.append(time.perf_counter() - started)
    return statistics.quantiles(seconds[3:], n=20)[-1] * 1000, len(queries)


def measure_pages(reviewer, video_case):
    def leave_the_last_case():
        reviewer.assignments.all().delete()
        reviewer.cases.open().update(assignee=None, lease_until=None, assigned_until=None)

    client = Client(SERVER_NAME="localhost")
    client.force_login(reviewer)
    return {
        "Queue": measure(client, "GET", "/", leave_the_last_case),
        "Review next": measure(client, "POST", "/cases/next/", leave_the_last_case),
        "Case": measure(client, "GET", video_case.get_absolute_url()),
        "Search, 200 hits": measure(client, "GET", f"/library/?q={RARE_WORD}"),
        "Search, every row a hit": measure(client, "GET", f"/library/?q={PLAIN_WORD}"),
    }


def work_together():
    """Each signs in to a real web server, then takes, opens and decides cases as fast as it answers."""
    people = [factories.person(f"reviewer-{number}", is_available=False) for number in range(REVIEWERS)]
    shared = {name: os.environ[name] for name in ("DATABASE_URL", "REDIS_URL") if name in os.environ}
    install = Install(
        settings.DATA.root / "server",
        shared | {"REELCHECK_DATA": str(settings.DATA.root), "REELCHECK_SECRET_KEY": settings.SECRET_KEY},
    )
    sessions = [Client() for _ in people]
    for client, person in zip(sessions, people, strict=True):
        client.force_login(person)

    def work(client):
        staff, statuses = Staff(f"http://127.0.0.1:{port}"), []
        staff.cookies["sessionid"] = client.cookies["sessionid"].value
        staff.get("/")  # for the CSRF cookie
        for _ in range(CASES_EACH):
            case = staff.next_case()
            statuses += [
                staff.get("/").status_code,
                staff.get(f"/cases/{case}/").status_code,
                staff.decide(case, "allow").status_code,
            ]
        return statuses

    with (
        install.started("web", "--port", port := free_port(), "--processes", 2),
        ThreadPoolExecutor(REVIEWERS) as pool,
    ):
        Staff(f"http://127.0.0.1:{port}")
        started = time.perf_counter()
        statuses = Counter(status for each in pool.map(work, sessions) for status in each)
        seconds = time.perf_counter() - started
    decided = Decision.objects.values("case").distinct().count()
    print(
        f"{REVIEWERS} reviewers, {seconds:.0f} s: {Decision.objects.count()} decisions on {decided} cases",
        statuses,
    )


def main():
    call_command("migrate", verbosity=0)
    factories.use_policy()
    reviewer = factories.person("senior", Role.SENIOR)
    video_case = factories.flagged_case(uploader="user1")
    model_case = factories.judged(asset=False, listing={"harassment": 0.7}).cases.get()
    results = []
    for first, last in zip([0, *SIZES], SIZES, strict=False):
        grow(model_case, first, last)
        with connection.cursor() as cursor:
            if connection.vendor == "postgresql":  # as autovacuum would; SQLite is left as it comes
                cursor.execute("VACUUM ANALYZE")
        results.append(measure_pages(reviewer, video_case))
    print(f"{connection.display_name}, {Case.objects.open().count():,} open cases at the end")
    for name in results[0]:
        cells = [
            f"{size:,}: p95 {each[name][0]:.0f} ms, {each[name][1]} queries"
            for size, each in zip(SIZES, results, strict=True)
        ]
        print(
            f"{name:<24} {'; '.join(cells)}; {results[-1][name][0] / results[0][name][0]:.2f} ×", flush=True
        )
    work_together()


if __name__ == "__main__":
    main()
