"""The policy editor. The draft lives in the page, which posts it whole for each preview."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.text import slugify

from moderation.categories import Category
from moderation.errors import InputError
from moderation.intake.listing import storable
from moderation.models import Policy, Submission
from moderation.policy import files as policy_files
from moderation.policy.differences import differences
from moderation.policy.presets import PRESETS
from moderation.policy.rules import Rules
from moderation.store.policy_versions import channels_with_own_policy, current_policy
from reviews.administration import policy as policy_changes
from reviews.errors import RefusedError
from reviews.forms.base import cleaned
from reviews.forms.policy import ChangeForm, GoalForm, PolicyForm
from reviews.insights.population import Population, population_of
from reviews.insights.samples import has_samples
from reviews.insights.suggestions import TooLittleDataError, advise
from reviews.insights.whatif import what_if
from reviews.models import Role
from reviews.views import policy_panels
from reviews.views.shared.decorators import Request, action, go_to, screen
from reviews.views.shared.downloads import attachment
from reviews.views.system import rescans_to_show


@screen(Role.ADMIN)
def policy(request: Request) -> HttpResponse:
    in_force = current_policy(channel := channel_of(request))
    rules, origin = in_force.rules, ""
    if (preset := request.GET.get("preset")) in PRESETS:
        rules, origin = PRESETS[preset], f"the {preset} preset"
    elif (number := request.GET.get("version", "")).isdecimal() and len(number) < 10:
        rules, origin = get_object_or_404(Policy, version=int(number)).rules, f"version {number}"
    context = _editor(request, channel, rules, origin) | policy_heading(channel)
    return render(request, "policy/policy.html", context | {"presets": PRESETS, "has_samples": has_samples()})


@action(Role.ADMIN)
def preview(request: Request) -> HttpResponse:
    change, form = _change(request), PolicyForm(request.POST)
    if not (form.is_valid() and form.rules):
        return render(request, "policy/effect.html", {"problems": form.problems})
    context = _effect(population_of(change.channel), form.rules)
    return render(
        request, "policy/effect.html", context | {"is_behind": context["in_force"].version != change.based_on}
    )


@action(Role.ADMIN)
def suggest(request: Request) -> HttpResponse:
    change, rules = _change(request), _draft(request)
    goal = cleaned(GoalForm(request.POST, prefix="goal"))
    category = Category(goal["category"])
    try:
        advice = advise(population_of(change.channel), rules, category)
    except TooLittleDataError as error:
        return render(request, "policy/advice.html", {"lack": error, "category": category})
    likely, sure = advice.for_recall(goal["recall"] / 100) if goal["recall"] else (None, None)
    context = {
        "category": category,
        "goal": goal,
        "advice": advice,
        "shapes": policy_panels.curve_shapes(advice.curve),
        "likely": likely,
        "sure": sure,
        "affordable": None if goal["capacity"] is None else advice.for_capacity(goal["capacity"]),
    }
    return render(request, "policy/advice.html", context)


@action(Role.ADMIN)
def publish(request: Request) -> HttpResponse:
    change = _change(request)
    published = policy_changes.publish(_draft(request), change, request.user)
    return go_to(request, address("policy", change.channel), f"Version {published.version} is in force.")


@action(Role.ADMIN)
def catch_up(request: Request) -> HttpResponse:
    """Put the draft's changes on top of what someone else has published meanwhile."""
    change, mine = _change(request), _draft(request)
    base, theirs = get_object_or_404(Policy, version=change.based_on), current_policy(change.channel)
    rules, problems = policy_files.check(
        policy_files.merged(*map(policy_files.as_document, (base.rules, mine, theirs.rules)))
    )
    if rules is None:
        raise RefusedError(f"Your changes do not fit version {theirs.version}: {problems[0].message}")
    origin = f"version {theirs.version}, with your changes"
    return render(request, "policy/editor.html", _editor(request, change.channel, rules, origin))


@action(Role.ADMIN)
def import_file(request: Request) -> HttpResponse:
    """Only into the editor: the admin sees its effect, and then publishes."""
    file = request.FILES.get("file")
    if file is None:
        raise InputError("choose a policy file")
    name = str(file.name)
    rules = policy_files.read_file(data := file.read(policy_files.LARGEST_FILE + 1), name)
    origin = name + ", with the default preset for what it leaves out" * policy_files.leaves_out_settings(
        data
    )
    return render(request, "policy/editor.html", _editor(request, channel_of(request), rules, origin))


@screen(Role.ADMIN)
def export_file(request: Request, version: int) -> HttpResponse:
    found = get_object_or_404(Policy, version=version)
    name = "-".join(filter(None, ["policy", slugify(found.channel), f"v{version}"]))
    return attachment(f"{name}.json", policy_files.write_file(found.rules).encode(), "application/json")


def channel_of(request: Request) -> str:
    return str(storable(request.GET.get("channel", ""))).strip()[:200]


def address(route: str, channel: str) -> str:
    return reverse(route) + (f"?{urlencode({'channel': channel})}" if channel else "")


def policy_heading(channel: str) -> dict[str, Any]:
    return {
        "channel": channel,
        "in_force": current_policy(channel),
        "channels": channels_with_own_policy(),
        "rescans": rescans_to_show(only_running=True),
    }


def _change(request: Request) -> policy_changes.Change:
    return policy_changes.Change(**cleaned(ChangeForm(request.POST)))


def _draft(request: Request) -> Rules:
    form = PolicyForm(request.POST)
    if form.is_valid() and form.rules:
        return form.rules
    _, label, message = form.problems[0]
    raise RefusedError(f"{label}: {message}" if label else message)


def _editor(request: Request, channel: str, rules: Rules, origin: str) -> dict[str, Any]:
    form, population = PolicyForm(rules=rules), population_of(channel, fresh=True)
    shown = policy_panels.category_panels(form, rules, population)
    wanted = request.POST.get("goal-category") or request.GET.get("category")
    context = _effect(population, rules)
    change = {
        "channel": channel,
        "based_on": context["in_force"].version,
        "reason": request.POST.get("reason"),
    }
    return context | {
        "form": form,
        "origin": origin,
        "panels": shown,
        "opened": wanted if wanted in list(Category) else policy_panels.busiest(shown),
        "goal_form": GoalForm(prefix="goal"),
        "change_form": ChangeForm(initial=change),
    }


def _effect(population: Population, rules: Rules) -> dict[str, Any]:
    in_force, effect = current_policy(population.channel), what_if(population, rules)
    return {
        "in_force": in_force,
        "effect": effect,
        "population": population,
        "examples": Submission.objects.only("title", "file_name", "external_id").in_bulk(effect.example_ids),
        "differences": differences(in_force.rules, rules),
    }
