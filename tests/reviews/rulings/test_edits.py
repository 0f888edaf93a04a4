"""No edit lifts what a person restricted, and a decision is about what its author saw."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from moderation.models import Revision
from reviews.models import Strike
from tests.support.factories import use_policy
from tests.support.world import File, Listed, work

HATE = {"hate": 0.7}
CAPTIONS = b"WEBVTT\n\n00:01.000 --> 00:02.000\nHello\n"
EDITS = {
    "tag": lambda listing: listing.edit(tags=["new"]),
    "title": lambda listing: listing.edit(title="Harmless now"),
    "file": lambda listing: listing.edit(File()),
    "captions": lambda listing: listing.edit(listing.file, captions=SimpleUploadedFile("a.vtt", CAPTIONS)),
}
each_edit = pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)


@each_edit
def test_a_removal_outlasts_an_edit_which_opens_a_case(api, moderator, edit):
    listing = Listed.new(api, File())
    moderator.decide(listing, "remove", scope="listing")
    edit(listing)
    assert (listing.gate, api.read(listing.pk)["decision"]["decision"]) == (451, "remove")
    page = moderator.get(listing.case.get_absolute_url()).text
    assert all(
        words in page for words in ("Edited after a decision", "In force: Remove", "Before it was edited")
    )
    moderator.decide(listing, "allow")
    assert (listing.gate, listing.case) == (200, None)


def test_a_removed_listing_is_blocked_while_its_edit_is_still_pending(api, moderator):
    listing = Listed.new(api, File())
    moderator.decide(listing, "remove", scope="listing")
    assert listing.edit(title="Other", waits=False).gate == 451


@each_edit
def test_a_rating_and_a_label_outlast_an_edit(api, moderator, edit):
    listing = Listed.new(api, File())
    moderator.decide(listing, "age_restrict", age_rating="18+", content_warning="on")
    edit(listing)
    document = api.read(listing.pk)
    assert (listing.gate, document["age_rating"], document["content_warning"]) == ("18+", "18+", True)
    assert listing.case


def test_a_rating_does_not_vouch_for_what_an_edit_brings(api, moderator):
    listing = Listed.new(api, File())
    moderator.decide(listing, "age_restrict", age_rating="13+")
    assert listing.edit(File(HATE)).gate == 403


def test_an_edit_does_not_publish_a_removal_that_awaits_approval(api, moderator, senior):
    use_policy(approvals={"actions": ["remove"]})
    listing = Listed.new(api, File(), title="rude words")
    moderator.decide(listing, "remove")
    case, approval = listing.case, listing.case.approvals.get()
    assert (listing.edit(title="Harmless").gate, listing.case) == (403, case)
    senior.decide(listing, "approve", 422, approval=approval.pk)
    senior.decide(listing, "allow")
    assert listing.gate == 200


def test_an_edit_does_not_publish_what_was_escalated(api, moderator):
    listing = Listed.new(api, File(), title="vile words")
    moderator.decide(listing, "escalate")
    assert listing.edit(title="Harmless").gate == 451


def test_an_edit_frees_what_only_the_machines_had_held(api):
    listing = Listed.new(api, File(), title="rude words").edit(title="Harmless")
    assert (listing.gate, listing.case) == (200, None)


def test_a_new_role_that_the_policy_does_not_trust_holds_the_listing_with_a_case(api):
    use_policy(auto_approve="by_role", auto_approve_roles=["partner"])
    listing = Listed.new(api, File(), uploader_role="partner")
    assert (listing.gate, listing.edit(uploader_role="guest").gate, bool(listing.case)) == (200, 403, True)


def test_each_revision_keeps_its_text_media_and_captions(api):
    first, second = File(), File()
    listing = Listed.new(api, first, title="One", captions=SimpleUploadedFile("a.vtt", CAPTIONS))
    listing.edit(title="Two").edit(second, captions=SimpleUploadedFile("b.vtt", CAPTIONS + b"more"))
    kept = [
        (each.number, each.title, each.asset.sha256, each.captions.get().name)
        for each in Revision.objects.all()
    ]
    assert kept == [(1, "One", first.sha256, "a.vtt"), (2, "Two", first.sha256, "a.vtt")]
    assert listing.row.caption_files.get().name == "b.vtt"
    with pytest.raises(TypeError, match="never changes"):
        Revision.objects.first().save()


def test_a_moderator_cannot_overrule_a_senior_by_editing_through_upload(api, moderator, senior):
    listing = Listed.new(api, File())
    senior.decide(listing, "remove", scope="listing")
    moderator.post("/upload/", 201, external_id=listing.external_id, title="Edited by staff")
    work()
    assert (listing.row.revision, listing.gate) == (2, 451)
    moderator.post(f"/cases/{listing.case.pk}/take/", 403)


@pytest.mark.parametrize(
    ("theirs", "other", "gate"),
    [
        ({"choice": "age_restrict", "age_rating": "18+"}, {"choice": "allow"}, "18+"),
        (
            {"choice": "age_restrict", "age_rating": "18+"},
            {"choice": "age_restrict", "age_rating": "13+"},
            "18+",
        ),
        ({"choice": "allow"}, {"choice": "remove", "scope": "listing"}, 200),
    ],
)
def test_a_moderator_cannot_overrule_a_senior_by_deciding_a_report(
    api, moderator, senior, theirs, other, gate
):
    listing = Listed.new(api, File())
    senior.decide(listing, **theirs)
    for attempt in (theirs, other):  # agreeing first does not make the ruling a moderator's
        moderator.post(f"{listing.url}reports/", user=f"made up {attempt}")
        moderator.decide(listing, **attempt)
    assert (listing.gate, listing.case.stage) == (gate, "senior")
    assert "only a senior" in listing.case.escalations.get().justification


def test_a_moderator_may_keep_but_not_lift_a_seniors_rating_after_an_edit(api, moderator, senior):
    listing = Listed.new(api, File())
    senior.decide(listing, "age_restrict", age_rating="18+")
    moderator.decide(listing.edit(title="Two"), "age_restrict", age_rating="18+")
    assert (listing.gate, listing.case) == ("18+", None)
    moderator.decide(listing.edit(title="Three"), "allow")
    assert (listing.gate, listing.case.stage) == ("18+", "senior")


def test_a_decision_or_a_finding_on_what_has_since_been_swapped_is_refused(api, moderator):
    listing = Listed.new(api, File(HATE)).edit(File(HATE))
    assert "changed this" in moderator.decide(listing, "allow", 422, revision=1).text
    moderator.post(f"/cases/{listing.case.pk}/findings/", 422, category="hate", confidence=0.9, revision=1)
    assert listing.gate == 403


@pytest.mark.parametrize("names_revision", [True, False])
def test_bulk_allow_leaves_out_what_was_swapped_after_the_list_was_drawn(api, senior, names_revision):
    same, swapped = Listed.new(api, File(HATE)), Listed.new(api, File(HATE))
    keys = [same.case.pk, swapped.case.pk]
    assert f'name="revision_{keys[1]}" value="1"' in senior.get("/").text
    swapped.edit(File(HATE))
    shown = {f"revision_{pk}": 1 for pk in keys if names_revision}
    asked = senior.bulk_allow(keys, **shown)
    assert (same.gate, swapped.gate) == (200, 403)
    assert "after the list was drawn" in asked.text
    senior.bulk_allow(keys[1:], **{f"revision_{keys[1]}": 2})
    assert swapped.gate == 200


def test_bulk_allow_lifts_no_earlier_decision(api, moderator, senior):
    listing = Listed.new(api, File())
    moderator.decide(listing, "remove", scope="listing")
    pk = listing.edit(title="Two").case.pk
    senior.bulk_allow([pk], **{f"revision_{pk}": 2})
    assert listing.gate == 451


@pytest.mark.parametrize(
    ("who", "ruling", "strikes"),
    [
        ("senior", {"choice": "allow"}, 0),
        ("senior", {"choice": "remove", "actions": ["strike"]}, 1),
        ("moderator", {"choice": "remove", "actions": ["strike"]}, 1),
        ("moderator", {"choice": "allow"}, 1),
    ],
)
def test_a_decision_after_an_edit_neither_doubles_a_strike_nor_leaves_an_overruled_one(
    api, moderator, senior, who, ruling, strikes
):
    listing = Listed.new(api, File(), title="rude words", uploader="u")
    moderator.decide(listing, "remove", actions=["strike"])
    first, person = Strike.objects.get(), {"senior": senior, "moderator": moderator}[who]
    person.decide(listing.edit(title="Harmless"), **ruling)
    assert [each.expires_at for each in Strike.objects.active()] == [first.expires_at] * strikes
    person.undo(listing)
    assert (Strike.objects.active().get(), listing.gate) == (first, 451)


def test_a_senior_may_override_an_edited_listing_that_has_its_case_already(api, moderator, senior):
    listing = Listed.new(api, File(), title="rude words", uploader="u")
    moderator.decide(listing, "remove", actions=["strike"])
    senior.override(listing.edit(title="Harmless"), "remove")
    assert (listing.gate, listing.row.cases.count(), Strike.objects.active().count()) == (451, 2, 0)


def test_an_appeal_does_not_free_a_banned_file_that_was_swapped_in_afterwards(api, moderator, senior):
    banned, imported = Listed.new(api, File({"hate": 0.7})), File()
    senior.decide(banned, "remove", scope="media")
    imported.list_as("hate")
    for file in (banned.file, imported):
        moderator.decide(listing := Listed.new(api, File()), "remove")
        senior.decide(listing.appeal().edit(file), "allow")
        assert Listed.new(api, file).gate == 451


def test_a_strike_for_a_listings_new_uploader_does_not_clear_the_one_before(api, moderator):
    moderator.decide(listing := Listed.new(api, File(), uploader="first"), "remove", actions=["strike"])
    moderator.decide(listing.edit(uploader="second", title="Changed"), "remove", actions=["strike"])
    assert sorted(Strike.objects.active().values_list("uploader", flat=True)) == ["first", "second"]
