"""What `doctor` and the readiness check look at. Each finding that is not good says how to put it right."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection
from django.template.defaultfilters import filesizeformat
from django.utils import timezone

from moderation.analysis.local_models import WITHOUT_IMAGE_MODEL
from moderation.analysis.remote.accounts import choices
from moderation.lib import environment as env
from moderation.management.base import database_exists, describe, pending_migrations
from moderation.models import Queue, ScoringPause
from moderation.sweep import last_swept_at
from moderation.workers import live_workers, model_states, queue_depths

NEEDED_TO_SERVE = ("database", "broker")
_START = "Run `reelcheck serve`."
_SWEPT_WITHIN = timedelta(minutes=2)


@dataclass(frozen=True)
class Finding:
    text: str
    fix: str = ""
    is_fault: bool = False  # with a fix but no fault, it is a warning


def _fault(text: str, fix: str) -> Finding:
    return Finding(text, fix, is_fault=True)


def _database() -> Finding:
    if not database_exists():
        return _fault(
            f"there is none in {settings.DATA.root}", f"{_START} Or set REELCHECK_DATA to the right folder."
        )
    if pending := pending_migrations():
        return _fault(
            f"{pending} migrations are not applied", "Run `reelcheck migrate`, or restart `reelcheck serve`."
        )
    return Finding(f"{connection.display_name}, up to date")


def _broker() -> Finding:
    if depths := queue_depths():
        return Finding(f"it answers, and holds {sum(depths.values())} messages")
    return _fault(
        "it does not answer", "Check REDIS_URL, and that the server is up." if settings.REDIS_URL else _START
    )


def _workers() -> Finding:
    workers = live_workers()
    if unserved := [queue for queue in Queue if not any(queue in worker.queues for worker in workers)]:
        fix = (
            f"Run `reelcheck worker --queues {','.join(unserved)}`, or wait for `serve` to fetch the models."
        )
        return _fault(f"none answers for {', '.join(unserved)}", fix)
    swept_at = last_swept_at()
    if swept_at is None or timezone.now() - swept_at > _SWEPT_WITHIN:
        return _fault("the sweep for lost work has not run lately", "Run one `reelcheck beat`.")
    if ScoringPause.objects.exists():
        return Finding("scoring is paused", "Resume it on the System screen.")
    return Finding(f"{len(workers)} answer, and every queue has one")


def _storage() -> Finding:
    if not settings.DATA.root.is_dir():
        return _fault(f"{settings.DATA.root} does not exist", _START)
    name = default_storage.save("doctor/probe", ContentFile(b"probe"))
    try:
        default_storage.open(name).close()
    finally:
        default_storage.delete(name)
    free = shutil.disk_usage(settings.DATA.root).free
    text = f"files can be written and read; {filesizeformat(free)} free in {settings.DATA.root}"
    is_tight = free < 2 * settings.REELCHECK_LIMITS.max_bytes
    return Finding(
        text, "Free some space: the largest allowed upload needs twice its size." if is_tight else ""
    )


def _models() -> Finding:
    states = model_states()
    if missing := [state.job for state in states if not state.is_ready and state.job != "image"]:
        return _fault(f"not fetched on this machine: {', '.join(missing)}", "Run `reelcheck models fetch`.")
    if not all(state.is_ready for state in states):
        fix = "Set REELCHECK_IMAGE_MODEL to a hub name or a folder, and run `reelcheck models fetch`."
        return Finding(f"there is no image model. {WITHOUT_IMAGE_MODEL}", fix)
    return Finding(", ".join(state.version for state in states))


def _settings() -> Finding:
    choices(stored=False)  # raises for a service that does not exist
    is_shared = connection.vendor == "postgresql"
    if is_shared and not env.secret_key():
        return Finding(
            "the secret key is this machine's own",
            "On several machines, give all the same REELCHECK_SECRET_KEY.",
        )
    if is_shared and not env.text("REELCHECK_STORAGE"):
        return Finding(
            "media is in this machine's data folder",
            "On several machines, set REELCHECK_STORAGE to a bucket.",
        )
    if settings.REELCHECK_URL.startswith("http://") or "*" in settings.ALLOWED_HOSTS:
        return Finding(
            "passwords and media travel unencrypted",
            "Put a TLS proxy in front, and set REELCHECK_URL to https.",
        )
    return Finding(f"served as {settings.REELCHECK_URL or 'localhost'}")


CHECKS: dict[str, tuple[Callable[[], Finding], str]] = {
    "database": (_database, "Check DATABASE_URL, and that the server is up."),
    "broker": (_broker, "Check REDIS_URL."),
    "workers": (_workers, "Put the database and the broker right first."),
    "storage": (
        _storage,
        "Check the data folder's owner and space, or REELCHECK_STORAGE and the AWS_ variables.",
    ),
    "models": (_models, "Check the REELCHECK_…_MODEL variables and REELCHECK_CACHE."),
    "settings": (_settings, "See docs/configuration.md."),
}


def run(name: str) -> Finding:
    check, fix = CHECKS[name]
    try:
        return check()
    except Exception as error:  # each service has errors of its own, and any of them is the finding
        return _fault(describe(error), fix)
