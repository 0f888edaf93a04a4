from datetime import timedelta

import pytest
from django.core.files.storage import default_storage
from django.db import connection
from django.utils import timezone

from moderation.judgement.saving import judge_again, result_of
from moderation.models import Asset, Submission
from moderation.store.policy_versions import publish_policy
from reviews.models import AuditEvent, Decision
from reviews.outgoing.statements import as_dsa_json, statement_of_reasons
from reviews.workflow import complaints
from reviews.workflow.queries import by_uploader
from reviews.workflow.retention import purge_expired_media
from tests.support.factories import analysed, flagged_case, fresh, judged, rule, use_policy
from tests.support.tuning import with_thresholds


def let_days_pass(days):
    for model in (Asset, Submission, Decision):
        model.objects.update(created_at=timezone.now() - timedelta(days=days))


def test_media_is_purged_after_the_policys_days_and_the_record_stays(
    moderator, django_capture_on_commit_callbacks
):
    use_policy(retention={"blocked_days": 14})
    removed, shown = rule(flagged_case(), moderator, "remove").submission, judged()
    files = [removed.asset.file.name, removed.analysis.thumbnails.name]
    let_days_pass(13)
    assert purge_expired_media() == 0
    let_days_pass(15)
    with django_capture_on_commit_callbacks(execute=True):
        assert purge_expired_media() == 1
    assert not any(map(default_storage.exists, files))
    assert default_storage.exists(shown.asset.file.name)
    assert result_of(fresh(removed))["flagged_ranges"]
    assert removed.history.last().event == "purged"


def test_nothing_is_purged_while_a_case_an_appeal_a_hold_or_another_listing_needs_it(moderator, senior):
    use_policy(retention={"blocked_days": 1})
    flagged_case({"hate": 0.9})
    complaints.appeal(rule(flagged_case(), moderator, "remove").submission, "u")
    rule(flagged_case({"child_safety": 0.9}), senior, "remove")
    rule(judged(asset=judged().asset, listing={"hate": 0.9}).cases.get(), moderator, "remove")
    let_days_pass(100)
    assert purge_expired_media() == 0


def test_media_that_no_listing_has_is_purged_with_other_media(desk):
    orphan = analysed()
    use_policy(retention={"blocked_days": 1, "other_days": 30})
    let_days_pass(2)
    assert purge_expired_media() == 0
    let_days_pass(31)
    assert (purge_expired_media(), fresh(orphan).file.name) == (1, "")


def test_the_audit_log_cannot_be_changed(desk):
    judged()
    event, log = AuditEvent.objects.first(), AuditEvent.objects.all()
    for change in (event.save, event.delete, log.delete, lambda: log.update(summary="")):
        with pytest.raises(TypeError, match="append-only"):
            change()


def test_the_statement_of_reasons_holds_the_message_and_never_the_private_note(moderator, client):
    case = flagged_case({"hate": 0.7}, uploader="u", title="My own title")
    rule(case, moderator, "remove", note="Private remark.", message="Slurs are not allowed here.")
    client.force_login(moderator)
    page = client.get(f"{case.submission.get_absolute_url()}statement/").text
    assert all(
        part in page for part in ("It has been removed", "Hate at 0:11", "Slurs are not", "received a strike")
    )
    assert "Private remark" not in page

    document = client.get(f"{case.submission.get_absolute_url()}statement.json").json()
    assert document["decision_visibility"] == ["DECISION_VISIBILITY_CONTENT_REMOVED"]
    assert document["category"] == "STATEMENT_CATEGORY_ILLEGAL_OR_HARMFUL_SPEECH"
    assert (document["automated_detection"], document["automated_decision"]) == (
        "Yes",
        "AUTOMATED_DECISION_NOT_AUTOMATED",
    )
    assert not [
        personal for personal in ("Private", "My own", "Slurs", "moderator") if personal in str(document)
    ]


def test_a_quarantine_has_a_statement_that_says_it_was_automatic_and_safe_content_has_none(desk):
    document = as_dsa_json(statement_of_reasons(judged({"sexual": 0.9})))
    assert document["automated_decision"] == "AUTOMATED_DECISION_FULLY"
    assert document["category_specification"] == ["KEYWORD_ADULT_SEXUAL_MATERIAL"]
    assert statement_of_reasons(judged()) is None


def test_the_dsa_form_has_every_required_field_and_covers_the_whole_eea(desk):
    document = as_dsa_json(statement_of_reasons(judged({"hate": 0.9})))
    required = """decision_visibility decision_ground incompatible_content_ground incompatible_content_explanation
        content_type category territorial_scope content_date application_date decision_facts source_type
        automated_detection automated_decision puid"""
    assert [name for name in required.split() if not document.get(name)] == []
    scope = document["territorial_scope"]
    assert len(scope) == len(set(scope)) == 30
    assert set(scope) & {"DE", "GR", "IS", "LI", "NO", "EL", "GB", "CH"} == {"DE", "GR", "IS", "LI", "NO"}


@pytest.mark.parametrize("category", ["hate", "harassment"])
def test_a_statement_tells_of_no_strike_or_warning_where_there_is_no_uploader(moderator, category):
    decision = rule(flagged_case({category: 0.7}), moderator, "remove")
    assert {"strike", "warning"} & set(decision.actions)
    assert statement_of_reasons(fresh(decision.submission)).consequences == []


def test_the_history_tells_a_verdict_once_and_says_when_only_its_reasons_change(desk):
    submission = judged({"hate": 0.7, "spam": 0.5})
    for threshold in (0.55, 0.4):
        policy = publish_policy(with_thresholds("spam", review=threshold))
        judge_again(submission.pk)
    told = [each.summary for each in submission.history.all() if "verdict" in each.summary.lower()]
    assert told == [
        f"Verdict: review, under {submission.policy}",
        f"Verdict: review, unchanged but for its reasons, under {policy}",
    ]


def test_an_uploaders_record_is_found_without_walking_their_channel(desk):
    if connection.vendor != "sqlite":
        pytest.skip("PostgreSQL scans tables this small")
    assert (
        "submission_by_uploader" in Submission.objects.filter(by_uploader("u", "")).order_by("-pk").explain()
    )
