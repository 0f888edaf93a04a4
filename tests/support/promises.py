"""A state machine that does anything in any order, and checks nine promises against `promises_model`."""

import json
import shutil
import sys
from collections import Counter
from contextlib import suppress

from django.conf import settings
from django.db import transaction
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from moderation.delivery import gate
from moderation.intake.listing import Listing
from moderation.judgement.saving import store_verdicts, with_evidence
from moderation.models import Asset, BankEntry, Delivery, Submission, Token, Topic
from moderation.policy.rules import Ruling
from moderation.store.locks import lock_submissions
from reviews.administration.integrations import add_webhook
from reviews.administration.tokens import add_token
from reviews.errors import RefusedError
from reviews.models import Approval, Case, Decision, Reviewer, Role, Scope, SharedDecision, Strike
from reviews.submitting.from_platform import SubmissionRequest, receive
from reviews.views.shared.case_context import submissions_seen_by
from reviews.workflow import (
    approving,
    complaints,
    deciding,
    erasure,
    findings,
    leases,
    legal_holds,
    queries,
    retention,
    undo,
)
from reviews.workflow.reconciling import reconcile_all
from tests.support.factories import person, use_policy
from tests.support.promises_model import Item, Model
from tests.support.world import File, work

FILES = {
    "plain": File(),
    "other": File(),
    "flagged": File({"hate": 0.7}),
    "written": File(screen={"hate": 0.7}),  # which the lax channel does not read
    "grave": File({"child_safety": 0.9}),
}
RULINGS = {
    "allow": Ruling(decision="allow"),
    "label": Ruling(decision="warning", content_warning=True),
    "13+": Ruling(decision="age_restrict", age_rating="13+"),
    "18+": Ruling(decision="age_restrict", age_rating="18+"),
    "remove": Ruling(decision="remove"),
    "strike": Ruling(decision="remove", actions=("strike",)),
}
POLICIES = [
    {},
    {"approvals": {"actions": ["remove"]}},
    {"approvals": {"decision": True}},
    {"categories": {"hate": {"review": 0.8, "quarantine": 0.9}}},
    {"auto_approve": "off"},
    {"desk": {"second_review_share": 1, "automatic_audit_share": 1}},
]
SHOWN, HIDDEN = ("visible", "restricted"), {"held": 1, "pending": 1, "blocked": 2}
RANKS = {"moderator": 1, "senior": 2, "colleague": 2}

# Repeats make the ordinary commoner than the grave, which would otherwise send every case to a senior.
files = st.sampled_from(["plain", "flagged", "other", "written", "plain", "flagged", "grave", None])
titles = st.sampled_from(
    ["A clip", "rude words", "Another", "vile words", "A clip", "Another", "grave words"]
)
channels, people, which = st.sampled_from(["strict", "lax"]), st.sampled_from(list(RANKS)), st.integers(0, 11)
waits = st.sampled_from([True, True, True, False])


def set_up_team():
    """Once for a whole run: each example is rolled back to this."""
    for name in RANKS:
        person(name, Role.MODERATOR if name == "moderator" else Role.SENIOR, capacity=0)
    use_policy(
        channel="lax", sampling={"read_screen_text": False}, retention={"blocked_days": 0, "other_days": 0}
    )
    use_policy(retention={"blocked_days": 0})
    add_webhook(None, url="http://127.0.0.1:1/", topics=[Topic.VERDICT, Topic.VISIBILITY])
    Promises.token = Token.digest_of(add_token("machine", None))


class Promises(RuleBasedStateMachine):
    token = ""
    may_purge = True  # once, and again after each decision
    kept_evidence = signs = frozenset()
    counts = Counter()

    def __init__(self):
        super().__init__()
        self.example = transaction.atomic()
        self.example.__enter__()
        self.team = {each.username: each for each in Reviewer.objects.all()}
        self.model, self.mirror, self.heard_up_to = Model(), {}, 0
        self.undoable, self.is_working, self.has_changed, self.numbers = [], False, True, 0

    def teardown(self):
        try:
            if not (transaction.get_rollback() or sys.exception()):  # which would hide the first failure
                changes = list(reconcile_all(keeps=False))
                assert not changes, f"reconciling again changes something: {changes}"
        finally:
            transaction.set_rollback(True)
            self.example.__exit__(None, None, None)
            shutil.rmtree(settings.MEDIA_ROOT / "assets", ignore_errors=True)

    # What can happen

    @initialize(first=files, second=files, title=titles)
    def begin(self, first, second, title):
        self.submit(first, title, "lax", True)
        self.submit(second, "A clip", "strict", True)

    @precondition(lambda self: len(self.model.items) < 6)
    @rule(file=files, title=titles, channel=channels, waits=waits)
    def submit(self, file, title, channel, waits):
        """With so few files, many of these are duplicates, within a channel and across them."""
        self.numbers += 1
        submission = self.send(f"v{self.numbers}", channel, file, title=title, uploader="u")
        self.model.items[submission.pk] = Item(submission.pk, channel, file)
        self.did("submit", waits)

    @precondition(lambda self: len(self.model.items) < 6)
    @rule(which=which)
    def list_again(self, which):
        if item := self.pick(which):
            self.submit(item.file, "A clip", item.channel, True)

    @rule(which=which, title=titles, waits=waits)
    def edit(self, which, title, waits):
        self.change(which, None, waits, title=title)

    @rule(which=which, file=files, waits=waits)
    def replace_file(self, which, file, waits):
        self.change(which, file, waits)

    @precondition(lambda self: self.is_working)
    @rule()
    def let_workers_finish(self):
        self.did("work", True)

    @rule(which=which, category=st.sampled_from(["", "spam", "", "child_safety"]))
    def report(self, which, category):
        if item := self.pick(which):
            self.numbers += 1
            before = self.rows[item.pk].visibility
            complaints.report(self.rows[item.pk], f"viewer {self.numbers}", category=category)
            if category == "child_safety" and item.file:
                self.model.held.add(item.file)
            assert Submission.objects.get(pk=item.pk).visibility == before, "5: a report hid something"
            self.did("report")

    @rule(which=which)
    def appeal(self, which):
        if item := self.pick(which):
            with suppress(RefusedError):
                filed, is_new = complaints.appeal(self.rows[item.pk], "u")
                self.model.appealed |= {(filed.case_id, item.file)} if is_new else set()
                self.did("appeal")

    @rule(which=which)
    def override(self, which):
        if item := self.pick(which):
            with suppress(RefusedError):
                self.let_go(undo.reopen(self.rows[item.pk], self.team["senior"], "Another look."))
                self.did("override")

    @rule(which=which, who=people, category=st.sampled_from(["hate", "hate", "child_safety"]))
    def mark(self, which, who, category):
        with suppress(RefusedError), transaction.atomic():
            case, item = self.take(which, who)
            start = 0 if item.file and self.rows[item.pk].duration else None
            self.let_go(findings.mark_finding(case, self.team[who], category=category, start=start))
            if category == "child_safety" and item.file:
                self.model.in_doubt.add((item.file, item.pk))
                self.model.held.add(item.file)
            self.did("mark")

    @rule(
        which=which,
        who=people,
        ruling=st.sampled_from(list(RULINGS)),
        scope=st.sampled_from(list(Scope)),
        is_undone=st.booleans(),
    )
    def decide(self, which, who, ruling, scope, is_undone):
        with suppress(RefusedError), transaction.atomic():
            case, item = self.take(which, who)
            before = self.everything()
            choice = deciding.Choice(RULINGS[ruling], scope, "Looked at it.", confirms_unwatched=True)
            result = deciding.decide(case, self.team[who], choice)
            self.let_go(case)
            if isinstance(result, Approval):
                item.floor = (
                    HIDDEN.get(self.rows[item.pk].visibility, 0) if self.is_hidden_by_verdict(item) else 0
                )
            elif isinstance(result, Decision):
                self.note_decision(result, item, RANKS[who], before)
                if is_undone:
                    self.undo_at_once(before)
            self.did(type(result).__name__.lower())

    # Deciding is what matters most, so it is drawn more often than the rest.
    @rule(which=which, ruling=st.sampled_from(list(RULINGS)), scope=st.sampled_from(list(Scope)))
    def decide_as_a_moderator(self, which, ruling, scope):
        self.decide(which, "moderator", ruling, scope, False)

    @rule(which=which, ruling=st.sampled_from(list(RULINGS)), scope=st.sampled_from(list(Scope)))
    def decide_as_a_senior(self, which, ruling, scope):
        self.decide(which, "senior", ruling, scope, False)

    @precondition(lambda self: any(case.stage == "approval" for case in self.cases.values()))
    @rule(who=st.sampled_from(["colleague", "senior"]), agrees=st.booleans())
    def answer_approval(self, who, agrees):
        waiting = next(case for case in self.cases.values() if case.stage == "approval")
        with suppress(RefusedError), transaction.atomic():
            case, before = leases.hold(waiting, self.team[who], take_over=True), self.everything()
            if agrees:
                self.note_decision(
                    approving.approve(case, self.team[who]), self.model.items[case.submission_id], 2, before
                )
            else:
                approving.reject(case, self.team[who], "Look again.")
            self.let_go(case)
            self.did("approve" if agrees else "send back")

    @rule(which=which, title=titles, is_bulk=st.booleans())
    def decide_on_what_was_there_before(self, which, title, is_bulk):
        item = self.pick(which)
        if not (item and (case := self.cases.get(item.pk))):
            return
        seen = self.rows[item.pk].revision
        self.change(which, None, True, title=f"{title} {seen}")
        senior, choice = (
            self.team["senior"],
            deciding.Choice(RULINGS["allow"], note="Fine.", revision=seen, confirms_unwatched=True),
        )
        with suppress(RefusedError), transaction.atomic():
            if is_bulk:
                deciding.decide_unopened(case, senior, choice.ruling.decision, "Fine.", seen)
            else:
                deciding.decide(leases.hold(case, senior, take_over=True), senior, choice)
            raise AssertionError("3: a decision was taken on content that had changed")

    @precondition(lambda self: self.undoable)
    @rule()
    def undo_later(self):
        with suppress(RefusedError), transaction.atomic():
            self.undo_last()
            self.did("undo")
            try:
                self.check_everything()
            except AssertionError as error:
                raise AssertionError(f"4: after an undo, {error}") from error

    @rule(file=st.sampled_from(list(FILES)), category=st.sampled_from(["hate", "hate", "child_safety"]))
    def import_hash(self, file, category):
        FILES[file].list_as(category)
        self.model.imported.add((file, category))
        self.did("import", True)

    @rule(channel=channels, changes=st.sampled_from(POLICIES))
    def publish_policy(self, channel, changes):
        kept = {"blocked_days": 0, "other_days": 0 if channel == "lax" else None}
        use_policy(
            channel=channel, sampling={"read_screen_text": channel != "lax"}, retention=kept, **changes
        )
        settled = [pk for pk, row in self.rows.items() if row.channel == channel and row.is_settled]
        store_verdicts(with_evidence(lock_submissions(settled)))
        self.did("policy")

    @precondition(lambda self: self.may_purge)
    @rule()
    def purge(self):
        self.may_purge = False
        retention.purge_expired_media()
        self.did("purge")

    @precondition(lambda self: len(self.model.items) > 2)
    @rule(which=which)
    def erase(self, which):
        item = self.model.items.pop(self.pick(which).pk)
        erasure.erase(Submission.objects.filter(pk=item.pk), None)
        self.model.limits -= {each for each in self.model.limits if each.listing == item.pk and not each.file}
        self.did("erase")

    # The promises

    @invariant()
    def promises_hold(self):
        self.counts["steps"] += 1
        if self.has_changed:
            self.check_everything()

    def check_everything(self):
        self.has_changed = False
        self.look()
        self.hear_messages()
        for item in self.model.items.values():
            row = self.rows[item.pk]
            answer = self.ask_gate(item, row)
            self.check_rulings(item, row, answer)
            self.check_child_safety(item, row, answer)
            if answer.visibility == "held":
                assert item.pk in self.cases, "6: held, with no case"
            assert HIDDEN.get(answer.visibility, 0) >= item.floor, (
                "6: shown more freely while approval was awaited"
            )
            if item.file == "written" and item.channel == "strict" and row.verdict and row.status == "done":
                assert row.peaks.get("screen_text"), "8: a lax analysis vouched for a strict channel"
            told = self.mirror.get(item.pk, ("pending", "none", False))
            assert told == tuple(answer), "9: the platform was not told"
        self.check_bank()
        self.check_holds()

    def check_rulings(self, item, row, answer):
        ruled = {each.what for each in self.model.on(item)}
        rating = max(ruled & {"13+", "18+"}, default="none")
        if "remove" in ruled:
            assert answer.visibility == "blocked", "1: a removal was lifted"
            return
        assert answer.age_rating.replace("none", "") >= rating.replace("none", ""), "1: a rating was lifted"
        assert answer.content_warning >= ("label" in ruled), "1: a label was lifted"
        assert (answer.age_rating, answer.content_warning) == (rating, "label" in ruled), (
            "2: nobody ruled that"
        )
        is_cleared = item.is_cleared or item.is_covered
        if is_cleared and not row.on_legal_hold:
            assert answer.visibility in SHOWN, "2: hidden, though a person let it be shown"
        if not is_cleared and answer.visibility in SHOWN:
            assert row.verdict == "safe", "3: shown on the strength of a decision about other content"
        if not is_cleared and row.verdict and any(each.file is None for each in self.model.on(item)):
            assert item.pk in self.cases, "1: an edit of a restricted listing opened no case"

    def check_child_safety(self, item, row, answer):
        if any(file == item.file for file, _ in self.model.in_doubt):
            assert answer.visibility == "blocked", "5: shown despite a sign of a child at risk"
            assert any(self.model.items[pk].file == item.file for pk in self.cases), (
                "6: nobody is asked about it"
            )

    def check_holds(self):
        if not self.model.held:
            return
        hashes = {FILES[file].sha256 for file in self.model.held}
        reachable = (
            legal_holds.holds().filter(asset__sha256__in=hashes).values_list("asset__sha256", "asset__file")
        )
        assert {sha256 for sha256, _ in reachable} == hashes, "5: evidence is not on hold"
        kept = {sha256 for sha256, name in reachable if name}
        assert self.kept_evidence <= kept, "5: held evidence was deleted"
        self.kept_evidence = kept
        assert not submissions_seen_by(self.team["moderator"]).filter(asset__sha256__in=hashes).exists(), (
            "5: open to moderators"
        )

    def check_bank(self):
        if self.is_working or not self.model.imported:
            return
        for item in self.model.items.values():
            for category in (category for file, category in self.model.imported if file == item.file):
                assert category in self.rows[item.pk].peaks.get("hash", {}), "7: old media was not matched"

    def check_strikes(self, item):
        theirs = Strike.objects.active().values_list("decision__submission", "decision__submission__channel")
        own = sum(channel == item.channel and pk != item.pk for pk, channel in theirs)
        row = self.rows[item.pk]
        assert queries.uploader_record(row, queries.rules_for(row)).strikes == own, (
            "8: strikes crossed channels"
        )

    # How the model follows

    def note_decision(self, decision, item, rank, before):
        model, self.may_purge = self.model, True
        self.undoable.append((decision, model.follow_decision(decision, item, rank)))
        after = self.everything()
        unrelated = [
            pk
            for pk, other in model.items.items()
            if pk != item.pk and (other.file != item.file or not item.file)
        ]
        assert [after["rows"][pk] for pk in unrelated] == [before["rows"][pk] for pk in unrelated], (
            "2: others changed"
        )
        self.check_strikes(item)

    def undo_last(self):
        decision, taken = self.undoable.pop()
        self.let_go(undo.undo(Decision.objects.get(pk=decision.pk), decision.reviewer))
        self.model.follow_undo(decision, taken)
        self.is_working |= bool(taken.imported)

    def undo_at_once(self, before):
        try:
            self.undo_last()
        except RefusedError as error:
            if "More has happened" not in str(error):
                raise AssertionError(f"4: undo was refused: {error}") from error
            raise
        after = self.everything()
        assert after == before, f"4: undo gave back {after}, and not {before}"
        self.counts["undo at once"] += 1

    def note_signs(self):
        """What the machines have found by now, each acted on once."""
        for pk, item in self.model.items.items():
            row, signs = self.rows[pk], set()
            if item.file and row.verdict and row.title.startswith("grave"):
                signs.add((item.file, pk, row.revision))
            if item.file == "grave" and row.verdict and row.status == "done":
                signs.add(("speech", row.asset_id))
            if signs - self.signs:
                self.model.in_doubt.add((item.file, pk))
            if signs or ((item.file, "child_safety") in self.model.imported and not self.is_working):
                self.model.held.add(item.file)
            self.signs = self.signs | signs

    def note_shares(self):
        """Take the product's word for which listings share a decision, and check that each may."""
        shares = list(SharedDecision.objects.select_related("decision"))
        for pk, item in self.model.items.items():
            row, own = self.rows[pk], [each for each in shares if each.submission_id == pk]
            self.model.borrow_labels(item, [each.decision for each in own])
            covering = [each for each in own if each.is_in_force]
            item.is_covered = bool(covering)
            for share in covering:
                assert self.model.stands(share.decision), "4: covered by a decision that no longer stands"
                file, channel = self.model.made[share.decision]
                assert channel == item.channel, "8: a decision crossed channels"
                assert (file, share.revision) == (item.file, row.revision), "3: covered for other content"
                assert not row.flagged_ranges.filter(source="listing").exists(), "3: nobody saw its title"
                assert share.decision.outcome != "remove", "2: a removal was shared"
                self.counts["covered"] += 1

    # Helpers

    def send(self, external_id, channel, file, **fields):
        asset = FILES[file].stored() if file else None
        request = SubmissionRequest(Listing(external_id=external_id, channel=channel, **fields), asset)
        return receive(request, "machine")[0]

    def change(self, which, file, waits, **fields):
        if item := self.pick(which):
            row = self.rows[item.pk]
            if self.send(row.external_id, row.channel, file, **fields).revision != row.revision:
                item.file, item.is_cleared = file or item.file, False
            self.did("replace" if file else "edit", waits)

    def did(self, what, waits=None):
        if waits:
            work()
        self.is_working = self.is_working if waits is None else not waits
        self.counts[what] += 1
        self.has_changed = True

    def pick(self, which):
        items = list(self.model.items.values())
        return items[which % len(items)] if items else None

    def take(self, which, who):
        if not self.cases:
            raise RefusedError("no case")
        case = list(self.cases.values())[which % len(self.cases)]
        return leases.hold(case, self.team[who], take_over=True), self.model.items[case.submission_id]

    def let_go(self, case):
        Case.objects.filter(pk=case.pk).update(lease_until=None)

    def is_hidden_by_verdict(self, item):
        row = self.rows[item.pk]
        return row.verdict and not (
            item.is_cleared or item.is_covered or row.on_legal_hold or self.model.on(item)
        )

    def look(self):
        self.rows = Submission.objects.select_related("asset").in_bulk()
        self.cases = {case.submission_id: case for case in Case.objects.open().order_by("pk")}
        assert self.rows.keys() == self.model.items.keys()
        self.note_signs()
        self.note_shares()

    def ask_gate(self, item, row):
        if item.file is None:
            return gate.GateAnswer(row.visibility, row.age_rating, row.content_warning)
        answer = gate.look_up(self.token, FILES[item.file].sha256, item.pk)[1]
        if answer.visibility == "blocked":  # 451 comes with no rating
            return answer._replace(age_rating=row.age_rating, content_warning=row.content_warning)
        return answer

    def hear_messages(self):
        for pk, body in (
            Delivery.objects.filter(pk__gt=self.heard_up_to).order_by("pk").values_list("pk", "body")
        ):
            self.heard_up_to = pk
            told = json.loads(body)["data"]["submission"]
            self.mirror[told["id"]] = (told["visibility"], told["age_rating"], told["content_warning"])

    def everything(self):
        standing = ("visibility", "age_rating", "content_warning", "on_legal_hold", "verdict")
        return {
            "rows": {pk: rest for pk, *rest in Submission.objects.values_list("pk", *standing)},
            "cases": set(Case.objects.open().values_list("pk", "kind", "stage")),
            "bank": set(BankEntry.objects.active().values_list("sha256", "category")),
            "strikes": set(Strike.objects.active().values_list("pk", "expires_at")),
            "removed": set(Asset.objects.filter(is_removed=True).values_list("pk", flat=True)),
        }
