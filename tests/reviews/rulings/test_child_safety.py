"""Child safety belongs to the media, in whatever order things arrive."""

import re

import pytest

from moderation.models import Asset, BankEntry
from reviews.workflow.retention import purge_expired_media
from tests.support.factories import use_policy
from tests.support.world import File, Listed, work

GRAVE = {"child_safety": 0.9}


def evidence_of(file, senior):
    """Follow the links from the navigation, as a senior would. Returns the page, and the bytes that it offers."""
    assert 'href="/holds/"' in senior.get("/").text
    for url in re.findall(r'href="(/holds/\d+/)"', senior.get("/holds/").text):
        if file.sha256 in (page := senior.get(url).text):
            return page, senior.get(f"{url}file").getvalue()
    return None


def is_held(listing, moderator):
    use_policy(retention={"blocked_days": 0, "other_days": 0})
    purge_expired_media()
    is_closed = {moderator.get(url).status_code for url in (listing.url, f"{listing.url}media")} == {403}
    return is_closed and bool(listing.file.asset.file)


def test_a_finding_hides_every_listing_until_a_senior_decides(api, moderator, senior):
    live = Listed.new(api, File())
    elsewhere = Listed.new(api, live.file, "other")
    moderator.mark(live, "child_safety")
    later = Listed.new(api, live.file, "third")
    live.edit(title="Another title")
    assert [each.gate for each in (live, elsewhere, later)] == [451] * 3
    assert (api.gate(live.file.sha256), is_held(elsewhere, moderator)) == (451, True)
    senior.post(f"/cases/{live.case.pk}/take/")
    senior.post(f"/findings/{live.case.findings.get().pk}/", state="dismissed")
    assert live.gate == 451
    senior.decide(live, "allow")
    assert [each.gate for each in (live, elsewhere, later)] == [200] * 3
    senior.undo(live)
    assert [each.gate for each in (live, elsewhere, later)] == [451] * 3


def test_a_flag_in_one_title_hides_the_media_and_mending_the_title_lifts_nothing(api, moderator):
    live = Listed.new(api, File())
    flagged = Listed.new(api, live.file, "other", title="grave words").edit(title="Harmless")
    assert (live.gate, flagged.gate, flagged.case.is_child_safety, is_held(live, moderator)) == (
        451,
        451,
        True,
        True,
    )


def test_a_hash_match_hides_even_what_a_person_allowed(api, moderator):
    listing = Listed.new(api, File({"hate": 0.7}))
    moderator.decide(listing, "allow")
    listing.file.list_as("child_safety")
    work()
    assert (listing.gate, is_held(listing, moderator)) == (451, True)


def test_a_listed_file_is_held_before_it_has_been_analysed(api, moderator):
    (file := File()).list_as("child_safety")
    listing = Listed.new(api, file, waits=False)
    assert (listing.gate, is_held(listing, moderator)) == (451, True)


def test_a_report_alone_places_the_hold_and_hides_nothing(api, moderator):
    listing = Listed.new(api, File()).report("child_safety")
    assert (listing.gate, is_held(listing, moderator)) == (200, True)


def test_removed_media_that_later_matches_is_held_and_a_senior_is_told(api, moderator):
    listing = Listed.new(api, File({"spam": 0.7}))
    moderator.decide(listing, "remove")
    listing.file.list_as("child_safety")
    work()
    assert (is_held(listing, moderator), listing.case.is_child_safety) == (True, True)


def test_a_replaced_file_that_later_matches_is_held(api, senior):
    Listed.new(api, old := File()).edit(File())
    old.list_as("child_safety")
    work()
    assert evidence_of(old, senior)[1] == old.content


def test_a_report_that_comes_before_the_file_holds_the_file(api, moderator):
    listing = Listed.new(api).report("child_safety")
    assert moderator.get(listing.url).status_code == 403
    assert is_held(listing.edit(File()), moderator)


def test_a_finding_that_comes_before_the_file_hides_the_file(api, moderator):
    live, listing = Listed.new(api, File()), Listed.new(api)
    moderator.mark(listing, "child_safety", start="")
    assert (listing.edit(live.file).gate, live.gate) == (451, 451)


@pytest.mark.parametrize("event", ["edited", "replaced", "erased"])
def test_held_evidence_stays_within_a_seniors_reach(api, moderator, senior, event):
    listing = Listed.new(api, file := File(GRAVE), title="The first title", uploader="the suspect")
    {
        "edited": lambda: listing.edit(title="Two"),
        "replaced": lambda: listing.edit(File()),
        "erased": listing.erase,
    }[event]()
    page, content = evidence_of(file, senior)
    assert (content, "The first title" in page, "the suspect" in page) == (file.content, True, True)
    assert moderator.get("/holds/").status_code == 403


@pytest.mark.parametrize("event", ["replaced", "erased"])
def test_another_listing_takes_over_the_case_when_the_first_lets_go_of_the_media(
    api, moderator, senior, event
):
    first = Listed.new(api, File())
    other = Listed.new(api, first.file)
    moderator.mark(first, "child_safety")
    if event == "erased":
        first.erase()
    else:
        senior.decide(first.edit(File()), "allow")  # on the new file, which says nothing of the old
    assert (other.gate, other.case.is_child_safety) == (451, True)
    senior.decide(other, "allow")
    assert other.gate == 200


def test_swapping_in_someone_elses_video_does_not_hide_theirs(api, moderator):
    theirs, listing = Listed.new(api, File()), Listed.new(api, File())
    moderator.mark(listing, "child_safety")
    assert (listing.edit(theirs.file).gate, theirs.gate) == (451, 200)


def test_a_removal_for_child_safety_covers_the_media_whatever_is_chosen(api, senior):
    listing = Listed.new(api, File(GRAVE))
    senior.decide(listing, "remove", scope="listing")
    again = Listed.new(api, listing.file, "other")
    assert (again.gate, again.case) == (451, None)


def test_a_duplicate_does_not_hide_again_what_a_senior_cleared(api, senior):
    cleared = Listed.new(api, File(GRAVE))
    senior.decide(cleared, "allow")
    duplicate = Listed.new(api, cleared.file)
    assert (cleared.gate, duplicate.gate, duplicate.case.is_child_safety) == (200, 451, True)


def test_a_hold_that_a_senior_ended_stays_ended_until_there_is_a_new_sign(api, moderator, senior):
    listing = Listed.new(api, File()).report("child_safety")
    senior.post(f"{listing.url}release-hold/", 422, reason="Too soon.")
    senior.decide(listing, "allow")
    senior.post(f"{listing.url}release-hold/", reason="A false report.")
    assert moderator.get(listing.edit(title="Two").url).status_code == 200
    assert is_held(listing.report("child_safety", "another viewer"), moderator)


def test_a_hold_that_a_program_set_in_the_column_is_kept(api, moderator):
    listing = Listed.new(api, File())
    Asset.objects.update(on_legal_hold=True)
    assert is_held(listing.edit(title="Two"), moderator)


def form_of(listing, person):
    """The hidden fields of the decision form, as the page is now."""
    page = person.get(f"/cases/{listing.case.pk}/").text
    return dict(re.findall(r'<input type="hidden" name="(revision|seen|approval)" value="([^"]*)">', page))


@pytest.mark.parametrize("choice", ["allow", "remove"])
@pytest.mark.parametrize("news", ["child_safety", "hate", "report"])
def test_a_decision_from_a_page_drawn_before_something_was_found_is_refused(api, senior, news, choice):
    listing = Listed.new(api, File({"spam": 0.7}))
    stale = form_of(listing, senior)
    listing.report("child_safety") if news == "report" else listing.file.list_as(news)
    work()
    assert "Something new" in senior.decide(listing, choice, 422, **stale).text
    senior.decide(listing, choice, **form_of(listing, senior))
    assert listing.case is None


def test_a_seniors_own_finding_is_no_news_to_them(api, senior):
    listing = Listed.new(api, File({"spam": 0.7}))
    drawn = form_of(listing, senior)
    senior.mark(listing, "child_safety")
    senior.decide(listing, "remove", **drawn)
    assert listing.file.asset.is_removed


def test_an_approval_from_a_page_drawn_before_a_match_is_refused(api, senior, admin):
    use_policy(approvals={"decision": True})
    listing = Listed.new(api, File()).report("child_safety")
    senior.decide(listing, "allow")
    stale = form_of(listing, admin)
    listing.file.list_as("child_safety")
    work()
    admin.decide(listing, "approve", 422, **stale)
    assert listing.gate == 451


def test_bulk_allow_leaves_out_what_was_matched_after_the_list_was_drawn(api, senior):
    matched, untouched = (Listed.new(api, File({"spam": 0.7})) for _ in range(2))
    page = senior.get("/", tab="all").text
    drawn = dict(re.findall(r'name="((?:revision|seen)_\d+)" value="([^"]*)"', page))
    matched.file.list_as("hate")
    work()
    senior.bulk_allow([matched.case.pk, untouched.case.pk], **drawn)
    assert (matched.gate, untouched.gate) == (451, 200)


@pytest.mark.parametrize("category", ["child_safety", "hate"])
def test_a_finding_on_a_replaced_file_does_not_ban_the_file_that_took_its_place(api, senior, category):
    innocent, listing = Listed.new(api, File(), "other"), Listed.new(api, File())
    senior.mark(listing, category)
    listing.edit(innocent.file)
    assert "Before the file was replaced" in senior.get(f"/cases/{listing.case.pk}/").text
    senior.decide(listing, "remove", 422, scope="media")
    senior.decide(listing, "remove")
    assert (listing.gate, innocent.gate, BankEntry.objects.count()) == (451, 200, 0)


def test_nor_does_the_finding_of_a_decision_made_before_the_file_was_replaced(api, senior):
    innocent, listing = Listed.new(api, File()), Listed.new(api, File())
    senior.mark(listing, "hate")
    senior.decide(listing, "remove")
    senior.decide(listing.edit(innocent.file), "remove")
    assert (listing.gate, innocent.gate) == (451, 200)


@pytest.mark.parametrize("leaves", [Listed.erase, lambda listing: listing.edit(File())])
def test_a_report_is_still_heard_when_its_listing_lets_go_of_the_media(api, senior, leaves):
    reported = Listed.new(api, File()).report("child_safety")
    copy = Listed.new(api, reported.file)
    assert copy.case is None
    leaves(reported)
    assert (copy.gate, copy.case.is_child_safety) == (200, True)
    assert "no longer has it" in senior.get(f"/cases/{copy.case.pk}/").text
    senior.decide(copy, "allow")
    assert copy.case is None


def test_a_held_file_that_nothing_lists_asks_for_a_look_and_can_be_added_to_known_content(api, senior):
    listing = Listed.new(api, File()).report("child_safety")
    assert "Needs a look" not in senior.get("/holds/").text
    listing.erase()
    assert api.gate(listing.file.sha256) == 404
    assert "Needs a look" in senior.get("/holds/").text
    page, _ = evidence_of(listing.file, senior)
    senior.post(re.search(r'hx-post="(/holds/\d+/known/)"', page)[1])
    assert "Needs a look" not in senior.get("/holds/").text
    assert Listed.new(api, listing.file).gate == 451


@pytest.mark.parametrize("leaves", [Listed.erase, lambda listing: listing.edit(File())])
def test_the_gate_refuses_blocked_media_that_nothing_lists_any_more(api, moderator, leaves):
    moderator.mark(listing := Listed.new(api, file := File()), "child_safety")
    leaves(listing)
    assert api.gate(file.sha256) == 451


def test_undo_does_not_leave_an_inherited_finding_confirmed(api, senior):
    senior.mark(listing := Listed.new(api, File()), "child_safety")
    senior.decide(listing, "age_restrict", age_rating="18+")
    senior.override(listing, "age_restrict", age_rating="13+")
    senior.undo(listing)
    assert (listing.gate, listing.case.findings.get().state) == ("18+", "proposed")
