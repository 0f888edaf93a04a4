"""The exact count of what a change of policy does at once. The page asks for one step after another."""

import hashlib

from django.core import signing
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django_htmx.http import trigger_client_event

from moderation.models import Policy
from moderation.policy.differences import differences
from moderation.store.policy_versions import current_policy
from reviews.forms.base import cleaned
from reviews.forms.policy import ChangeForm, PolicyForm
from reviews.insights.consequences import Consequences, Tally
from reviews.insights.term_matches import MOST_TERMS_SHOWN
from reviews.models import Role
from reviews.views.shared.decorators import Request, action

_STEP_LASTS_SECONDS = 300


@action(Role.ADMIN)
def count(request: Request) -> HttpResponse:
    tally = _tally(request, cleaned(ChangeForm(request.POST))["channel"])
    if tally is None:
        return HttpResponse()
    # The count so far travels in the page. It is good only for the rules that it was begun for.
    subject = f"{tally.channel} {tally.policy.pk} {tally.policy.rules.model_dump_json()}"
    salt = hashlib.sha256(subject.encode()).hexdigest()
    counted = tally.step(_so_far(request.POST.get("so_far", ""), salt))
    terms = counted.terms.rows(tally.new_terms)
    context = {
        "count": counted,
        "terms": terms[:MOST_TERMS_SHOWN],
        "more_terms": len(terms[MOST_TERMS_SHOWN:]),
        "more_matching": sum(bool(matches) for _, matches, _ in terms[MOST_TERMS_SHOWN:]),
    }
    if counted.is_finished:
        return render(request, "policy/count.html", context)
    so_far = signing.dumps(counted.model_dump(), salt=salt, compress=True)
    response = render(request, "policy/count.html", context | {"so_far": so_far})
    return trigger_client_event(response, "unfinished", after="settle")


def _tally(request: Request, channel: str) -> Tally | None:
    """For the editor's draft, or `to` an earlier version or the platform's. `None` if there is nothing to publish."""
    to = request.GET.get("to", "")
    if to == "platform":
        return Tally(channel, current_policy())
    if to.isdecimal() and len(to) < 10:
        version = get_object_or_404(Policy, version=int(to))
        channel, rules = version.channel, version.rules
    elif (form := PolicyForm(request.POST)).is_valid() and form.rules:
        rules = form.rules
    else:
        return None
    in_force = current_policy(channel)
    is_new = in_force.channel != channel or differences(in_force.rules, rules)
    return Tally.of_draft(channel, rules) if is_new else None


def _so_far(signed: str, salt: str) -> Consequences | None:
    try:
        return Consequences.model_validate(signing.loads(signed, salt=salt, max_age=_STEP_LASTS_SECONDS))
    except signing.BadSignature:
        return None
