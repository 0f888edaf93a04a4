import json

import pytest
import regex
from hypothesis import given
from hypothesis import strategies as st

from moderation.analysis.enrichment.lookup import generated_for
from moderation.analysis.enrichment.wording import derived, tidied, tidy_tag, tidy_title
from moderation.intake.listing import Listing
from moderation.intake.submitting import resubmit, submit
from moderation.models import Enrichment
from moderation.scorers.remote.chat import Draft
from reviews import search
from reviews.submitting.feeds import edit_generated_title, generate_again
from tests.support import clips
from tests.support import provider_replies as replies
from tests.support.factories import analysed, fresh, stored, use_policy, work_off

TALK = (
    "Today we are baking sourdough. The starter has to rest overnight, and then the flour goes in. Fold the dough, "
    "let the dough rise, and heat the oven. A hot oven gives the crust its colour, and the starter gives the taste."
)


@pytest.mark.parametrize(
    "title",
    ["Untitled", "untitled video 3", "[No title]", "N/A", "IMG_0042.MOV", "Sans titre", "無題", " ", "..."],
)
def test_a_placeholder_is_no_title(title):
    assert tidy_title(title) == ""


@pytest.mark.parametrize("title", ["Untitled Goose Game", "1917", "Video killed the radio star", "猫"])
def test_a_real_title_stays(title):
    assert tidy_title(f'"{title}"') == title


@pytest.mark.parametrize(
    ("tag", "tidy"),
    [
        ("#Home  Baking!", "home_baking"),
        ("lo-fi", "lo-fi"),
        ("料理", "料理"),
        ("हिन्दी", "हिन्दी"),
        ("x", ""),
        ("x" * 25, ""),
    ],
)
def test_tags_keep_letters_of_any_script(tag, tidy):
    assert tidy_tag(tag) == tidy


@given(st.text(), st.lists(st.text()), st.text(), st.integers(1, 200))
def test_whatever_a_model_writes_ends_within_the_limits(title, tags, description, times):
    draft = tidied(Draft(title * times, tags, description * times * 8), 5)
    assert len(draft.title) <= 80
    assert len(draft.description) <= 1500
    assert len(set(draft.tags)) == len(draft.tags) <= 5
    assert all(regex.fullmatch(r"[\p{L}\p{M}\p{Nd}_-]{2,24}", tag) for tag in draft.tags)


def test_local_tags_come_from_labels_title_and_transcript():
    draft = derived("My first sourdough", ["Home Cooking"], TALK, "en", 5)
    assert set(draft.tags) == {"home_cooking", "sourdough", "starter", "dough", "oven"}
    assert draft.description == TALK


def test_little_text_gives_at_most_three_tags():
    assert derived("Ferrets, otters, badgers, stoats and weasels", [], "", None, 5).tags == [
        "ferrets",
        "otters",
        "badgers",
    ]
    assert derived("東京のラーメン", [], "", "ja", 5).tags == ["東京", "ラーメン"]
    assert derived("Der Hund und die Katze", [], "", "de", 5).tags == ["hund", "katze"]


def submitted(asset=None, **fields):
    submission = submit(Listing(**{"title": "My first sourdough", **fields}), asset or analysed(words=TALK))[
        0
    ]
    work_off()
    return fresh(submission)


def test_with_no_service_it_is_derived_locally_unless_the_policy_says_no(desk):
    generated = generated_for(submitted())
    assert (generated["model"], generated["tags"][0], generated["description"]) == (None, "sourdough", TALK)
    use_policy(enrichment={"enabled": False})
    assert generated_for(submitted()) is None


def test_a_service_gets_eight_small_frames_once_and_its_words_are_found_by_search(
    desk, switch_on, providers, tmp_path
):
    switch_on("enrichment", "chat")
    use_policy(sampling={"mode": "interval", "interval": 1, "read_screen_text": False})
    shots = [frame for seed in range(10) for frame in clips.hold(clips.scene(seed, (640, 360)), 1, fps=2)]
    asset = stored(clips.write_video(tmp_path / "clip.mp4", shots, fps=2))
    submission = submitted(asset, channel="cooks", category="Food")
    again, elsewhere = submitted(asset, channel="cooks"), submitted(asset, channel="others")
    resubmit(submission.pk)
    work_off()

    [request] = providers.received
    assert [picture.size for picture in request.pictures] == [(512, 288)] * 8
    assert len({picture.tobytes() for picture in request.pictures}) == 8
    facts = json.loads(request.body["messages"][1]["content"][0]["text"])
    assert (facts["title"], facts["labels"][0]) == ("My first sourdough", "Food")
    assert generated_for(again) == {
        "title": "Baking bread",
        "tags": ["bread", "home_baking"],
        "description": "A loaf is baked.",
        "model": "chat:gpt-5.4-mini",
    }
    assert generated_for(elsewhere) is None
    assert set(search.find("loaf").values_list("submission", flat=True)) == {submission.pk, again.pk}
    assert fresh(submission).title == "My first sourdough"


@pytest.fixture
def podcast(desk, switch_on):
    switch_on("enrichment", "chat")
    asset = analysed(words=TALK)
    asset.analyses.get().frames.all().delete()
    return asset


def test_a_title_that_a_person_edited_is_never_replaced(podcast, providers, moderator):
    submission = submitted(podcast)
    edit_generated_title(submission, "Grandmother’s recipe", moderator)
    providers.always(replies.chat("Another title", ["rye"]))
    generate_again(submission, moderator)
    work_off()
    generated = generated_for(fresh(submission))
    assert (generated["title"], generated["tags"]) == ("Grandmother’s recipe", ["rye"])
    assert search.find("grandmother").exists()


def test_when_the_service_fails_the_local_result_says_so(podcast, providers):
    providers.always(replies.openai_error(code="insufficient_quota"), 429)
    assert generated_for(submitted(podcast))["tags"][0] == "sourdough"
    assert "took over enrichment" in Enrichment.objects.get().fallback


def test_media_on_legal_hold_is_not_described_by_a_service(podcast, providers):
    podcast.on_legal_hold = True
    podcast.save()
    assert generated_for(submitted(podcast))["model"] is None
    assert not providers.received
