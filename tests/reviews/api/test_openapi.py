"""The OpenAPI document is a contract. After changing it on purpose, rewrite the copy in docs/ with:

REELCHECK_UPDATE_OPENAPI=1 pytest tests/reviews/api/test_openapi.py -k pinned
"""

import json
import os
import re
import subprocess
import sys

from moderation.models import Submission
from tests.support.factories import flagged_case, judged, person, rule, use_policy
from tests.support.platform import Api, some_media
from tests.support.web import ROOT, environment, web_server

PINNED = ROOT / "docs/openapi.json"
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


def test_the_document_is_the_pinned_one(client):
    served = client.get("/api/v1/openapi.json").json()
    for path in served["paths"].values():
        for operation in path.values():
            for status, response in operation["responses"].items():
                response["description"] = status  # Python renames some between versions
    if os.environ.get("REELCHECK_UPDATE_OPENAPI"):
        PINNED.write_text(json.dumps(served, indent=1, sort_keys=True) + "\n")
    assert served == json.loads(PINNED.read_text())


def test_the_reference_page_loads_nothing_from_elsewhere(client):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', client.get("/api/v1/docs").text)
    assert addresses
    assert all(address.startswith("/static/") for address in addresses)


def test_schemathesis_finds_no_server_error_and_no_answer_off_the_document(
    transactional_db, broker, tmp_path
):
    use_policy()
    case = flagged_case()
    rule(case, person("moderator"), "remove")
    ids = [case.submission_id, judged().pk, judged(asset=False).pk]
    (tmp_path / "uploads").mkdir()
    (tmp_path / "uploads/0").write_bytes(some_media())
    # Real ids most of the time, so that it gets past the 404.
    (tmp_path / "schemathesis.toml").write_text(
        f'[dictionaries.ids]\nvalues = {ids}\n[parameters]\n"path.id" = {{ dictionary = "ids", probability = 0.8 }}\n'
    )
    options = ["--checks", CHECKS, "--max-examples", "25", "--seed", "1", "--generation-database", "none"]
    options += [
        "--phases",
        "examples,coverage,fuzzing",
        "--suppress-health-check",
        "all",
        "--request-timeout",
        "60",
    ]
    options += ["--header", f"Authorization: Bearer {Api(requests_a_minute=10**6).secret}"]

    def fuzz(*selection):
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{web.url}/api/v1/openapi.json"]
        run = subprocess.run(
            [*command, *options, *selection],
            cwd=tmp_path,
            env=environment(),
            capture_output=True,
            text=True,
            timeout=900,
        )
        print(run.stdout)
        assert run.returncode == 0, run.stderr

    with web_server(REELCHECK_UPLOADS=str(tmp_path / "uploads")) as web:
        fuzz("--exclude-method", "DELETE")  # which would leave the others nothing to find
        assert Submission.objects.count() > len(ids)
        assert Submission.objects.filter(reports__isnull=False).exists()
        fuzz("--include-method", "DELETE")
        assert Submission.with_erased.exclude(erased_at=None).exists()
