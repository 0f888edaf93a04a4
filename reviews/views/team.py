"""The Team screen, a person's own profile, and joining by invitation."""

from django.contrib.auth import login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_http_methods

from reviews.administration import people
from reviews.errors import RefusedError
from reviews.forms.base import cleaned
from reviews.forms.people import InvitationForm, NewPersonForm, PersonForm, ProfileForm
from reviews.models import Invitation, Reviewer, Role
from reviews.views.shared.decorators import Request, action, go_to, page_of, screen
from reviews.workflow.eligibility import flagged_minutes_today
from reviews.workflow.routing import open_case_counts

_EDITING = ("GET", "HEAD", "POST")


@screen(Role.ADMIN)
def team(request: Request) -> HttpResponse:
    page = page_of(request, Reviewer.objects.order_by("-is_active", "username"))
    loads = open_case_counts(page)
    context = {
        "page": page,
        "rows": [(person, loads.get(person.pk, 0)) for person in page],
        "invitations": _open_invitations(),
        "form": InvitationForm(initial={"role": Role.MODERATOR}),
    }
    return render(request, "team/team.html", context)


@screen(Role.ADMIN, methods=_EDITING)
def person(request: Request, pk: int) -> HttpResponse:
    return _edit(request, get_object_or_404(Reviewer, pk=pk), PersonForm, "team/person.html", "team")


@screen(methods=_EDITING)
def profile(request: Request) -> HttpResponse:
    return _edit(
        request, Reviewer.objects.get(pk=request.user.pk), ProfileForm, "team/profile.html", "profile"
    )


@action(Role.ADMIN)
def invite(request: Request) -> HttpResponse:
    token = people.invite(request.user, **cleaned(InvitationForm(request.POST)))
    link = request.build_absolute_uri(reverse("join", args=[token]))
    return render(request, "team/invitations.html", {"link": link, "invitations": _open_invitations()})


@action(Role.ADMIN)
def revoke(request: Request, pk: int) -> HttpResponse:
    people.revoke_invitation(get_object_or_404(Invitation, pk=pk), request.user)
    return go_to(request, "team", "The invitation no longer works.")


@action(Role.ADMIN)
def reset_link(request: Request, pk: int) -> HttpResponse:
    path = people.allow_password_reset(get_object_or_404(Reviewer, pk=pk), request.user)
    return render(request, "team/link.html", {"link": request.build_absolute_uri(path), "lasts": "a day"})


@action(Role.ADMIN)
def remove_second_factor(request: Request, pk: int) -> HttpResponse:
    people.remove_second_factor(get_object_or_404(Reviewer, pk=pk), request.user)
    return go_to(
        request, reverse("team-person", args=[pk]), "They can now sign in with their password alone."
    )


@never_cache
@sensitive_post_parameters()
@require_http_methods(list(_EDITING))
def join(request: HttpRequest, token: str) -> HttpResponse:
    invitation = people.find_invitation(token)
    if invitation is None:
        return render(request, "team/join.html", status=404)
    form = NewPersonForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        try:
            login(request, people.accept_invitation(invitation, form.save(commit=False)))
            return redirect("queue")
        except RefusedError as error:
            form.add_error(None, str(error))
    return render(request, "team/join.html", {"invitation": invitation, "form": form})


def _edit(
    request: Request, person: Reviewer, form_class: type[PersonForm | ProfileForm], template: str, then: str
) -> HttpResponse:
    form = form_class(request.POST if request.method == "POST" else None, instance=person)
    if form.is_valid():
        try:
            people.update_person(form.instance, form.changed_data, request.user)
            return go_to(request, then if person.is_admin or person != request.user else "profile", "Saved.")
        except RefusedError as error:
            form.add_error(None, str(error))
    return render(
        request, template, {"form": form, "person": person, "flagged_minutes": flagged_minutes_today(person)}
    )


def _open_invitations() -> list[Invitation]:
    return list(
        Invitation.objects.filter(expires_at__gt=timezone.now())
        .exclude(invited_by=None)
        .select_related("invited_by")
    )
