"""Which submissions a rescan takes."""

from datetime import date

from django.db.models import Q, QuerySet

from moderation.categories import Category, Source
from moderation.lib.options import Settings
from moderation.models import Submission
from moderation.models.job import SETTLED, Status
from moderation.policy.outcomes import Verdict
from moderation.store.policy_versions import channels_with_own_policy, current_policy, governed_by


class Selection(Settings):
    """Every filter that is set must hold."""

    policy_of: str | None = None  # those under this channel's policy; "" for the platform's
    channel: str | None = None
    since: date | None = None
    until: date | None = None
    verdict: Verdict | None = None
    category: Category | None = None
    model: str | None = None
    unassessed: Category | None = None
    failed: bool = False

    def submissions(self) -> QuerySet[Submission]:
        lookups = {
            "channel": self.channel,
            "created_at__date__gte": self.since,
            "created_at__date__lte": self.until,
            "verdict": self.verdict and self.verdict.value,
            "top_category": self.category and self.category.value,
            "status": Status.FAILED_FINAL if self.failed else None,
        }
        found = Submission.objects.filter(
            **{name: each for name, each in lookups.items() if each is not None}
        )
        if self.policy_of is not None:
            found = found.filter(governed_by(self.policy_of))
        if self.model:
            found = found.filter(
                Q(model_versions__icontains=self.model) | Q(analysis__model_versions__icontains=self.model)
            )
        if self.unassessed:
            found = found.filter(_pictures_lack(self.unassessed))
        return found.filter(status__in=SETTLED)


def under_older_version() -> Q:
    own = channels_with_own_policy()
    is_current = ~Q(channel__in=own) & Q(policy=current_policy())
    # A channel's version judges only that channel, so these need no condition on the channel.
    return ~(is_current | Q(policy__in=[current_policy(channel) for channel in own]))


def _pictures_lack(category: Category) -> Q:
    frame = Source.FRAME.value
    scored = Q(peaks__has_key=frame) & Q(**{f"peaks__{frame}__has_key": category.value})
    return Q(coverage__assessed__has_key=frame) & ~scored
