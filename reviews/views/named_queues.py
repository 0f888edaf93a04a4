"""The screen on which admins shape the named queues."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from moderation.categories import Category
from moderation.store.policy_versions import current_policy
from reviews.administration import queues
from reviews.errors import RefusedError
from reviews.forms.queues import QueueForm
from reviews.models import Case, Queue, Reviewer, Role
from reviews.views.shared.decorators import Request, action, count_up_to, go_to, screen
from reviews.views.shared.queue_counts import queues_with_counts
from reviews.workflow.sorting import URGENT, URGENT_SHARE
from reviews.workflow.sorting_again import unsorted_cases


@screen(Role.ADMIN)
def named_queues(request: Request) -> HttpResponse:
    cases, hours = Case.objects.open(), current_policy().rules.desk.deadline_hours
    rows = queues_with_counts(cases).prefetch_related("reviewers")
    context = {
        "rows": [(each, queues.conditions(each), _warning(list(each.reviewers.all()))) for each in rows],
        "other_count": count_up_to(cases.filter(queue=None)),
        "usual_hours": hours,
        "urgent_hours": hours * URGENT_SHARE,
        "urgent": [Category(each).label.lower() for each in URGENT],
        "unsorted": count_up_to(unsorted_cases()),
    }
    return render(request, "queue/named.html", context)


@screen(Role.ADMIN, methods=("GET", "HEAD", "POST"))
def edit(request: Request, pk: int | None = None) -> HttpResponse:
    queue = Queue() if pk is None else _get_queue(pk)
    heading = "New queue" if pk is None else queue.name
    form = QueueForm(request.POST if request.method == "POST" else None, instance=queue)
    if form.is_valid():
        try:
            queues.save_queue(queue, form.cleaned_data["reviewers"], request.user)
            return go_to(request, "queues", f"Saved “{queue}”.")
        except RefusedError as error:
            form.add_error(None, str(error))
    return render(request, "queue/edit.html", {"form": form, "heading": heading, "pk": pk})


@action(Role.ADMIN)
def move(request: Request, pk: int) -> HttpResponse:
    queues.move_queue(_get_queue(pk), request.user, up="up" in request.POST)
    return go_to(request, "queues")


@action(Role.ADMIN)
def remove(request: Request, pk: int) -> HttpResponse:
    queues.remove_queue(queue := _get_queue(pk), request.user)
    return go_to(request, "queues", f"Removed “{queue}”. Its cases go to the next queue that takes them.")


def _get_queue(pk: int) -> Queue:
    return get_object_or_404(Queue.objects.in_use(), pk=pk)


def _warning(reviewers: list[Reviewer]) -> str:
    active = [person for person in reviewers if person.is_active]
    if reviewers and not active:
        return "None of them can sign in, so its cases go to everyone."
    if active and not any(person.is_available for person in active):
        return "All are away. Seniors get its cases once they are overdue."
    return ""
