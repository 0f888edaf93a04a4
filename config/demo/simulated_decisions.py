"""What a team might have done with the simulated month, as finished rows.

The workflow's functions would stamp each row with the present time, and take minutes.
"""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any, TypeVar

import numpy as np
from django.contrib.auth.hashers import make_password
from django.db.models import Model

from moderation.categories import Category, Source
from moderation.errors import InputError
from moderation.models import Policy, Restriction, Submission
from moderation.policy.matrix import UploaderRecord, Violation, assess
from moderation.policy.outcomes import Outcome, Verdict
from moderation.policy.rules import Ruling
from moderation.store.restrictions import of_ruling
from reviews.models import (
    Appeal,
    Assignment,
    Case,
    CaseKind,
    Decision,
    Finding,
    Report,
    Reviewer,
    SecondReview,
)
from reviews.models.finding import SURE

M = TypeVar("M", bound=Model)

_SHARES_OF_WORK = (0.35, 0.3, 0.2, 0.15)
_AUDITED, _REVIEWED_TWICE, _REPORTED, _APPEALED, _MISTAKEN = 0.15, 0.12, 0.3, 0.12, 0.04


class SimulatedDesk:
    def __init__(self, policy: Policy, random: np.random.Generator, now: datetime) -> None:
        self.policy, self.random, self.now = policy, random, now
        self.people = [_account(number + 1) for number in range(len(_SHARES_OF_WORK))]
        self.rows: dict[type[Model], list[Any]] = defaultdict(list)
        self.revisions: list[Decision] = []
        self.restrictions: list[tuple[Decision, Restriction]] = []

    def receive(self, submission: Submission, flagged: list[Category], truth: list[Category]) -> None:
        is_safe = submission.verdict == Verdict.SAFE and self.policy.rules.publishes_safe_content_of("")
        is_audited = is_safe and self._happens(_AUDITED)
        is_reported = bool(truth) and not is_audited and self._happens(_REPORTED)
        if is_safe and not (is_audited or is_reported):
            return
        kind = CaseKind.SPOT_CHECK if is_audited else CaseKind.REVIEW
        case, person = self._case(submission, kind, submission.created_at, report_count=int(is_reported))
        decision = self._add(self._decision(case, person, flagged, self._seen(flagged, truth)))
        if is_reported:
            about = {"submission": submission, "revision": 1, "case": case, "created_at": case.opened_at}
            self._add(Report(reporter="sample-viewer", category=truth[0], **about))
        if is_audited:
            self._check(case, person, None, decision.outcome, _AUDITED)
        elif decision.outcome == Outcome.REMOVE and self._happens(_APPEALED if truth else 1):
            self._appeal(decision, flagged, truth)
        elif self._happens(_REVIEWED_TWICE):
            again, other = self._case(
                submission, CaseKind.SECOND_REVIEW, decision.created_at, apart_from=person
            )
            self._check(
                again, other, decision, self._ruling(self._seen(flagged, truth)).decision, _REVIEWED_TWICE
            )

    def restrict(self, submission: Submission) -> list[Restriction]:
        """What the last decision on the submission that was just received restricts."""
        last = next(
            (
                each
                for each in (*self.revisions[-1:], *self.rows[Decision][-1:])
                if each.submission is submission
            ),
            None,
        )
        if last is None or last.ruling is None:
            return []
        origin: dict[str, Any] = {
            "category": last.category,
            "author": str(last.reviewer),
            "created_at": last.created_at,
        }
        rows = of_ruling(submission, last.ruling, covers_media=False, **origin)
        self.restrictions += [(last, row) for row in rows]
        return rows

    def save(self) -> None:
        Case.objects.bulk_create(self.rows.pop(Case, []), batch_size=500)
        Decision.objects.bulk_create(self.rows.pop(Decision, []), batch_size=500)
        Decision.objects.bulk_create(self.revisions, batch_size=500)
        for decision, row in self.restrictions:
            row.decision_id = decision.pk
            self._add(row)
        for model, rows in self.rows.items():
            model._default_manager.bulk_create(rows, batch_size=500)

    def _add(self, row: M) -> M:
        self.rows[type(row)].append(row)
        return row

    def _happens(self, chance: float) -> bool:
        return bool(self.random.random() < chance)

    def _seen(self, flagged: list[Category], truth: list[Category]) -> list[Category]:
        return ([] if truth else flagged) if self._happens(_MISTAKEN) else truth

    def _ruling(self, confirmed: list[Category]) -> Ruling:
        return assess(
            [Violation(each, SURE) for each in confirmed], self.policy.rules, record=UploaderRecord()
        ).suggestion

    def _case(
        self,
        submission: Submission,
        kind: CaseKind,
        opened: datetime,
        apart_from: Reviewer | None = None,
        **fields: Any,
    ) -> tuple[Case, Reviewer]:
        usual_hours = 9 if opened.weekday() >= 5 else 3
        wait = min(timedelta(hours=self.random.lognormal(np.log(usual_hours), 1)), (self.now - opened) * 0.8)
        due = opened + timedelta(hours=self.policy.rules.desk.deadline_hours)
        times = {"opened_at": opened, "due_at": due, "priority_at": due, "closed_at": opened + wait}
        case = self._add(Case(submission=submission, revision=1, kind=kind, **times, **fields))
        at = self.random.choice(len(self.people), p=_SHARES_OF_WORK)
        person = self.people[at - 1 if self.people[at] == apart_from else at]
        spent = min(timedelta(seconds=self.random.lognormal(np.log(110), 0.6)), wait)
        self._add(
            Assignment(case=case, reviewer=person, started_at=opened + wait - spent, seen_at=opened + wait)
        )
        return case, person

    def _decision(
        self, case: Case, person: Reviewer, flagged: list[Category], confirmed: list[Category]
    ) -> Decision:
        ruling, submission = self._ruling(confirmed), case.submission
        submission.outcome = ruling.decision.value
        states = dict.fromkeys(flagged, Finding.State.DISMISSED) | dict.fromkeys(
            confirmed, Finding.State.CONFIRMED
        )
        return Decision(
            submission=submission,
            revision=1,
            case=case,
            policy=self.policy,
            reviewer=person,
            outcome=submission.outcome,
            age_rating=ruling.age_rating.value,
            content_warning=ruling.content_warning,
            category=confirmed[0] if confirmed else "",
            findings=[
                Finding(category=each, state=state, in_media=False).snapshot()
                for each, state in states.items()
            ],
            flags_seen=sorted({f"{category}:{Source.LISTING}" for category in flagged}),
            note="Simulated.",
            created_at=case.closed_at or self.now,
        )

    def _check(
        self, case: Case, person: Reviewer, first: Decision | None, outcome: str, share: float
    ) -> None:
        agrees = outcome == (first.outcome if first else Outcome.ALLOW)
        answer = {"reviewer": person, "outcome": outcome, "agrees": agrees, "answered_at": case.closed_at}
        self._add(SecondReview(case=case, decision=first, share=share, **answer))

    def _appeal(self, first: Decision, flagged: list[Category], truth: list[Category]) -> None:
        case, person = self._case(
            first.submission, CaseKind.APPEAL, first.created_at, apart_from=first.reviewer
        )
        final = self._decision(case, person, flagged, truth)
        final.replaces = first
        self.revisions.append(final)
        state = Appeal.State.REJECTED if final.outcome == Outcome.REMOVE else Appeal.State.UPHELD
        about = {"submission": first.submission, "revision": 1, "decision": first, "case": case}
        self._add(
            Appeal(
                appellant="sample-uploader",
                state=state,
                created_at=case.opened_at,
                answered_at=case.closed_at,
                **about,
            )
        )


def _account(number: int) -> Reviewer:
    """It cannot sign in, and is given no cases."""
    defaults = {"is_sample": True, "is_active": False, "password": make_password(None)}
    person, _ = Reviewer.objects.get_or_create(username=f"simulated-reviewer-{number}", defaults=defaults)
    if not person.is_sample:
        raise InputError(f"a real account is named {person}, so the sample history cannot be added")
    return person
