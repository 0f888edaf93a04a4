"""The policy's history: list versions, show one, roll back, or let a channel follow the platform."""

from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from moderation.models import Policy
from moderation.policy.differences import differences
from moderation.store.policy_versions import current_policy
from reviews.administration import policy as policy_changes
from reviews.forms.base import cleaned
from reviews.forms.policy import ChangeForm
from reviews.models import Role
from reviews.views.policy import address, channel_of, policy_heading
from reviews.views.shared.decorators import Request, action, go_to, page_of, screen


@screen(Role.ADMIN)
def versions(request: Request) -> HttpResponse:
    heading = policy_heading(channel := channel_of(request))
    page = page_of(request, Policy.objects.filter(channel=channel).order_by("-version"))
    rows = [
        (each, before := _predecessor(each), before and differences(before.rules, each.rules))
        for each in page
    ]
    form = _change_form(channel, heading["in_force"])
    return render(
        request, "policy/versions.html", heading | {"page": page, "rows": rows, "change_form": form}
    )


@screen(Role.ADMIN)
def version(request: Request, version: int) -> HttpResponse:
    shown = get_object_or_404(Policy, version=version)
    heading, before = policy_heading(shown.channel), _predecessor(shown)
    context = {
        "version": shown,
        "before": before,
        "made": before and differences(before.rules, shown.rules),
        "would_make": differences(heading["in_force"].rules, shown.rules),
        "change_form": _change_form(shown.channel, heading["in_force"]),
    }
    return render(request, "policy/version.html", heading | context)


@action(Role.ADMIN)
def roll_back(request: Request, version: int) -> HttpResponse:
    old = get_object_or_404(Policy, version=version)
    new = policy_changes.roll_back(
        old, policy_changes.Change(**cleaned(ChangeForm(request.POST))), request.user
    )
    message = f"Version {new.version} is in force, with the rules of version {old.version}."
    return go_to(request, address("policy-versions", old.channel), message)


@action(Role.ADMIN)
def follow_platform(request: Request) -> HttpResponse:
    change = policy_changes.Change(**cleaned(ChangeForm(request.POST)))
    policy_changes.follow_the_platform(change, request.user)
    message = f"{change.channel} follows the platform's version {current_policy().version}."
    return go_to(request, address("policy-versions", change.channel), message)


def _change_form(channel: str, in_force: Policy) -> ChangeForm:
    return ChangeForm(initial={"channel": channel, "based_on": in_force.version})


def _predecessor(policy: Policy) -> Policy | None:
    """What was in force for its channel when it was published."""
    still_stood = Q(withdrawal=None) | Q(withdrawal__created_at__gt=policy.created_at)
    earlier = Policy.objects.filter(still_stood, channel__in={policy.channel, ""}, version__lt=policy.version)
    return earlier.order_by("-channel", "-version").first()
