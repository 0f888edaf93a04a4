"""What `doctor` and the readiness check look at. Each finding that is not good says how to put it right."""

import shutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection
from django.template.defaultfilters import filesizeformat
from django.utils import timezone

from config.operations import sample_checks
from moderation.analysis.local_models import WITHOUT_IMAGE_MODEL
from moderation.analysis.remote.accounts import account_for, choices
from moderation.intake.platform_settings import mux_account, upload_store
from moderation.lib import environment as env
from moderation.management.base import database_exists, describe, pending_migrations
from moderation.models import Queue, ScoringPause
from moderation.scorers.local.tesseract import LANGUAGES, Tesseract
from moderation.sweep import last_swept_at
from moderation.workers import live_workers, model_states, queue_depths
from reviews.workflow.reconciling import reconcile_all

NEEDED_TO_SERVE = ("database", "broker")
_START = "Run `reelcheck serve`."
_REINSTALL = "Install {} again, at the versions in constraints.txt."
_MOST_SHOWN = 10
_SWEPT_WITHIN = timedelta(minutes=2)


@dataclass(frozen=True)
class Finding:
    text: str
    fix: str = ""
    is_fault: bool = False  # with a fix but no fault, it is a warning
    is_skipped: bool = False

    @property
    def state(self) -> str:
        return "FAIL" if self.is_fault else "skip" if self.is_skipped else "warn" if self.fix else "ok"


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


def _rulings() -> Finding:
    if not database_exists() or pending_migrations():
        return Finding("not checked, since the database is not ready")
    found = list(reconcile_all(keeps=False))
    if found:
        more = f"; and {len(found) - _MOST_SHOWN:,} more" if len(found) > _MOST_SHOWN else ""
        return _fault(
            "; ".join(found[:_MOST_SHOWN]) + more,
            "The sweep mends these in turn. `reelcheck reconcile` does it now.",
        )
    return Finding("every submission stands as its restrictions and verdict say")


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


def _unusable_settings() -> Iterator[str]:
    """A variable that cannot be understood raises instead."""
    for service in filter(None, (choice.service for choice in choices(stored=False).values())):
        if account_for(service, stored=False).problem:  # then an admin may have saved the key
            has_tables = database_exists() and not pending_migrations()
            if problem := account_for(service, stored=has_tables).problem:
                yield f"{service.label}: {problem}"
    if (mux := mux_account()) and not mux.token_secret:
        yield "REELCHECK_MUX_TOKEN_SECRET is not set"
    store = upload_store()
    if store and not store.root.startswith("s3://") and not Path(store.root).is_dir():
        yield f"REELCHECK_UPLOADS: there is no folder {store.root}"


def _settings() -> Finding:
    if problems := list(dict.fromkeys(_unusable_settings())):
        return _fault("; ".join(problems), "See docs/configuration.md.")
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


def _scripts() -> Finding:
    tesseract = Tesseract()
    if not tesseract.missing_packages:
        return Finding(f"{tesseract.version} reads {', '.join(tesseract.scripts)}")
    unread = [script for script, languages in LANGUAGES.items() if not tesseract.installed >= set(languages)]
    return Finding(
        f"Tesseract or its data is missing, so prominent writing in these goes to a person: {', '.join(unread)}",
        f"On Debian or Ubuntu: apt install {' '.join(['tesseract-ocr', *tesseract.missing_packages])}",
    )


def _on_sample(check: Callable[[], str]) -> Callable[[], Finding]:
    return lambda: Finding(check())


def _fetch_again(*jobs: str) -> str:
    variables = " and ".join(f"REELCHECK_{job.upper()}_MODEL" for job in jobs)
    folder = settings.REELCHECK_CACHE / "models"
    return f"Check {variables}. Or delete the model's folder in {folder}, and run `reelcheck models fetch`."


CHECKS: dict[str, tuple[Callable[[], Finding], str]] = {
    "database": (_database, "Check DATABASE_URL, and that the server is up."),
    "rulings": (_rulings, "Put the database right first."),
    "broker": (_broker, "Check REDIS_URL."),
    "workers": (_workers, "Put the database and the broker right first."),
    "storage": (
        _storage,
        "Check the data folder's owner and space, or REELCHECK_STORAGE and the AWS_ variables.",
    ),
    "models": (_models, "Check the REELCHECK_…_MODEL variables and REELCHECK_CACHE."),
    "settings": (_settings, "See docs/configuration.md."),
    "scripts": (_scripts, "Check that `tesseract --list-langs` works."),
    "decoding": (_on_sample(sample_checks.decoding), _REINSTALL.format("av")),
    "words": (_on_sample(sample_checks.words), _fetch_again("text", "english")),
    "pictures": (_on_sample(sample_checks.pictures), _fetch_again("weapons", "image")),
    "reading": (_on_sample(sample_checks.reading), _REINSTALL.format("rapidocr and opencv-python-headless")),
    "hearing": (_on_sample(sample_checks.hearing), _fetch_again("speech")),
}
# The checks that use the sample clip, and what each runs through: a fault is named once, where it lies.
SAMPLE_NEEDS = {
    "decoding": (),
    "words": ("models", "settings"),
    "pictures": ("models", "settings", "decoding"),
    "reading": ("pictures", "words"),
    "hearing": ("decoding", "words"),
}
SLOW = {"rulings", *SAMPLE_NEEDS}


def run(name: str) -> Finding:
    check, fix = CHECKS[name]
    try:
        return check()
    except Exception as error:  # each service has errors of its own, and any of them is the finding
        return _fault(describe(error) or type(error).__name__, fix)


def run_in_order(names: Iterable[str]) -> Iterator[tuple[str, Finding]]:
    """Each check's finding. One is skipped if a part that it needs is not working."""
    unusable: set[str] = set()
    for name in names:
        lacking = [need for need in SAMPLE_NEEDS.get(name, ()) if need in unusable]
        finding = Finding(f"it needs {' and '.join(lacking)}", is_skipped=True) if lacking else run(name)
        if finding.is_fault or finding.is_skipped:
            unusable.add(name)
        yield name, finding
