"""Turn the rulings that release 0.1 kept in columns into restrictions, without changing what the gate answers.

Where the history shows a ruling that an edit or a later act erased, a senior gets a case that says so.
"""

from collections import defaultdict
from datetime import timedelta
from itertools import groupby, takewhile

from django.db import migrations
from django.db.models import Exists, F, OuterRef
from django.utils import timezone

MODERATOR, SENIOR = 1, 2
OUTCOMES = ["allow", "warning", "age_restrict", "remove"]
RATINGS = ["none", "13+", "18+"]
ABILITIES = "submit fetch read gate report admin"
UNKNOWN_ASSET = 0
UNDO_LASTS = timedelta(minutes=15)


class Upgrade:
    def __init__(self, apps):
        for name in ("Asset", "BankEntry", "Enrichment", "Restriction", "Submission", "Token"):
            setattr(self, name, apps.get_model("moderation", name))
        for name in ("Approval", "AuditEvent", "Case", "Decision", "Finding"):
            setattr(self, name, apps.get_model("reviews", name))
        self.now = timezone.now()
        self.rows = []
        self.doubts = defaultdict(list)  # by submission
        self.bans = {}  # by asset: the decision that removed it

    def run(self):
        self.Token.objects.filter(abilities=ABILITIES).update(abilities=f"{ABILITIES} erase")
        if self.Restriction.objects.exists():  # migrated back, and forward again
            return
        decisions = self.Decision.objects.select_related("reviewer", "submission", "case")
        for _, group in groupby(
            decisions.order_by("submission", "pk").iterator(500), lambda each: each.submission_id
        ):
            self.listing(list(group))
            if len(self.rows) > 2000:
                self.store()
        self.removed_media()
        self.holds()
        self.replaced_evidence()
        self.undecided_cases()
        self.lost_cases()
        self.store()
        for pk, reasons in self.doubts.items():
            self.ask_a_senior(pk, reasons)

    def store(self):
        self.Restriction.objects.bulk_create(self.rows, batch_size=500)
        self.rows = []

    def listing(self, decisions):
        """One submission's decisions, oldest first."""
        submission, in_effect = decisions[0].submission, []
        for decision in decisions:
            if decision.is_undo:
                undone = in_effect.pop() if in_effect else decision
                decision.rank = in_effect[-1].rank if in_effect and decision.outcome else 0
                self.note_withdrawn_hashes(undone, decision, decisions[-1])
            else:
                is_senior = decision.approved_by_id or decision.reviewer.role != "moderator"
                decision.rank = SENIOR if is_senior else MODERATOR
                in_effect.append(decision)
            if decision.rank != MODERATOR:
                self.Decision.objects.filter(pk=decision.pk).update(rank=decision.rank)
        for decision in in_effect:
            if decision.outcome == "remove" and decision.scope == "media" and not decision.media_was_removed:
                asset_id = submission.asset_id if decision.revision == submission.revision else None
                self.bans[asset_id or self.asset_banned_by(decision)] = decision
        if not in_effect:
            return
        last = in_effect[-1]
        if last.revision == submission.revision and submission.outcome:
            self.rows += self.restrictions_of(last)
            self.rate_the_media(last)
            self.keep_undoable(last, in_effect[:-1])
        elif is_restrictive(last):
            self.doubts[submission.pk].append(f"an edit erased {describe(last)}")
        self.note_overruling(in_effect)

    def asset_banned_by(self, decision):
        entries = self.BankEntry.objects.filter(
            origin=decision.submission_id, created_at__gte=decision.created_at
        )
        return entries.order_by("pk").values_list("asset", flat=True).first()

    def restrictions_of(self, decision, **fields):
        wanted = {
            ("removal", ""): decision.outcome == "remove",
            ("rating", decision.age_rating): decision.age_rating != "none",
            ("label", ""): decision.content_warning,
        }
        return [
            self.row(decision, kind=kind, value=value, **fields)
            for (kind, value), is_so in wanted.items()
            if is_so
        ]

    def row(self, decision, **fields):
        origin = {
            "submission_id": decision.submission_id,
            "decision_id": decision.pk,
            "category": decision.category,
            "author": decision.reviewer.username,
            "rank": decision.rank,
            "created_at": decision.created_at,
        }
        return self.Restriction(source="decision", **origin | fields)

    def rate_the_media(self, decision):
        """Later uploads of the file get the rating, unless that would change a listing that is here."""
        asset_id = decision.submission.asset_id
        found = [each["in_media"] for each in decision.findings if each["state"] != "dismissed"]
        if decision.outcome != "age_restrict" or not asset_id or (found and not any(found)):
            return
        lower = RATINGS[: RATINGS.index(decision.age_rating)]
        others = self.Submission.objects.filter(asset=asset_id, age_rating__in=lower)
        if not others.exists():
            self.rows.append(self.row(decision, kind="rating", value=decision.age_rating, asset_id=asset_id))
        for pk in others.filter(outcome="", visibility="visible").values_list("pk", flat=True):
            self.doubts[pk].append(
                f"another listing of this file was rated {decision.age_rating}, and this one was not"
            )

    def keep_undoable(self, last, earlier):
        """An undo puts back what a decision lifted, so one that can still be undone needs those rows."""
        if last.created_at < self.now - UNDO_LASTS:
            return
        lifted = {
            "lifted_at": last.created_at,
            "lifted_by": last.reviewer.username,
            "lifting_decision_id": last.pk,
        }
        if earlier and earlier[-1].revision == last.revision:
            self.rows += self.restrictions_of(earlier[-1], **lifted)
        if last.media_was_removed and not (last.outcome == "remove" and last.scope == "media"):
            ban = self.bans.get(last.submission.asset_id, last)
            self.rows.append(self.row(ban, kind="removal", asset_id=last.submission.asset_id, **lifted))

    def note_overruling(self, in_effect):
        last, submission = in_effect[-1], in_effect[-1].submission
        senior = next((each for each in reversed(in_effect) if each.rank == SENIOR), last)
        is_other = senior.revision == last.revision and senior.outcome != last.outcome
        if last.rank == MODERATOR and (is_other or strictness(last) < strictness(senior)):
            self.doubts[submission.pk].append(
                f"{last.reviewer.username}, a moderator, overruled {describe(senior)}"
            )
        if last.outcome == "remove" and submission.asset_id and not submission.asset.is_removed:
            since_cleared = takewhile(lambda each: each.outcome == "remove", reversed(in_effect))
            if any(each.media_was_removed and each.scope == "listing" for each in since_cleared):
                self.doubts[submission.pk].append(
                    "a removal of this listing alone lifted the removal of its media"
                )

    def note_withdrawn_hashes(self, undone, undo, last):
        asset = undo.submission.asset
        if undo.case.kind == "appeal" and asset and (last.is_undo or last.outcome == "remove"):
            imported = self.BankEntry.objects.filter(
                asset=None, withdrawn_at__range=(undone.created_at, undo.created_at)
            )
            for entry in imported.filter(sha256=asset.sha256) | imported.filter(md5=asset.md5):
                self.doubts[undo.submission_id].append(
                    f"undoing an appeal left bank entry {entry.pk} withdrawn"
                )

    def removed_media(self):
        for pk in self.Asset.objects.filter(is_removed=True).values_list("pk", flat=True):
            if decision := self.bans.get(pk):
                grave = self.Decision.objects.filter(
                    submission__asset=pk, outcome="remove", category="child_safety"
                )
                category = "child_safety" if grave.filter(replaced_by=None).exists() else decision.category
                self.rows.append(self.row(decision, kind="removal", asset_id=pk, category=category))
            else:
                self.rows.append(
                    self.Restriction(kind="removal", asset_id=pk, source="decision", rank=SENIOR)
                )

    def holds(self):
        """Media that had a child-safety case, and was never released, gets the hold that it missed."""
        released = self.AuditEvent.objects.filter(event="legal_hold", summary__startswith="Released")
        released_media = set(released.values_list("submission__asset", flat=True))
        grave = self.Submission.objects.filter(cases__is_child_safety=True).values_list("asset", "pk")
        held = dict.fromkeys(self.Asset.objects.filter(on_legal_hold=True).values_list("pk", flat=True))
        held.update(self.Enrichment.objects.filter(asset__on_legal_hold=True).values_list("asset", "origin"))
        was_held = set(
            self.AuditEvent.objects.filter(event="legal_hold").values_list("submission", flat=True)
        )
        for asset_id, pk in grave:
            if asset_id in held or (asset_id and asset_id not in released_media and pk not in was_held):
                held[asset_id] = pk
        for asset_id, pk in held.items():
            ground = {"category": "child_safety", "source": "case"}
            self.rows.append(
                self.Restriction(kind="legal_hold", asset_id=asset_id, submission_id=pk, **ground)
            )
            self.Asset.objects.filter(pk=asset_id).update(on_legal_hold=True)
            self.Submission.objects.filter(asset=asset_id).update(on_legal_hold=True)

    def replaced_evidence(self):
        """A held file that no listing has is blocked until a senior sees it. Its findings are not its successor's."""
        listed = self.Submission.objects.filter(asset=OuterRef("pk"))
        unlisted = self.Asset.objects.filter(~Exists(listed), on_legal_hold=True, is_removed=False)
        for pk in unlisted.values_list("pk", flat=True):
            ground = {"category": "child_safety", "source": "case", "cause": f"replaced asset {pk}"}
            self.rows.append(self.Restriction(kind="child_safety", asset_id=pk, **ground))
        marked = self.Finding.objects.filter(source="", in_media=True)
        marked.filter(changed_at__lt=F("case__submission__asset__created_at")).update(marked_on=UNKNOWN_ASSET)

    def undecided_cases(self):
        self.Case.objects.filter(closed_at=None, submission__revision__gt=1).update(has_changed=True)
        taken_up = self.Case.objects.filter(closed_at=None, submission__outcome="").exclude(stage="first")
        hidden = taken_up.filter(submission__visibility__in=["held", "blocked"]).exclude(
            submission__asset__is_removed=True
        )
        columns = ("pk", "opened_at", "submission", "submission__visibility")
        for case_id, opened_at, pk, visibility in hidden.values_list(*columns):
            ground = {"source": "case", "cause": f"case {case_id}", "created_at": opened_at}
            self.rows.append(
                self.Restriction(kind="under_review", value=visibility, submission_id=pk, **ground)
            )
        shown = {"case__submission__outcome": "", "case__submission__visibility": "visible"}
        for approval in self.Approval.objects.filter(
            is_approved=None, outcome="remove", **shown
        ).select_related("case"):
            if approval.revision < approval.case.submission.revision:
                self.doubts[approval.case.submission_id].append(
                    "an edit overtook a removal that awaited approval"
                )

    def lost_cases(self):
        """A removal of media closed other listings' cases. They come back if it is lifted, or has been."""
        closings = self.AuditEvent.objects.filter(
            event="closed", summary__startswith="The same media was removed"
        )
        for case in self.Case.objects.filter(pk__in=closings.values("case")).select_related(
            "submission__asset"
        ):
            if (
                not self.Case.objects.filter(submission=case.submission_id, pk__gt=case.pk).exists()
                and case.closed_at
            ):
                if case.submission.asset and case.submission.asset.is_removed:
                    self.Case.objects.filter(pk=case.pk).update(is_suspended=True)
                elif (
                    case.report_count
                    or case.stage != "first"
                    or case.submission.visibility in ("held", "blocked")
                ):
                    self.Case.objects.filter(pk=case.pk).update(closed_at=None, assignee=None)
                    self.say(case, "lifting a removal of its media did not give this case back")

    def ask_a_senior(self, pk, reasons):
        submission = self.Submission.objects.select_related("asset").get(pk=pk)
        cases = self.Case.objects.filter(submission=pk)
        cases.filter(closed_at=None, kind="second_review").update(closed_at=self.now)
        cases.update(is_suspended=False)
        case = cases.filter(closed_at=None).first()
        if case is None:
            earlier = cases.filter(decisions__isnull=False).order_by("pk").last()
            kept = ("category", "categories", "language", "severity")
            case = self.Case.objects.create(
                submission=submission,
                revision=submission.revision,
                due_at=self.now + timedelta(hours=24),
                priority_at=self.now,
                is_child_safety=submission.on_legal_hold,
                **{name: getattr(earlier, name) for name in kept if earlier},
            )
            ruled = (
                self.Decision.objects.filter(submission=pk)
                .exclude(outcome__in=["", "allow"])
                .order_by("pk")
                .last()
            )
            confirmed = [each for each in (ruled.findings if ruled else []) if each["state"] == "confirmed"]
            self.Finding.objects.bulk_create(
                self.Finding(case=case, **each | {"state": "proposed", "entry_id": None})
                for each in confirmed
            )
        if case.stage == "first":
            cases.filter(pk=case.pk).update(
                stage="senior", assignee=None, assigned_until=None, lease_until=None
            )
        cases.filter(pk=case.pk).update(is_override=True)
        self.say(case, "; ".join(dict.fromkeys(reasons)))

    def say(self, case, what):
        summary = f"Before the upgrade from 0.1, {what}"
        self.AuditEvent.objects.create(
            event="opened", summary=summary, submission_id=case.submission_id, case=case
        )


def is_restrictive(decision):
    return decision.outcome != "allow" or decision.content_warning


def strictness(decision):
    return OUTCOMES.index(decision.outcome), RATINGS.index(decision.age_rating) * (
        decision.outcome != "remove"
    )


def describe(decision):
    what = {
        "allow": "approval",
        "warning": "label",
        "age_restrict": f"{decision.age_rating} rating",
        "remove": "removal",
    }
    name = "label" if decision.outcome == "allow" and decision.content_warning else what[decision.outcome]
    return f"the {name} by {decision.reviewer.username} of {decision.created_at:%Y-%m-%d}"


def upgrade(apps, editor):
    Upgrade(apps).run()


class Migration(migrations.Migration):
    dependencies = [
        ("moderation", "0003_restrictions_and_revisions"),
        ("reviews", "0004_restrictions_and_revisions"),
    ]
    operations = [migrations.RunPython(upgrade, migrations.RunPython.noop)]
