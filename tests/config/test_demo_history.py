import pytest
from django.urls import reverse

from config.demo import add_samples, history, remove_samples
from moderation.judgement.saving import judge_again
from moderation.models import ScoreSheet, Submission
from reviews.models import Case, Decision, Reviewer


@pytest.mark.slow
def test_the_history_is_labelled_readable_out_of_the_way_and_removable(client, admin):
    client.force_login(admin)
    add_samples()
    history.add_history()  # as at a second start
    simulated = Submission.objects.filter(channel=history.CHANNEL)
    assert simulated.filter(is_sample=True).count() == simulated.count() == history.SIZE
    assert not Case.objects.open().exists()
    clips = Submission.objects.exclude(channel=history.CHANNEL)
    assert set(client.get(reverse("library")).context["page"][: clips.count()]) == set(clips)
    for route in ("policy", "insights", "insights-report"):
        assert b"is simulated" in client.get(reverse(route)).content
    tables = client.get(reverse("insights")).context["tables"]
    assert [name for name, table in tables.items() if table.is_empty] == ["backlog-age", "services"]

    for submission in simulated.order_by("pk")[:40]:
        judge_again(submission.pk)
        assert simulated.filter(
            pk=submission.pk, verdict=submission.verdict, visibility=submission.visibility
        ).exists()
    assert not Case.objects.open().exists()

    remove_samples()
    assert not any(model.objects.exists() for model in (Submission, ScoreSheet, Decision))
    assert list(Reviewer.objects.all()) == [admin]
    assert b"is simulated" not in client.get(reverse("insights")).content
