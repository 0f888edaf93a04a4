import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from pydantic import BaseModel

from moderation.models import Policy, ServiceChoice
from moderation.policy.presets import PRESETS
from moderation.policy.rules import Rules, Term
from moderation.policy.terms import find_terms
from moderation.store.policy_versions import current_policy, publish_policy
from reviews.administration import policy as policy_changes
from reviews.errors import NotAllowedError
from reviews.forms.policy import PolicyForm
from reviews.forms.policy_fields import TermLines
from reviews.insights import consequences
from reviews.models import AuditEvent, Event, Role
from tests.support.factories import analysed, fresh, judged, person, use_policy, work_off
from tests.support.tuning import HTMX, editor_fields, with_thresholds

HATE = "categories.hate.review"


@pytest.fixture
def client(client, admin):
    client.force_login(admin)
    return client


def opened(client, **query):
    return editor_fields(client.get(reverse("policy"), query)) | {"reason": "To try it"}


def post(client, route, fields, *args):
    return client.post(reverse(route, args=args), fields, headers=HTMX)


def leaves(value, path=""):
    if isinstance(value, BaseModel):
        return [leaf for name, each in value for leaf in leaves(each, f"{path}{name}.")]
    return [(path.rstrip("."), value)]


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_goes_through_the_editor_unchanged(client, preset):
    assert post(client, "policy-publish", opened(client, preset=preset)).status_code == 200
    published, wanted = (
        json.loads(each.model_dump_json()) for each in (current_policy().rules, PRESETS[preset])
    )
    for row in (*published["matrix"], *wanted["matrix"]):
        row |= {name: sorted(row[name]) for name in ("categories", "actions")}
    assert published == wanted


def test_every_setting_has_a_field(client):
    page = client.get(reverse("policy")).content.decode()
    rules = PRESETS["default"]
    paths = [path for path, _ in leaves(rules) if path != "categories"]
    paths += [
        path for path, _ in leaves(rules.for_category("hate"), "categories.hate.") if "by_source" not in path
    ]
    paths += [path for path, _ in leaves(rules.matrix[0], "matrix.0.")]
    paths += ["categories.hate.by_source.speech.review", "categories.hate.by_source.frame.quarantine"]
    assert [path for path in paths if f'name="{path}"' not in page] == []


def test_edits_of_every_kind_are_published_with_author_reason_and_a_line_in_the_log(client):
    edits = {
        HATE: "0,45",
        "categories.hate.quarantine": "",
        "categories.hate.guidance": "First <b>line</b>\r\nSecond",
        "categories.hate.by_source.speech.own": "on",
        "categories.hate.by_source.speech.review": "0.3",
        "auto_approve": "by_role",
        "auto_approve_roles": " partner \r\n\r\nstaff",
        "terms": "free, free money, Scams\r\nmoonshine\tIllegal activities\tQuarantine\r\n",
        "retention.blocked_days": "0",
        "listing.action": "review",
        "matrix": ["added1", "8"],
        "matrix.added1.categories": ["spam"],
        "matrix.added1.min_confidence": "0.5",
        "matrix.added1.decision": "remove",
        "matrix.added1.age_rating": "none",
        "matrix.added1.repeat_differs": "on",
    }
    assert post(client, "policy-publish", opened(client) | edits).status_code == 200

    policy = current_policy()
    rules, hate = policy.rules, policy.rules.for_category("hate")
    assert (policy.author, policy.reason) == ("admin", "To try it")
    assert (hate.review, hate.quarantine, hate.guidance) == (0.45, None, "First <b>line</b>\nSecond")
    assert {source: pair.review for source, pair in hate.by_source.items()} == {"speech": 0.3}
    assert (rules.auto_approve_roles, rules.retention.blocked_days) == (("partner", "staff"), 0)
    assert [tuple(dict(term).values()) for term in rules.terms] == [
        ("free, free money", "spam", "review"),
        ("moonshine", "illegal", "quarantine"),
    ]
    assert [(row.categories, row.repeat_actions) for row in rules.matrix] == [(("spam",), ()), ((), None)]
    assert AuditEvent.objects.get(event=Event.POLICY).note == "To try it"
    history = client.get(reverse("policy-version", args=[policy.version])).content.decode()
    assert "Hate, speech" in history
    assert "First &lt;b&gt;line" in history
    assert "Nothing differs" in post(client, "policy-publish", opened(client)).content.decode()


@pytest.mark.parametrize(
    ("edits", "field", "message"),
    [
        ({HATE: "0.9"}, HATE, "cannot be above the quarantine"),
        ({HATE: "0"}, HATE, "greater than 0"),
        ({HATE: "nan"}, HATE, "Enter a number"),
        ({HATE: "0.12345"}, HATE, "4 decimals"),
        (
            {
                "categories.hate.by_source.frame.own": "on",
                "categories.hate.by_source.frame.quarantine": "0.1",
            },
            "categories.hate.by_source.frame.review",
            "cannot be above",
        ),
        (
            {"categories.sexual.review": "", "categories.sexual.quarantine": ""},
            "categories.sexual.review",
            "required",
        ),
        ({"windows.min_seconds": "200"}, "windows.min_seconds", "longer than the longest"),
        ({"windows.min_overlap": "20"}, "windows.min_overlap", "shorter than"),
        ({"sampling.frame_budget": "2"}, "sampling.min_frames", "budget"),
        ({"desk.deadline_hours": ""}, "desk.deadline_hours", "required"),
        ({"auto_approve": "by_role"}, "auto_approve_roles", "at least one role"),
        ({"terms": "fine, spam\nno category"}, "terms", "Line 2 needs a category"),
        ({"terms": "word, rudeness"}, "terms", "unknown category"),
        ({"terms": "word, spam\nWord, spam, quarantine"}, "terms", "both review and quarantine"),
        ({"terms": "word, spam", "exceptions": "WORD"}, "exceptions", "never match"),
        ({"exceptions": "short\n" + "x" * 201}, "exceptions", "Entry 2"),
        ({"matrix.0.decision": "allow"}, "matrix.0.actions", "no action"),
        ({"matrix.7.age_rating": "none"}, "matrix.7.age_rating", "needs a rating"),
        ({"matrix": ["8", "3"]}, "matrix.3.min_confidence", "Row 1 takes every finding"),
    ],
)
def test_a_contradiction_gets_a_message_at_its_field_and_is_not_published(client, edits, field, message):
    fields, before = opened(client) | edits, current_policy()
    [(name, _, said)] = post(client, "policy-preview", fields).context["problems"]
    assert name == field
    assert message in said
    assert post(client, "policy-publish", fields).status_code == 422
    assert current_policy() == before


def test_a_hidden_threshold_that_is_not_in_use_is_no_fault(client):
    fields = opened(client) | {"categories.hate.by_source.frame.review": "many"}
    assert "problems" not in post(client, "policy-preview", fields).context


def test_a_preview_changes_nothing_and_publishing_needs_a_reason(client):
    submission = judged({"hate": 0.5}, title="<script>x</script>")
    fields, before = opened(client) | {HATE: "0.4"}, current_policy()
    preview = post(client, "policy-preview", fields)
    assert preview.context["effect"].changed == 1
    assert f'href="{submission.get_absolute_url()}"' in preview.content.decode()
    assert "<script>" not in preview.content.decode()
    assert b"Give a reason" in post(client, "policy-publish", fields | {"reason": " "}).content
    assert (current_policy(), fresh(submission).verdict) == (before, "safe")


@pytest.mark.parametrize(("judges_again", "verdict"), [(["on"], "review"), ([], "safe")])
def test_publishing_judges_earlier_submissions_again_only_if_asked(client, judges_again, verdict):
    submission = judged({"hate": 0.5})
    post(client, "policy-publish", opened(client) | {HATE: "0.4", "judges_again": judges_again})
    work_off()
    assert fresh(submission).verdict == verdict


def test_two_admins_cannot_overwrite_each_other_and_the_second_can_keep_both_changes(client):
    mine = opened(client) | {HATE: "0.4"}
    other = person("other-admin", Role.ADMIN)
    theirs = policy_changes.publish(
        with_thresholds("spam", review=0.3), policy_changes.Change("", "Less spam"), other
    )

    refusal = post(client, "policy-publish", mine)
    assert refusal.status_code == 422
    assert b"other-admin published version" in refusal.content
    assert current_policy() == theirs
    assert post(client, "policy-preview", mine).context["is_behind"]

    post(client, "policy-publish", editor_fields(post(client, "policy-catch-up", mine)))
    assert [current_policy().rules.for_category(each).review for each in ("hate", "spam")] == [0.4, 0.3]


def test_rolling_back_adds_a_version_and_is_refused_from_a_stale_page(client):
    old = current_policy()
    new = publish_policy(with_thresholds("hate", review=0.2))
    stale = post(client, "policy-roll-back", {"based_on": old.version, "reason": "Too many"}, old.version)
    assert stale.status_code == 422
    post(client, "policy-roll-back", {"based_on": new.version, "reason": "Too many"}, old.version)
    now = current_policy()
    assert (now.version, now.rules) == (new.version + 1, old.rules)
    assert now.reason == f"Rolled back to version {old.version}: Too many"
    assert Policy.objects.filter(pk=new.pk).exists()


def test_a_channel_gets_its_own_policy_and_can_give_it_up(client):
    channel = "Kids & <co>/é"
    theirs, other, platform = judged({"hate": 0.5}, channel=channel), judged({"hate": 0.5}), current_policy()
    post(client, "policy-publish", opened(client, channel=channel) | {HATE: "0.4"})
    work_off()
    assert (fresh(theirs).verdict, fresh(other).verdict, current_policy()) == ("review", "safe", platform)
    assert b"Give up this channel" in client.get(reverse("policy-versions"), {"channel": channel}).content

    change = {
        "channel": channel,
        "based_on": current_policy(channel).version,
        "reason": "Done",
        "judges_again": "on",
    }
    post(client, "policy-follow", change)
    work_off()
    assert (fresh(theirs).verdict, current_policy(channel)) == ("safe", platform)
    assert post(client, "policy-follow", change).status_code == 422


def test_an_exported_file_comes_back_into_the_editor_without_being_published(client):
    old = use_policy(terms=[{"text": "мат", "category": "hate"}])
    exported = client.get(reverse("policy-export", args=[old.version])).content
    in_force = use_policy()
    loaded = post(client, "policy-import", {"file": SimpleUploadedFile("p.json", exported)})
    assert current_policy() == in_force
    post(client, "policy-publish", editor_fields(loaded) | {"reason": "Back"})
    assert current_policy().rules.terms == old.rules.terms
    refusal = post(client, "policy-import", {"file": SimpleUploadedFile("p.json", b'{"colour": 1}')})
    assert (refusal.status_code, refusal.content) == (422, b"p.json: colour: There is no such setting")


def test_an_empty_install_says_that_it_has_nothing_to_show_or_suggest(client):
    assert b"Nothing has been scored" in client.get(reverse("policy")).content
    advice = post(client, "policy-suggest", opened(client)).content
    assert b"Too little data" in advice
    assert b"data-set" not in advice


def test_only_an_admin_can_publish_even_without_the_page(senior):
    with pytest.raises(NotAllowedError):
        policy_changes.publish(Rules(), policy_changes.Change("", "Mine"), senior)


@pytest.mark.parametrize(
    ("line", "term", "verdict"),
    [
        ('"free crypto",spam', "free crypto", "review"),
        ('"free, crypto";"spam";"quarantine"', "free, crypto", "quarantine"),
        ('"free crypto","spam",""', "free crypto", "review"),
        ('"free crypto, spam"', "free crypto", "review"),
        ("“free crypto”, spam", "free crypto", "review"),
        ('"so ""free"" crypto"\tspam', 'so "free" crypto', "review"),
        ('"free" or "crypto", spam', '"free" or "crypto"', "review"),
    ],
)
def test_a_term_loses_the_quotation_marks_around_it(line, term, verdict):
    assert TermLines().clean(line) == [{"text": term, "category": "spam", "verdict": verdict}]


def test_a_term_that_was_stored_with_its_quotation_marks_matches():
    term = Term(text='"free crypto"', category="spam")
    assert list(find_terms("Get free crypto", (term,), ())) == [(term, (4, 15))]
    assert not list(find_terms("No free crypto", (term,), ('"no free crypto"',)))


def test_the_count_goes_on_from_step_to_step_and_starts_again_for_another_draft(client, monkeypatch):
    monkeypatch.setattr(consequences, "STEP_SECONDS", 0)
    monkeypatch.setattr(consequences, "SURVEYED_AT_ONCE", 2)
    judged({"hate": 0.5}), judged({"hate": 0.5}), judged({"hate": 0.35})
    fields = opened(client) | {HATE: "0.4"}

    first = post(client, "policy-count", fields)
    assert "unfinished" in first["HX-Trigger-After-Settle"]
    assert b"exactly" not in first.content
    fields["so_far"] = first.context["so_far"]
    last = post(client, "policy-count", fields)
    assert (last.context["count"].opened, last.context["count"].hidden) == (2, 2)
    assert b"Open cases go from 0 to 2" in last.content
    assert "HX-Trigger-After-Settle" not in last

    other = post(client, "policy-count", fields | {HATE: "0.3"}).context["count"]
    assert (other.checked, other.opened) == (2, 2)
    assert post(client, "policy-count", fields | {HATE: "0.6"}).content == b""
    assert post(client, "policy-count", fields | {HATE: "many"}).content == b""


def test_a_new_terms_examples_are_marked_as_text_and_open_at_their_second(client):
    spoken = judged(asset=analysed(words="<b>Buy</b> moonshine."))
    page = post(client, "policy-count", opened(client) | {"terms": "moonshine, illegal"}).content.decode()
    assert "&lt;b&gt;Buy&lt;/b&gt; <mark>moonshine</mark>." in page
    assert f'href="{spoken.get_absolute_url()}?t=11.00"' in page


def test_a_category_that_nothing_scores_says_so_until_a_service_does(client):
    def unchecked():
        page = client.get(reverse("policy"))
        found = {panel.category for panel in page.context["panels"] if not panel.is_checked}
        assert page.content.count(b"<strong>No model checks this.") == len(found)
        return found

    assert unchecked() == {"ai_generated", "deepfake", "misinformation", "child_safety"}
    ServiceChoice.objects.create(job="frames", service="sightengine")
    assert unchecked() == {"misinformation", "child_safety"}


def test_every_section_is_under_a_heading_and_says_what_it_is_for():
    sections = [each for _, group in PolicyForm(rules=Rules()).groups() for each in group]
    assert sorted(each.title for each in sections) == sorted(each.title for each in PolicyForm().sections())
    assert all(each.purpose for each in sections)
