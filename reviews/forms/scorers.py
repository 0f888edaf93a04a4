"""Forms that choose and set up remote services, and the one that uploads a feed."""

from typing import Any

from django import forms

from moderation.analysis.remote import accounts
from moderation.scorers.remote.catalogue import SERVICES, Account, Options, RemoteJob

_JOB_LABELS = {
    RemoteJob.FRAMES: ("Frames", "Scores pictures."),
    RemoteJob.TEXT: ("Transcripts", "Scores speech, captions and on-screen text."),
    RemoteJob.SPEECH: ("Speech", "Turns speech into text."),
    RemoteJob.LISTINGS: ("Listings", "Gets only what the rules and the local model are unsure of."),
    RemoteJob.ENRICHMENT: ("Titles and tags", "Gets the title, labels, transcript and up to 8 frames."),
    RemoteJob.SECOND_OPINION: (
        "Second opinion",
        "Gets doubtful transcript lines, and may clear them. Its accuracy has not been measured.",
    ),
}
_SENDING = [("everything", "Everything"), ("unsure", "Only what is unsure")]


def _fix_if_in_environment(field: forms.Field, *parts: str) -> None:
    if accounts.from_environment(*parts):
        field.disabled, field.help_text = True, f"Set by {accounts.variable(*parts)}."


class ChoicesForm(forms.Form):
    def __init__(self, data: Any = None) -> None:
        super().__init__(data)
        for job, choice in accounts.choices().items():
            label, help_text = _JOB_LABELS[job]
            offered = [
                (service.name, service.label) for service in SERVICES.values() if job in service.duties
            ]
            self.fields[job.value] = forms.ChoiceField(
                label=label,
                help_text=help_text,
                choices=[(accounts.LOCAL, "Off" if job is RemoteJob.SECOND_OPINION else "Local"), *offered],
                required=job is not RemoteJob.SECOND_OPINION,
                initial=choice.service.name if choice.service else accounts.LOCAL,
            )
            _fix_if_in_environment(self.fields[job], job, "service")
            if job.can_send_only_unsure:
                initial = "unsure" if choice.only_unsure else "everything"
                sending = forms.ChoiceField(label=f"{label} to send", choices=_SENDING, initial=initial)
                self.fields[f"{job}_send"] = sending
                _fix_if_in_environment(sending, job, "send")

    @property
    def rows(self) -> list[list[forms.BoundField]]:
        return [
            [self[name] for name in (job.value, f"{job}_send") if name in self.fields] for job in RemoteJob
        ]

    def wanted(self) -> dict[RemoteJob, accounts.Choice]:
        data = self.cleaned_data
        return {
            job: accounts.Choice(SERVICES.get(data[job]), data.get(f"{job}_send") == "unsure")
            for job in RemoteJob
        }


class AccountForm(forms.Form):
    """One remote service's key and options. `Options` holds their bounds."""

    key = forms.CharField(required=False, widget=forms.PasswordInput({"autocomplete": "new-password"}))

    def __init__(self, account: Account, data: Any = None) -> None:
        service = account.service
        super().__init__(data, auto_id=f"{service.name}_%s")
        key = self.fields["key"]
        key.label = "API secret" if service.needs_user else "API key"
        key.help_text = (
            "Saved. Leave this empty to keep it." if account.key else "Stored encrypted, and never shown."
        )
        _fix_if_in_environment(key, service.name, "key")
        for name in service.option_names:
            described, value = Options.model_fields[name], getattr(account.options, name)
            kind = forms.CharField if described.annotation is str else forms.FloatField
            self.fields[name] = kind(
                label=f"$ for each {service.unit}"
                if name == "unit_price"
                else described.title or name.capitalize(),
                required=name not in ("user", "daily_budget"),
                initial=int(value) if isinstance(value, float) and value.is_integer() else value,
                help_text="Empty for no limit." if name == "daily_budget" else "",
            )
            _fix_if_in_environment(self.fields[name], service.name, name)
        self.order_fields(["url", "model", "user", "key"])

    def values(self) -> dict[str, object]:
        return {
            name: value
            for name, value in self.cleaned_data.items()
            if name != "key" and not self.fields[name].disabled
        }


class FeedForm(forms.Form):
    feed = forms.FileField()
    words_only = forms.BooleanField(required=False)
    channel = forms.CharField(required=False)
