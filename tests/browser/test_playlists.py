"""Watching a submitted HLS playlist."""

import pytest

from moderation.models import Submission
from reviews.administration.integrations import allow_source
from reviews.models import Case
from tests.support import hls
from tests.support.factories import person, use_policy, work_off
from tests.support.loopback import Loopback
from tests.support.platform import Api


@pytest.mark.parametrize("missing", [None, "index0.ts", "index1.ts"])
def test_a_playlist_plays_on_the_case_screen_up_to_its_end(page_of, broker, missing):
    use_policy()  # the image model is off, so it is held
    video = {name: content for name, content in hls.plain_clip().items() if name != missing}
    text = hls.subtitles("00:01.000 --> 00:02.000\nGood morning.")
    files = hls.master(hls.rendition("SUBTITLES", "text"), "video")
    with Loopback() as server:
        allow_source(server.url, None)
        url = hls.serve(server, files | hls.under("video", video) | hls.under("text", text))
        Api().post("submissions", {"url": url})
        work_off()

    page = page_of(person("admin", "admin"))
    page.goto(Case.objects.get(submission=Submission.objects.get()).get_absolute_url())
    page.get_by_role("button", name="Play", exact=True).first.click()
    page.wait_for_function("() => document.querySelector('video').currentTime > 0.2")
    player = page.locator("video")
    player.evaluate("video => { video.currentTime = 5.5 }")
    page.wait_for_function("() => document.querySelector('video').ended")
    assert player.evaluate("video => [video.videoWidth, Math.round(video.currentTime)]") == [160, 6]
