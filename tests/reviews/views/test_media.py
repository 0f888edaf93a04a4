import pytest
from django.urls import reverse
from hypothesis import given
from hypothesis import strategies as st

from reviews.views.media import byte_range
from tests.support.factories import analysed, flagged_case, judged


@pytest.fixture
def clip(client, moderator):
    submission = judged(asset=analysed(playable=True))
    client.force_login(moderator)
    with submission.asset.file.open("rb") as file:
        return reverse("submission-media", args=[submission.pk]), file.read()


@pytest.mark.parametrize(
    ("header", "part"),
    [
        ("bytes=10-19", slice(10, 20)),
        ("bytes=300000-", slice(300000, None)),
        ("bytes=-5", slice(-5, None)),
        ("bytes=0-99999999", slice(None)),
    ],
)
def test_a_range_gives_just_those_bytes(client, clip, header, part):
    url, content = clip
    response = client.get(url, headers={"Range": header})
    first, end, _ = part.indices(len(content))
    assert (response.status_code, response.getvalue()) == (206, content[part])
    assert response["Content-Range"] == f"bytes {first}-{end - 1}/{len(content)}"


def test_without_a_range_it_is_the_whole_file_and_never_a_page(client, clip):
    response = client.get(clip[0])
    assert (response.status_code, response.getvalue(), response["Content-Type"]) == (
        200,
        clip[1],
        "video/mp4",
    )
    assert (response["X-Content-Type-Options"], response["Accept-Ranges"]) == ("nosniff", "bytes")
    assert "sandbox" in response["Content-Security-Policy"]


def test_a_range_past_the_end_cannot_be_met(client, clip):
    assert client.get(clip[0], headers={"Range": f"bytes={len(clip[1])}-"}).status_code == 416


@given(st.text(max_size=30) | st.from_regex(r"bytes=\d{0,3}-\d{0,3}", fullmatch=True), st.integers(1, 500))
def test_any_range_header_stays_inside_the_file(header, size):
    assert set(byte_range(header, size) or ()) <= set(range(size))


def test_child_safety_is_closed_to_moderators_and_has_no_thumbnail_in_lists(client, moderator, senior):
    case = flagged_case({"child_safety": 0.7}, title="Held back", uploader="u")
    submission, frame = case.submission, reverse("frame", args=[case.submission.poster_id])
    pages = [
        case.get_absolute_url(),
        submission.get_absolute_url(),
        f"{submission.get_absolute_url()}media",
        frame,
    ]
    lists = ["/", "/library/", "/upload/?by=anyone", "/uploader/?name=u"]
    client.force_login(moderator)
    assert {client.get(url).status_code for url in pages} == {403}
    assert not any("Held back" in client.get(url).text for url in lists)
    client.force_login(senior)
    assert {client.get(url).status_code for url in pages} == {200}
    assert all("Held back" in page and frame not in page for page in (client.get(url).text for url in lists))
