"""Rate, concurrency and budget across all workers, kept in the database that they share."""

from datetime import timedelta

from django.db import transaction
from django.db.models import F
from django.utils import timezone

from moderation.models import ServiceAccount, ServiceCall, ServiceUsage
from moderation.scorers.remote.catalogue import Account
from moderation.scorers.remote.metering import Usage, check_budget

_ASK_AGAIN_SECONDS = 0.1


class SharedMeter:
    def __init__(self, account: Account) -> None:
        self._name, self._options = account.service.name, account.options
        self._row = ServiceAccount.objects.filter(pk=self._name)
        self._places: list[ServiceCall] = []

    @transaction.atomic
    def start(self) -> float:
        row = ServiceAccount.objects.select_for_update().get_or_create(pk=self._name)[0]
        now = timezone.now()
        if self._options.daily_budget is not None:
            today = ServiceUsage.objects.filter(service=self._name, day=timezone.localdate(now)).first()
            check_budget(today.cost if today else 0, self._options)
        if now < row.next_call_at:
            return (row.next_call_at - now).total_seconds()
        row.calls.filter(expires_at__lt=now).delete()
        if row.calls.count() >= self._options.concurrency:
            return _ASK_AGAIN_SECONDS
        self._row.update(next_call_at=now + timedelta(minutes=1 / self._options.per_minute))
        # The timeout may be reached once while sending and once more while reading.
        self._places.append(row.calls.create(expires_at=now + timedelta(seconds=2 * self._options.timeout)))
        return 0

    @transaction.atomic
    def end(self, usage: Usage, *, failed: bool) -> None:
        self._places.pop(0).delete()  # the oldest, so that none expires under a request still running
        today = ServiceUsage.objects.get_or_create(service=self._name, day=timezone.localdate())[0]
        added = {
            "requests": 1,
            "failures": int(failed),
            "units": usage.units,
            "input_tokens": round(usage.input_tokens + usage.cache_written + usage.cache_read),
            "output_tokens": round(usage.output_tokens),
            "cost": usage.cost(self._options),
        }
        ServiceUsage.objects.filter(pk=today.pk).update(
            **{name: F(name) + more for name, more in added.items()}
        )

    def pause(self, seconds: float) -> None:
        until = timezone.now() + timedelta(seconds=seconds)
        self._row.filter(next_call_at__lt=until).update(next_call_at=until)

    def note(self, failure: str) -> None:
        if failure:
            state = {"failure": failure, "failed_at": timezone.now()}
            ServiceAccount.objects.update_or_create(pk=self._name, defaults=state)
        else:
            self._row.exclude(failure="").update(failure="", failed_at=None)
