"""A ruling on media covers every listing of it, a ruling on a listing leaves the media alone, and undo is exact."""

from datetime import UTC, datetime

import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile

from moderation.models import Analysis, BankEntry, Submission, Topic
from reviews.administration.integrations import add_webhook
from reviews.models import Decision, Role
from reviews.workflow.retention import purge_expired_media
from tests.support.factories import person, use_policy
from tests.support.platform import Api
from tests.support.world import File, Listed, Person, work

HATE = {"hate": 0.7}


@pytest.fixture
def banned(api, moderator):
    """Two listings of a file, which was removed on the first."""
    first = Listed.new(api, File(HATE), uploader="u")
    second = Listed.new(api, first.file, "other", uploader="v")
    moderator.decide(first, "remove", scope="media")
    return first, second


@pytest.mark.parametrize("which", [0, 1])
@pytest.mark.parametrize("way", ["override", "appeal"])
def test_removing_one_listing_leaves_the_ban_and_its_bank_entry(api, banned, senior, which, way):
    listing = banned[which]
    if way == "appeal":
        senior.decide(listing.appeal(), "remove", scope="listing")
    else:
        senior.override(listing, "remove", scope="listing")
    assert [each.gate for each in (*banned, Listed.new(api, listing.file))] == [451] * 3
    assert BankEntry.objects.active().get().sha256 == listing.file.sha256


def test_undoing_a_ban_gives_the_other_listings_their_cases_back(api, moderator):
    first = Listed.new(api, File(HATE))
    escalated, reported = Listed.new(api, first.file), Listed.new(api, first.file).report("spam")
    moderator.decide(escalated, "escalate")
    cases = [escalated.case, reported.case]
    moderator.decide(first, "remove")
    later = Listed.new(api, first.file)
    assert [each.case for each in (escalated, reported, later)] == [None] * 3
    moderator.undo(first)
    assert [escalated.case, reported.case] == cases
    assert (escalated.case.stage, reported.case.reports.count()) == ("senior", 1)
    assert [(each.gate, each.row.verdict) for each in (first, escalated, reported, later)] == [
        (403, "review")
    ] * 4
    assert later.case


def test_undoing_a_ban_gives_a_failed_duplicate_a_case(api, moderator):
    first = Listed.new(api, File(HATE))
    failed = Listed.new(api, first.file, waits=False)
    Analysis.objects.update(status="failed_final", error="broken")
    work()
    moderator.decide(first, "remove")
    moderator.undo(first)
    assert (failed.row.status, failed.gate, bool(failed.case)) == ("failed_final", 403, True)


def test_a_report_on_banned_media_is_heard_once_the_ban_is_lifted(api, moderator):
    first = Listed.new(api, File())
    second = Listed.new(api, first.file)
    moderator.mark(first, "hate")
    moderator.decide(first, "remove")
    assert second.report().case is None
    moderator.undo(first)
    assert second.case.report_count == 1


def test_an_imported_list_reaches_media_that_is_live(api, admin):
    live, other = Listed.new(api, File()), Listed.new(api, File())

    admin.post(
        "/known/import/",
        file=SimpleUploadedFile("list.csv", f"sha256\n{live.file.sha256}\n".encode()),
        category="hate",
    )
    assert "Looking for identical files" in admin.get("/known/").text
    work()
    assert (live.gate, bool(live.case), other.gate) == (451, True, 200)
    assert "1 listing newly matched" in admin.get("/known/matching/").text


def test_a_new_entry_only_opens_a_case_on_what_a_person_allowed(api, moderator):
    listing = Listed.new(api, File(HATE))
    moderator.decide(listing, "allow")
    listing.file.list_as("illegal")
    work()
    assert (listing.gate, listing.case.category) == (200, "illegal")


def test_undoing_an_upheld_appeal_puts_the_imported_hash_back(api, senior):
    (file := File()).list_as("hate")
    listing, other = Listed.new(api, file), Listed.new(api, file)
    senior.decide(listing.appeal(), "allow")
    work()
    assert (listing.gate, other.gate, BankEntry.objects.active().count()) == (200, 200, 0)
    senior.undo(listing)
    assert (listing.gate, other.gate, BankEntry.objects.active().count()) == (451, 451, 1)
    assert (listing.case.appeals.get().state, bool(other.case)) == ("open", True)


def test_an_entry_that_an_admin_withdrew_stays_out_while_the_removal_stands(banned, admin, senior):
    admin.post(f"/known/{BankEntry.objects.get().pk}/withdraw/")
    senior.decide(banned[0].appeal(), "remove")
    assert (banned[1].gate, BankEntry.objects.active().count()) == (451, 0)


def test_a_ban_raised_to_child_safety_is_child_safety_in_the_bank(api, moderator, senior):
    listing = Listed.new(api, File({"spam": 0.7}))
    moderator.decide(listing, "remove")
    assert BankEntry.objects.active().get().category == "spam"
    senior.post(f"{listing.url}reopen/", reason="Worse than spam.")
    senior.mark(listing, "child_safety")
    senior.decide(listing, "remove")
    assert (BankEntry.objects.active().get().category, listing.case) == ("child_safety", None)
    senior.undo(listing)
    assert BankEntry.objects.active().get().category == "spam"


def test_a_rating_covers_the_file_under_any_id_now_and_later(api, moderator):
    first = Listed.new(api, File())
    before = Listed.new(api, first.file, "other")
    moderator.decide(first, "age_restrict", age_rating="18+")
    later = Listed.new(api, first.file)
    assert [each.gate for each in (first, before, later)] == ["18+"] * 3
    assert api.get(f"gate/{first.file.sha256}")["X-Age-Rating"] == "18+"
    moderator.decide(later, "allow")  # on a report, which is not about the rating
    assert later.gate == "18+"
    moderator.undo(first)
    assert [each.gate for each in (first, before, later)] == [200] * 3


def test_a_rating_for_a_title_stays_with_its_listing(api, moderator):
    listing = Listed.new(api, File(), title="rude words")
    moderator.decide(listing, "age_restrict", age_rating="13+")
    assert (listing.gate, Listed.new(api, listing.file).gate) == ("13+", 200)


def test_an_endpoint_that_mirrors_visibility_hears_of_a_new_rating_or_label(api, moderator, senior):
    add_webhook(None, url="http://127.0.0.1:1/", topics=[Topic.VISIBILITY])
    listing = Listed.new(api, File())
    other = Listed.new(api, listing.file)
    moderator.decide(listing, "age_restrict", age_rating="13+")
    senior.override(listing, "age_restrict", age_rating="18+")
    senior.override(listing, "age_restrict", age_rating="18+", content_warning="on")

    def told(each):
        return [
            (m["data"]["submission"]["age_rating"], m["data"]["submission"]["content_warning"])
            for m in each.messages
        ]

    assert told(listing) == [("13+", False), ("18+", False), ("18+", True)]
    assert told(other) == [("13+", False), ("18+", False)]


def test_a_banned_file_that_was_replaced_is_purged_as_blocked_media(
    api, moderator, django_capture_on_commit_callbacks
):
    use_policy(retention={"blocked_days": 0})
    listing = Listed.new(api, banned := File(HATE))
    moderator.decide(listing, "remove")
    name = banned.asset.file.name
    listing.edit(File())
    with django_capture_on_commit_callbacks(execute=True):
        assert purge_expired_media() == 1
    assert (default_storage.exists(name), api.gate(banned.sha256), Listed.new(api, banned).gate) == (
        False,
        451,
        451,
    )


def test_a_lax_channels_analysis_does_not_vouch_for_a_strict_one(api):
    use_policy(channel="lax", sampling={"read_screen_text": False})
    file = File(screen={"hate": 0.7})
    assert [Listed.new(api, file, channel).gate for channel in ("lax", "strict", "lax")] == [200, 403, 403]
    assert Analysis.objects.count() == 2


@pytest.mark.parametrize(
    "lax",
    [
        {"sampling": {"mode": "interval"}},
        {"sampling": {"interval": 60}},
        {"sampling": {"frame_budget": 10}},
        {"sampling": {"min_frames": 1}},
        {"speech": {"trust_captions": True}},
    ],
    ids=str,
)
def test_an_analysis_is_shared_only_with_channels_that_ask_no_more(api, lax):
    use_policy(channel="lax", **lax)
    for order, analyses in ((("lax", "strict"), 2), (("strict", "lax"), 1)):
        file = File()
        for channel in order:
            Listed.new(api, file, channel, waits=False)
        assert file.asset.analyses.count() == analyses


@pytest.mark.parametrize(("is_shared", "counts"), [(False, [1, 1]), (True, [1, 2])])
def test_strikes_stay_in_their_channel_unless_records_are_shared(api, moderator, settings, is_shared, counts):
    settings.REELCHECK_SHARED_UPLOADERS = is_shared
    add_webhook(None, url="http://127.0.0.1:1/", topics=[Topic.STRIKE])
    listings = [Listed.new(api, File(HATE), channel, uploader="u") for channel in ("one", "two")]
    for listing in listings:
        assert (" strike)" in moderator.get(listing.url).text) == (is_shared and listing.channel == "two")
        moderator.decide(listing, "remove", actions=["strike"])
    assert [each.messages[0]["data"]["strike"]["active_strikes"] for each in listings] == counts
    assert f"{counts[1]} of 3 strikes" in moderator.get("/uploader/", name="u", channel="two").text


def test_a_statement_of_reasons_uses_its_own_channels_wording(api, moderator):
    for channel in ("one", "two"):
        use_policy(channel=channel, categories={"hate": {"guidance": f"The rules of {channel}."}})
    first = Listed.new(api, File(HATE), "one")
    moderator.decide(first, "remove", message="For the first uploader.")
    second = Listed.new(api, first.file, "two")
    statement = Api(channel="two").get(f"submissions/{second.pk}/statement")
    assert statement.json()["rules"] == {"Hate": "The rules of two."}
    assert not [words for words in ("of one", "first uploader", "0:11") if words in statement.text]


def test_dsa_dates_are_in_the_installs_time_zone(api, moderator, settings):
    settings.TIME_ZONE = "Pacific/Auckland"
    moderator.decide(listing := Listed.new(api, File(HATE)), "remove")
    for model in (Submission, Decision):
        model.objects.update(created_at=datetime(2026, 3, 1, 23, tzinfo=UTC))
    document = api.get(f"submissions/{listing.pk}/statement").json()["dsa"]
    assert (document["content_date"], document["application_date"]) == ("2026-03-02", "2026-03-02")


def test_a_disputed_second_review_does_not_go_to_the_first_decider(api, moderator, senior):
    use_policy(desk={"second_review_share": 1})
    colleague, listing = person("colleague", Role.SENIOR), Listed.new(api, File(HATE))
    senior.decide(listing, "allow")
    moderator.decide(listing, "remove")
    assert listing.case.assignee == colleague
    senior.post(f"/cases/{listing.case.pk}/take/", 403)


def test_a_blind_reviewer_finds_the_first_decision_on_no_list(api, moderator):
    use_policy(desk={"second_review_share": 1})
    checker = Person(person("checker"))
    listing = Listed.new(api, File(), title="rude zebra", uploader="u")
    sibling = Listed.new(api, listing.file, title="Second zebra", uploader="u")
    moderator.decide(listing, "remove", scope="media", actions=["strike"])

    assert listing.case.kind == "second_review"
    checker.post(f"/cases/{listing.case.pk}/take/")
    pages = [
        checker.get("/library/", visibility="blocked"),
        checker.get("/library/", q="zebra"),
        checker.get("/uploader/", name="u"),
        checker.get("/upload/", by="anyone"),
    ]
    assert not [page for page in pages if " zebra" in page.text or "Remove and strike" in page.text]
    assert "0 of 3 strikes" in pages[2].text
    assert "No uploader" in checker.get("/uploader/").text
    assert checker.get(sibling.url).url == listing.case.get_absolute_url()
    assert "rude zebra" in moderator.get("/library/", visibility="blocked").text
