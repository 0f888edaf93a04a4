"""Add, change, reorder and remove named queues."""

from collections.abc import Collection

from django.db import IntegrityError, transaction
from django.db.models import F, Max

from moderation.categories import Category
from moderation.transcripts.languages import language_name
from reviews.audit import record
from reviews.errors import RefusedError
from reviews.models import Event, Queue, Reviewer, Role
from reviews.models.queue import QUEUE_SOURCES
from reviews.workflow.sorting_again import sort_open_cases

MOST_QUEUES = 50
_SORTED_AT_ONCE = 1000  # while the admin waits; tending the queue does the rest


def save_queue(queue: Queue, reviewers: Collection[Reviewer], admin: Reviewer) -> None:
    """`queue` is validated but not yet saved. A new one goes last, so it takes no case from another."""
    admin.require(Role.ADMIN)
    verb = "Changed" if queue.pk else "Added"
    try:
        with transaction.atomic():
            _place(queue)
            queue.save()
            queue.reviewers.set(reviewers)
            record(Event.QUEUE, f"{verb} the queue “{queue}”. {_describe(queue, reviewers)}", admin)
    except IntegrityError:
        raise RefusedError("Another queue has this name.") from None
    sort_open_cases(_SORTED_AT_ONCE)


def move_queue(queue: Queue, admin: Reviewer, *, up: bool) -> None:
    """Change places with its neighbour, and so which of the two gets a case that both match."""
    admin.require(Role.ADMIN)
    with transaction.atomic():
        queue, queues = _locked(queue), list(Queue.objects.in_use().select_for_update(no_key=True))
        here = queues.index(queue)
        there = here - 1 if up else here + 1
        if not 0 <= there < len(queues):
            return
        record(
            Event.QUEUE, f"Moved the queue “{queue}” {'above' if up else 'below'} “{queues[there]}”", admin
        )
        queues.insert(there, queues.pop(here))
        for position, each in enumerate(queues):
            each.position, each.changes = position, each.changes + 1
        Queue.objects.bulk_update(queues, ["position", "changes"])
    sort_open_cases(_SORTED_AT_ONCE)


def remove_queue(queue: Queue, admin: Reviewer) -> None:
    """Its open cases go to the next queue that takes them."""
    admin.require(Role.ADMIN)
    with transaction.atomic():
        Queue.objects.filter(pk=_locked(queue).pk).update(is_removed=True, changes=F("changes") + 1)
        queue.reviewers.clear()
        record(Event.QUEUE, f"Removed the queue “{queue}”", admin)
    sort_open_cases(_SORTED_AT_ONCE)


def conditions(queue: Queue) -> list[str]:
    """What a case must meet, in words, as in `Category: Hate or Harassment`."""
    bounds = {"from": queue.severity_from, "under": queue.severity_under}
    parts = {
        "Category": " or ".join(Category(each).label for each in queue.categories),
        "Channel": " or ".join(queue.channels),
        "Language": " or ".join(map(language_name, queue.languages)),
        "Found in": " or ".join(label.lower() for value, label in QUEUE_SOURCES if value in queue.sources),
        "Severity": ", ".join(f"{word} {bound:.2f}" for word, bound in bounds.items() if bound is not None),
    }
    return [f"{name}: {wanted}" for name, wanted in parts.items() if wanted]


def _describe(queue: Queue, reviewers: Collection[Reviewer]) -> str:
    people = ", ".join(map(str, reviewers)) or "everyone"
    deadline = f"{queue.deadline_hours:g} h" if queue.deadline_hours else "the usual one"
    return ". ".join(
        [*(conditions(queue) or ["Every case"]), f"Reviewers: {people}", f"Deadline: {deadline}"]
    )


def _place(queue: Queue) -> None:
    if queue.pk:
        stored = _locked(queue)
        queue.position, queue.changes = stored.position, stored.changes + 1
    elif Queue.objects.in_use().count() >= MOST_QUEUES:
        raise RefusedError(f"There can be {MOST_QUEUES} queues at most. Remove one first.")
    else:
        queue.position = Queue.objects.aggregate(last=Max("position", default=0))["last"] + 1


def _locked(queue: Queue) -> Queue:
    if stored := Queue.objects.in_use().select_for_update(no_key=True).filter(pk=queue.pk).first():
        return stored
    raise RefusedError("This queue has been removed.")
