"""The platform's side: an API client, media to send, and the running of fetches and deliveries."""

import hashlib
import itertools
import os
import shutil
import socket

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.utils import timezone

from moderation import jobs
from moderation.delivery import sending
from moderation.intake.fetching import fetch_media
from moderation.models import Delivery, Destination, Fetch
from reviews.administration.tokens import add_token

_numbers = itertools.count()


class Api:
    def __init__(self, **narrowing):
        self.secret = add_token("tests", None, **narrowing)
        self.client = Client(enforce_csrf_checks=True, headers={"Authorization": f"Bearer {self.secret}"})

    def get(self, route, **query):
        return self.client.get(f"/api/v1/{route}", query)

    def post(self, route, document, **headers):
        return self.client.post(f"/api/v1/{route}", document, "application/json", headers=headers)

    def upload(self, content, headers=None, **fields):
        file = SimpleUploadedFile("clip.mp4", content)
        return self.client.post("/api/v1/submissions", {"file": file, **fields}, headers=headers)

    def read(self, submission_id):
        response = self.get(f"submissions/{submission_id}")
        assert response.status_code == 200, response.text
        return response.json()

    def gate(self, sha256, **query):
        return self.get(f"gate/{sha256}", **query).status_code


def some_media(size=64):
    """New bytes that pass for a video until they are decoded."""
    return f"\0\0\0\x18ftypmp42{next(_numbers)}".encode().ljust(size, b"\0")


def sha256_of(content):
    return hashlib.sha256(content).hexdigest()


def bytes_of(asset):
    with asset.file.open("rb") as file:
        return file.read()


def fault(response):
    """The status and the field at fault, once it is known that the error has the usual shape."""
    document = response.json()
    assert set(document) == {"error", "code", "field"}, document
    assert document["error"]
    return response.status_code, document["field"]


def run_fetches():
    while fetch := jobs.due(Fetch).first():
        fetch_media(fetch.pk)


def send_deliveries():
    for destination in Destination.objects.all():
        sending.send_due(destination.pk)


def skip_the_wait():
    Delivery.objects.update(due_at=timezone.now())
    Destination.objects.update(resting_until=timezone.now())


def resolve_to_loopback(monkeypatch, *names):
    """These names lead to 127.0.0.1, and no other is looked up."""
    real = socket.getaddrinfo

    def look_up(host, *args, **kwargs):
        assert host in (*names, "127.0.0.1", "localhost"), host
        return real("127.0.0.1", *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", look_up)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def program(name):
    path = shutil.which(name, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if not path:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path
