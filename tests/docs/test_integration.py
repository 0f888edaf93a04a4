"""Runs docs/integration.md and docs/nginx.conf, as written, against the real web server."""

import json
import re
import subprocess
import sys
import time

import httpx
import pytest

from moderation.models import Delivery, Submission, Token, Topic
from reviews.administration import integrations
from tests.support import clips
from tests.support.factories import flagged_case, judged, person, rule, use_policy, work_off
from tests.support.loopback import Loopback
from tests.support.platform import Api, free_port, program, send_deliveries, sha256_of, some_media
from tests.support.web import ROOT, environment, listening, web_server

BLOCKS = re.findall(
    r"^```(\w+)\n(.*?)^```$", (ROOT / "docs/integration.md").read_text(), re.DOTALL | re.MULTILINE
)
NGINX_AROUND = """
daemon off; master_process off; pid nginx.pid; error_log stderr crit; events {{}}
http {{
    access_log off;
    client_body_temp_path a; proxy_temp_path b; fastcgi_temp_path c; uwsgi_temp_path d; scgi_temp_path e;
    {}
}}
"""


@pytest.fixture
def moderator(transactional_db, broker):
    use_policy(required=[], sampling={"read_screen_text": False})  # tests run without the nudity model
    return person("moderator")


def with_values(text, values):
    for written, value in values.items():
        text = text.replace(written, str(value))
    return text


def as_in_the_docs(answer, shown):
    """The answer, with what differs from run to run put as the page has it."""
    if isinstance(answer, dict):
        return {
            name: shown[name] if name == "id" else as_in_the_docs(value, shown.get(name))
            for name, value in answer.items()
        }
    if isinstance(answer, list):
        return [as_in_the_docs(*pair) for pair in zip(answer, shown, strict=True)]
    return shown if shown == "…" and isinstance(answer, str) else answer


def run_block(script, folder):
    """In a shell that remembers the blocks before it, while this process does the workers' part."""
    prelude = f'set -eo pipefail; reelcheck() {{ "{sys.executable}" -m config "$@"; }}; . ./state'
    ending = "{ declare -f; declare -p TOKEN ID HASH 2>/dev/null || true; } >state"
    command, deadline = ["bash", "-c", f"{prelude}\n{script}\n{ending}"], time.monotonic() + 300
    with subprocess.Popen(command, cwd=folder, env=environment(), stdout=subprocess.PIPE, text=True) as shell:
        while shell.poll() is None and time.monotonic() < deadline:
            time.sleep(0.1)
            if script.startswith("until"):
                work_off()
        shell.kill()
        assert shell.wait() == 0, script
        return shell.stdout.read()


def test_every_example_of_the_guide_works_and_answers_as_shown(moderator, tmp_path):
    program("curl"), program("jq")
    (tmp_path / "videos").mkdir()
    content = clips.write_video(tmp_path / "clip.mp4", clips.hold(clips.scene(1), 1)).read_bytes()
    (tmp_path / "videos/clip.mp4").write_bytes(content)
    (tmp_path / "clip.en.vtt").write_text("WEBVTT\n\n00:00.000 --> 00:01.000\nLet the dough rest.\n")
    (tmp_path / "state").touch()
    port = free_port()
    secret = integrations.add_webhook(None, url=f"http://127.0.0.1:{port}/", topics=Topic.values)
    (receiver_code,) = (code.replace("9000", str(port)) for kind, code in BLOCKS if kind == "python")
    receiving = {"env": environment(WEBHOOK_SECRET=secret), "stdout": subprocess.PIPE, "text": True}

    with (
        web_server(REELCHECK_UPLOADS=str(tmp_path)) as web,
        Loopback((200, {}, content)) as cdn,
        listening([sys.executable, "-c", receiver_code], port, **receiving) as receiver,
    ):
        integrations.allow_source(f"{cdn.url}/videos/", None)
        values, printed = {"http://127.0.0.1:8000": web.url, "https://cdn.example": cdn.url}, ""
        for kind, text in BLOCKS:
            if kind == "sh":
                if "/statement" in text:
                    case = Submission.objects.get(external_id="video-1").cases.open().get()
                    rule(case, moderator, "remove", note="An advert", message="Adverts are not allowed here.")
                printed = run_block(with_values(text, values), tmp_path)
            elif kind == "json":
                assert as_in_the_docs(json.loads(printed), json.loads(text)) == json.loads(text)
        work_off()
        send_deliveries()
        assert httpx.post(f"http://127.0.0.1:{port}/", json={}, trust_env=False).status_code == 400
        receiver.terminate()
        heard = [line for line in receiver.stdout.read().splitlines() if line.startswith("video-1")]

    assert (heard[0], heard[-1]) == ("video-1 is visible", "video-1 is blocked")
    assert set(Delivery.objects.values_list("state", flat=True)) == {"delivered"}
    assert [each.status for each in Submission.objects.all()] == ["done"] * 5
    assert Token.objects.get(name="nginx").abilities == "gate"


def test_nginx_serves_only_what_is_cleared_and_ends_in_451_for_the_viewer(moderator, tmp_path):
    nginx, port, api, case = program("nginx"), free_port(), Api(abilities=["gate"]), flagged_case()
    hashes = [each.asset.sha256 for each in (judged(), case.submission, judged({"hate": 0.9}))]
    shown, held, blocked, unknown = names = [f"{sha256}.mp4" for sha256 in (*hashes, "0" * 64)]
    (tmp_path / "media").mkdir()
    for name in [*names, "other.mp4"]:
        (tmp_path / "media" / name).write_bytes(b"the video")

    def view(name, **headers):
        return httpx.get(
            f"http://127.0.0.1:{port}/media/{name}", headers=headers, trust_env=False, timeout=60
        )

    with web_server() as web:
        values = {
            ":8000": f":{web.port}",
            ":8080": f":{port}",
            "/srv/platform": tmp_path,
            "YOUR_TOKEN": api.secret,
        }
        site = with_values((ROOT / "docs/nginx.conf").read_text(), values).replace(
            "timeout 5s", "timeout 60s"
        )
        (tmp_path / "nginx.conf").write_text(NGINX_AROUND.format(site))
        with listening([nginx, "-e", "stderr", "-p", tmp_path, "-c", "nginx.conf"], port):
            assert [view(name).status_code for name in [*names, "other.mp4"]] == [200, 403, 451, 404, 404]
            assert (view(shown).content, view(shown, Range="bytes=4-").content) == (b"the video", b"video")
            assert (
                view(f"{shown}/%2e%2e/{blocked}").status_code
                == view(f"{blocked}?submission=x").status_code
                == 451
            )
            assert b"the video" not in view(blocked).content + view(held).content + view(unknown).content

            decision = rule(case, moderator, "age_restrict", note="Seen")
            assert (view(held).status_code, view(held).headers["X-Age-Rating"]) == (200, decision.age_rating)

            # The web server's own part: a client that streams sends no length.
            content = some_media(300_000)
            request = httpx.Request(
                "POST", f"{web.url}/api/v1/submissions", files={"file": ("a.mp4", content)}
            )
            headers = {
                "Content-Type": request.headers["Content-Type"],
                "Authorization": f"Bearer {Api().secret}",
            }
            streamed = httpx.post(
                request.url, content=iter([request.read()]), headers=headers, trust_env=False, timeout=60
            )
            assert streamed.json()["sha256"] == sha256_of(content)

            Token.objects.all().delete()
            assert view(shown).status_code == 503
            web.terminate()
            web.wait()
            assert view(shown).status_code == 503
