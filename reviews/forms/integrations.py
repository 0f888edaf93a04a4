"""Forms for tokens, allowed sources, webhooks, relays, and submitting by address."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django import forms

from moderation.delivery import nostr
from moderation.delivery.nostr_reports import check_url_template
from moderation.errors import InputError
from moderation.intake.allowlist import parse_entry
from moderation.lib.safe_http import parse_url
from moderation.models import Ability, Delivery, Destination, Topic
from moderation.models.platform.tokens import DEFAULT_REQUESTS_A_MINUTE
from reviews.forms.base import optional_choice

_HEADER = re.compile(r"([A-Za-z0-9_-]+)\s*:\s*([ -~]+)")
_HANDSHAKE_HEADERS = ("host", "connection", "upgrade", "sec-websocket-")


@contextmanager
def _as_field_error() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise forms.ValidationError(f"{error}.") from None


def _address(placeholder: str, label: str = "URL", **options: Any) -> forms.CharField:
    widget = forms.TextInput({"placeholder": placeholder, "inputmode": "url", "spellcheck": "false"})
    return forms.CharField(label=label, widget=widget, **{"max_length": 300, **options})


def _internal() -> forms.BooleanField:
    return forms.BooleanField(label="This name leads to our internal network", required=False)


def _channel() -> forms.CharField:
    return forms.CharField(max_length=200, required=False, help_text="Empty for every channel.")


class TokenForm(forms.Form):
    name = forms.CharField(max_length=100)
    abilities = forms.MultipleChoiceField(
        choices=Ability.choices, initial=Ability.values, widget=forms.CheckboxSelectMultiple
    )
    channel = _channel()
    requests_a_minute = forms.IntegerField(
        min_value=1,
        max_value=10**9,
        initial=DEFAULT_REQUESTS_A_MINUTE,
        help_text="Asking the gate (“may this be shown?”) is not counted.",
    )


class TokenFilter(forms.Form):
    state = optional_choice([("revoked", "Revoked")], "In use")


class SourceForm(forms.Form):
    url = _address(
        "https://cdn.example/videos/", help_text="Everything under it is allowed. The host may start with *."
    )
    is_internal = _internal()

    def clean_url(self) -> str:
        with _as_field_error():
            return _fitting(parse_entry(self.cleaned_data["url"]), 500)


class WebhookForm(forms.Form):
    url = _address("https://platform.example/hooks/reelcheck", max_length=1000)
    topics = forms.MultipleChoiceField(
        label="Send",
        choices=Topic.choices,
        initial=Topic.values,
        widget=forms.CheckboxSelectMultiple({"class": "choices"}),
    )
    channel = _channel()
    is_internal = _internal()

    def clean_url(self) -> str:
        with _as_field_error():
            return _fitting(str(parse_url(self.cleaned_data["url"])), 1000)


class RelayForm(forms.Form):
    url = _address("wss://relay.example")
    media_url = _address(
        "https://cdn.example/{sha256}.mp4",
        "Public URL of the media",
        help_text="May hold {sha256}, {id}, {external_id} and {file_name}.",
    )
    secret_key = forms.CharField(
        required=False,
        widget=forms.PasswordInput({"autocomplete": "off"}),
        help_text="nsec or hex. Empty uses the other relays’ key, or makes one.",
    )
    headers = forms.CharField(
        label="Extra headers",
        max_length=8000,
        required=False,
        widget=forms.Textarea({"rows": 2, "placeholder": "Name: value", "spellcheck": "false"}),
    )
    drops_headers = forms.BooleanField(label="Remove the stored headers", required=False)
    channel = _channel()
    puts_hash_in_p = forms.BooleanField(label="Put the hash in p, in place of the uploader", required=False)
    is_internal = _internal()

    def __init__(self, *args: Any, relay: Destination | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if relay:
            del self.fields["secret_key"]  # waiting reports were drafted for it
        if relay and relay.headers:
            self.fields["headers"].help_text = "Empty keeps those that are stored."
        else:
            del self.fields["drops_headers"]

    def clean_url(self) -> str:
        with _as_field_error():
            return _fitting(
                str(parse_url(self.cleaned_data["url"], ("wss", "ws")).copy_with(fragment=None)), 1000
            )

    def clean_media_url(self) -> str:
        with _as_field_error():
            check_url_template(self.cleaned_data["media_url"])
        return self.cleaned_data["media_url"]

    def clean_secret_key(self) -> str:
        typed = self.cleaned_data["secret_key"]
        key = nostr.decode(typed, "nsec")
        if typed and not key:
            raise forms.ValidationError("give nsec1… or 64 hexadecimal digits.")
        return key or ""

    def clean_headers(self) -> dict[str, str] | None:
        headers: dict[str, str] = {}
        for number, line in enumerate(self.cleaned_data["headers"].splitlines(), 1):
            found = _HEADER.fullmatch(line.strip())
            if line.strip() and (not found or found[1].lower().startswith(_HANDSHAKE_HEADERS)):
                raise forms.ValidationError(f"line {number} is not an extra header, as Name: value.")
            headers |= {found[1]: found[2]} if found else {}
        return headers or None

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.pop("drops_headers", False):
            self.cleaned_data["headers"] = self.cleaned_data.get("headers") or {}
        return self.cleaned_data


class DeliveryFilter(forms.Form):
    state = optional_choice(Delivery.State.choices, "Any")
    destination = forms.ModelChoiceField(
        Destination.objects.order_by("pk"), required=False, empty_label="Any"
    )
    submission = forms.IntegerField(label="Submission id", min_value=1, max_value=2**63 - 1, required=False)


class AddressForm(forms.Form):
    address = forms.CharField(label="URL or Mux asset id", max_length=4000)
    title = forms.CharField(max_length=1000, required=False)


def _fitting(url: str, length: int) -> str:
    if len(url) > length:
        raise InputError(f"once encoded, it is over {length} characters")
    return url
