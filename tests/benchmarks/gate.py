"""The gate's requests a second against an empty Django view's, on one server with a million submissions.

python -m tests.benchmarks.gate [--submissions 1000000] [--rounds 5] [--seconds 4]

It needs Linux and `wrk`, and makes its own SQLite database in a temporary folder.
"""

import argparse
import hashlib
import os
import random
import re
import statistics
import subprocess
import tempfile
from pathlib import Path

import django
import httpx

CONNECTIONS = 16
ASKED_ABOUT = 100_000
LISTED_TWICE = 0.1
SCRIPT = """
local requests, at = {}, 0
function init(arguments)
  for hash in io.lines(arguments[1]) do requests[#requests + 1] = wrk.format("GET", arguments[2] .. hash) end
  math.randomseed(os.time())
  at = math.random(#requests)
end
function request()
  at = at % #requests + 1
  return requests[at]
end
"""


def sha256_of(number):
    return hashlib.sha256(str(number).encode()).hexdigest()


def fill(count):
    """Copies of one real row: 90% visible, 5% held and 5% blocked. Returns the number of assets."""
    from django.db import connection, transaction

    from moderation.models import Submission

    assets = round(count / (1 + LISTED_TWICE))
    model = Submission.objects.create(
        status="done", verdict="safe", title="Sourdough, part 3", uploader="user-7"
    )
    varied = {
        "asset_id": f"n %% {assets} + 1",
        "external_id": "'video-' || n",
        "visibility": "CASE n %% 20 WHEN 0 THEN 'held' WHEN 1 THEN 'blocked' ELSE 'visible' END",
    }
    columns = [field.column for field in Submission._meta.concrete_fields if not field.primary_key]
    numbers = "WITH RECURSIVE numbers(n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM numbers WHERE n + 1 < %s)"
    with connection.cursor() as cursor:
        cursor.execute("PRAGMA cache_size = -1000000")
        connection.connection.create_function("hash_of", 1, sha256_of)
        with transaction.atomic():
            cursor.execute(
                f"{numbers} INSERT INTO moderation_asset (id, sha256, md5, size, file, is_removed, on_legal_hold, "
                "created_at) SELECT n + 1, hash_of(n), '', 1, '', 0, 0, datetime() FROM numbers",
                [assets],
            )
            values = ", ".join(varied.get(name, f'"{name}"') for name in columns)
            cursor.execute(
                f"{numbers} INSERT INTO moderation_submission ({', '.join(map(connection.ops.quote_name, columns))}) "
                f"SELECT {values} FROM numbers, moderation_submission WHERE id = %s",
                [count, model.pk],
            )
            model.delete()
        cursor.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    assert Submission.objects.count() == count
    connection.close()
    return assets


def cpu_seconds(pid):
    """Of a process and its living children."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    children = [
        child
        for listed in Path(f"/proc/{pid}/task").glob("*/children")
        for child in listed.read_text().split()
    ]
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK") + sum(map(cpu_seconds, children))


def load(server, folder, token, prefix, seconds):
    """Requests a second, requests per second of the server's CPU time, and the share that was not 200."""
    command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{seconds}s", "-H", f"Authorization: Bearer {token}"]
    command += ["--timeout", "30s", "-s", folder / "ask.lua", server.url, "--", folder / "hashes", prefix]
    before = cpu_seconds(server.pid)
    report = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    count, closed = (
        int(re.search(r"(\d+) requests in", report)[1]),
        re.search(r"3xx responses: (\d+)", report),
    )
    rate = float(re.search(r"Requests/sec:\s+([\d.]+)", report)[1])
    return rate, count / (cpu_seconds(server.pid) - before), int(closed[1]) / count if closed else 0


def measure(folder, options):
    from moderation.management.base import prepare_database
    from reviews.administration.tokens import add_token
    from tests.support.web import web_server

    prepare_database()
    token = add_token("benchmark", None, abilities=["gate"])
    assets = fill(options.submissions)
    chosen = random.Random(1).choices(range(assets), k=ASKED_ABOUT)
    (folder / "hashes").write_text("\n".join(map(sha256_of, chosen)))
    (folder / "ask.lua").write_text(SCRIPT)
    routes = {"empty view": "/empty/", "gate": "/api/v1/gate/"}
    with web_server(DJANGO_SETTINGS_MODULE="tests.benchmarks.gate_site") as server:
        httpx.get(f"{server.url}/empty/first", timeout=120, trust_env=False).raise_for_status()
        for prefix in routes.values():
            load(server, folder, token, prefix, 2)
        rounds = [
            [load(server, folder, token, prefix, options.seconds) for prefix in routes.values()]
            for _ in range(options.rounds)
        ]
    print(f"{options.submissions:,} submissions of {assets:,} files; medians of {options.rounds} rounds")
    for name, results in zip(routes, zip(*rounds, strict=True), strict=True):
        rate, per_cpu, closed = map(statistics.median, zip(*results, strict=True))
        print(f"{name:<11} {rate:6,.0f} a second  {per_cpu:6,.0f} a CPU second  {closed:4.0%} not 200")
    for place, clock in enumerate(("the clock", "CPU time")):
        ratios = [gate[place] / empty[place] for empty, gate in rounds]
        print(
            f"gate / empty by {clock}: {statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in {"submissions": 1_000_000, "rounds": 5, "seconds": 4}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="reelcheck-gate-") as name:
        os.environ.pop("DATABASE_URL", None)
        os.environ.update(
            REELCHECK_DATA=name, REELCHECK_IMAGE_MODEL="off", DJANGO_SETTINGS_MODULE="config.settings"
        )
        django.setup()
        measure(Path(name), options)


if __name__ == "__main__":
    main()
