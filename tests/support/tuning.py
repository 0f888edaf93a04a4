"""For tests of tuning: rules with a change, and the editor's form as a browser would post it."""

from html.parser import HTMLParser

from moderation.policy.rules import Rules
from moderation.store.policy_versions import current_policy

HTMX = {"HX-Request": "true"}


def with_thresholds(category, rules=None, **thresholds):
    document = (rules or current_policy().rules).model_dump(mode="json")
    document["categories"][category] |= thresholds
    return Rules.model_validate(document)


class _Controls(HTMLParser):
    def __init__(self):
        super().__init__()
        self.values, self.is_inside, self.open = {}, False, None

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag in ("form", "template"):
            self.is_inside = given.get("id") == "editor"
        elif self.is_inside and tag in ("textarea", "select"):
            self.open = (tag, given["name"])
            self.values[given["name"]] = [""]
        elif self.is_inside and tag == "option" and "selected" in given:
            self.values[self.open[1]] = [given["value"]]
        elif self.is_inside and tag == "input" and "name" in given:
            is_box = given["type"] in ("checkbox", "radio")
            if not is_box or "checked" in given:
                self.values.setdefault(given["name"], []).append(given.get("value", "on" if is_box else ""))

    def handle_endtag(self, tag):
        self.open = None if tag in ("textarea", "select") else self.open
        self.is_inside = tag == "template" or (self.is_inside and tag != "form")

    def handle_data(self, data):
        if self.open and self.open[0] == "textarea":
            self.values[self.open[1]] = [data.removeprefix("\n").replace("\n", "\r\n")]


def editor_fields(response):
    """What the editor in this response would post if nobody touched it."""
    controls = _Controls()
    controls.feed(response.content.decode())
    return controls.values
