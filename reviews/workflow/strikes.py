"""Give and reverse the strike that goes with a decision. A listing's newer strike takes the place of its older."""

from collections.abc import Collection
from datetime import timedelta

from django.db.models import Q
from django.utils import timezone

from moderation.models import Rank
from moderation.policy.outcomes import Action, Outcome
from reviews import signals
from reviews.audit import record
from reviews.models import Case, Decision, Event, Strike
from reviews.workflow.queries import strikes_against


def follow_decision(decision: Decision, questioned: Collection[int | None]) -> None:
    """`questioned` are the decisions whose restrictions this one ruled on again."""
    submission, case = decision.submission, decision.case
    gives = Action.STRIKE in decision.actions and bool(submission.uploader)
    replaced = Q(decision__revision=decision.revision)
    # Mending a listing does not earn its strike back: that takes a senior.
    if gives or (decision.rank == Rank.SENIOR and decision.outcome != Outcome.REMOVE):
        replaced |= Q(decision__in=[pk for pk in questioned if pk], expires_at__gt=timezone.now())
    standing = Strike.objects.filter(decision__submission=submission, reversed_at=None)
    if decision.outcome == Outcome.REMOVE:  # which does not clear whoever had the listing before
        standing = standing.filter(Q(uploader=submission.uploader) | Q(decision__revision=decision.revision))
    earlier = list(standing if case.reconsiders else standing.filter(replaced))
    _reverse(earlier, decision)
    if gives:
        lasts = timedelta(days=decision.policy.rules.escalation.strike_days)
        expires_at = earlier[0].expires_at if earlier else timezone.now() + lasts
        given = [
            Strike.objects.create(uploader=submission.uploader, decision=decision, expires_at=expires_at)
        ]
    _announce(given if gives else [], earlier, case)


def follow_undo(undone: Decision, undoing: Decision) -> None:
    given, restored = (
        list(Strike.objects.filter(decision=undone)),
        list(Strike.objects.filter(reversed_by=undone)),
    )
    _reverse(given, undoing)
    for strike in restored:
        strike.reversed_at = strike.reversed_by = None
        strike.save(update_fields=["reversed_at", "reversed_by"])
    _announce(restored, given, undoing.case)


def forget_erased() -> None:
    """A strike outlasts its erased submission only for as long as it counts."""
    over = Q(expires_at__lte=timezone.now()) | Q(reversed_at__isnull=False)
    Strike.objects.filter(over, decision__submission__erased_at__isnull=False).delete()


def _reverse(strikes: list[Strike], decision: Decision) -> None:
    for strike in strikes:
        strike.reversed_at, strike.reversed_by = timezone.now(), decision
        strike.save(update_fields=["reversed_at", "reversed_by"])


def _announce(given: list[Strike], taken: list[Strike], case: Case) -> None:
    """One that only takes another's place is no news."""
    for strike in [*given[len(taken) :], *taken[len(given) :]]:
        count = strikes_against(strike.uploader, case.submission.channel).active().count()
        limit = strike.decision.policy.rules.escalation.strike_limit
        what = "Strike reversed" if strike.reversed_at else f"Strike {count} of {limit}"
        record(Event.STRIKE, f"{what} for {strike.uploader}", about=case)
        signals.strike_changed.send(Strike, strike=strike)
