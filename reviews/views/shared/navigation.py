"""The navigation bar: its screens in order, and the role that each needs."""

from typing import Any, NamedTuple

from django.http import HttpRequest

from reviews.models import Reviewer, Role


class Screen(NamedTuple):
    name: str
    route: str
    role: Role


SCREENS = [
    Screen("Queue", "queue", Role.MODERATOR),
    Screen("My decisions", "mine", Role.MODERATOR),
    Screen("Upload", "upload", Role.MODERATOR),
    Screen("Library", "library", Role.MODERATOR),
    Screen("Uploaders", "uploader", Role.MODERATOR),
    Screen("Legal holds", "holds", Role.SENIOR),
    Screen("Insights", "insights", Role.SENIOR),
    Screen("Policy", "policy", Role.ADMIN),
    Screen("Named queues", "queues", Role.ADMIN),
    Screen("Reasons", "reasons", Role.ADMIN),
    Screen("Team", "team", Role.ADMIN),
    Screen("Integrations", "integrations", Role.ADMIN),
    Screen("Known content", "known", Role.ADMIN),
    Screen("System", "system", Role.ADMIN),
    Screen("Audit", "audit", Role.ADMIN),
]


def navigation(request: HttpRequest) -> dict[str, Any]:
    """The screens that this person may open, with the admins' apart, and which one they are on.

    Routes are named after their screen.
    """
    person = getattr(request, "user", None)
    if not isinstance(person, Reviewer):
        return {}
    route = (request.resolver_match and request.resolver_match.url_name) or ""
    current = route.partition("-")[0]
    allowed = [screen for screen in SCREENS if person.holds(screen.role)]
    for_admins = [screen for screen in allowed if screen.role == Role.ADMIN]
    return {
        "screens": [screen for screen in allowed if screen.role != Role.ADMIN],
        "admin_screens": for_admins,
        "screen": current,
        "admin_screen": next((screen for screen in for_admins if screen.route == current), None),
    }
