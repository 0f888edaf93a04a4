import json
import logging

import pytest
from prometheus_client.parser import text_string_to_metric_families

from config.operations import doctor
from config.operations.logs import JsonFormatter
from tests.support.factories import flagged_case, judged
from tests.support.server import Install


def test_readiness_says_which_part_is_down(client, desk, monkeypatch):
    assert (client.get("/readyz").status_code, client.get("/healthz").status_code) == (200, 200)
    monkeypatch.setattr(doctor, "queue_depths", dict)
    answer = client.get("/readyz")
    assert (answer.status_code, answer.json()) == (503, {"database": True, "broker": False})


def test_metrics_need_their_token_and_count_the_work(client, desk, settings):
    judged(), flagged_case()
    assert client.get("/metrics").status_code == 404
    settings.REELCHECK_METRICS_TOKEN = "scraper"
    assert client.get("/metrics", headers={"Authorization": "Bearer guess"}).status_code == 401
    text = client.get("/metrics", headers={"Authorization": "Bearer scraper"}).text
    samples = {
        (each.name, *each.labels.values()): each.value
        for family in text_string_to_metric_families(text)
        for each in family.samples
    }
    wanted = [
        ("reelcheck_submissions", "visible"),
        ("reelcheck_submissions", "held"),
        ("reelcheck_open_cases", "first"),
        ("reelcheck_broker_up",),
    ]
    assert [samples[key] for key in wanted] == [1] * 4


def test_a_json_log_line_names_the_submission_of_the_request(client, moderator, caplog):
    judged()
    case = flagged_case()
    client.force_login(moderator)
    caplog.handler.setFormatter(JsonFormatter())
    caplog.set_level(logging.WARNING, "django.request")
    client.post(f"/cases/{case.pk}/decide/")
    line = json.loads(caplog.text)
    assert (line["level"], line["submission_id"]) == ("warning", case.submission_id)


def test_doctor_on_a_new_machine_says_how_to_fix_each_fault_and_creates_nothing(tmp_path):
    install = Install(tmp_path, {"REELCHECK_CACHE": str(tmp_path / "cache")})
    finished = install.run("doctor")
    assert (finished.returncode, install.data.exists()) == (2, False)
    assert finished.stderr == "reelcheck: not working: database, broker, workers, storage, models\n"
    assert all(
        fix in finished.stdout
        for fix in ("`reelcheck serve`", "`reelcheck worker", "`reelcheck models fetch`")
    )


def test_djangos_deployment_check_is_clean_behind_a_tls_proxy(tmp_path):
    install = Install(tmp_path, {"REELCHECK_URL": "https://moderation.example.org"})
    finished = install.run("check", "--deploy", "--fail-level", "WARNING")
    assert (finished.returncode, finished.stderr) == (0, "")


@pytest.mark.parametrize("name", ["DATABASE_URL", "REDIS_URL", "REELCHECK_STORAGE", "REELCHECK_TIME_ZONE"])
def test_a_bad_setting_stops_start_up_and_is_named(tmp_path, name):
    finished = Install(tmp_path, {name: "mysql://user:hunter2@db/x" if "ZONE" not in name else "Mars"}).run(
        "doctor"
    )
    assert (finished.returncode, finished.stderr.startswith(f"reelcheck: {name} must be")) == (2, True)
    assert "hunter2" not in finished.stderr


def test_a_misspelt_switch_stops_start_up(tmp_path):
    environment = {"REELCHECK_MUX_TOKEN_ID": "id", "REELCHECK_MUX_TRANSCRIPTS": "of"}
    finished = Install(tmp_path, environment).run("doctor")
    assert finished.returncode == 2
    assert finished.stderr == "reelcheck: REELCHECK_MUX_TRANSCRIPTS must be on or off, not 'of'\n"


def test_the_s3_client_gets_its_secret_from_a_file(tmp_path):
    (tmp_path / "secret").write_text("from-a-file\n")
    environment = {"REELCHECK_STORAGE": "s3://media", "AWS_SECRET_ACCESS_KEY_FILE": str(tmp_path / "secret")}
    program = "from django.core.files.storage import default_storage as s; print(s.secret_key)"
    assert Install(tmp_path, environment).run("shell", "-v0", "-c", program).stdout == "from-a-file\n"


def test_doctor_warns_of_the_scripts_that_tesseract_cannot_read_and_names_the_packages(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))

    finding = doctor.run("scripts")

    assert (finding.state, "Korean" in finding.text) == ("warn", True)
    assert "apt install tesseract-ocr tesseract-ocr-rus" in finding.fix
