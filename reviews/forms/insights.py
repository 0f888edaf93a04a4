"""The choice of period on the Insights screen."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.utils import timezone

from reviews.forms.base import optional_date
from reviews.insights.period import Period

DEFAULT_DAYS = 30
_MOST_YEARS = 10
_EARLIEST, _LATEST = date(2000, 1, 1), date(2200, 1, 1)


class PeriodForm(forms.Form):
    since = optional_date("From")
    until = optional_date("To")
    channel = forms.CharField(max_length=200, required=False, widget=forms.TextInput({"size": 12}))

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        for name in ("since", "until"):
            if data.get(name) and not _EARLIEST <= data[name] <= _LATEST:
                self.add_error(name, "Check the year.")
        if not self.errors:
            period = self.as_period()
            if period.since > period.until:
                self.add_error("since", "This is after the last day.")
            elif (period.until - period.since).days > _MOST_YEARS * 366:
                self.add_error("since", f"A period is at most {_MOST_YEARS} years.")
        return data

    def as_period(self) -> Period:
        until = self.cleaned_data["until"] or timezone.localdate()
        since = self.cleaned_data["since"] or until - timedelta(days=DEFAULT_DAYS - 1)
        return Period(since, until, self.cleaned_data["channel"])
