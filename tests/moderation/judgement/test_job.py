"""An upload has one way to its verdict, and does each thing on it once."""

from collections import Counter

import pytest

from config.demo.samples import CLIPS
from moderation import jobs, tasks
from moderation.intake.listing import Listing
from moderation.intake.submitting import submit
from moderation.judgement import saving
from moderation.store import evidence_rows
from tests.support.factories import fresh, stored, use_policy


@pytest.mark.models
@pytest.mark.django_db(transaction=True)
def test_an_upload_takes_one_task_which_loads_its_evidence_and_judges_it_once(broker, monkeypatch):
    use_policy()
    sent, calls = [], Counter()
    monkeypatch.setattr(
        jobs.current_app, "send_task", lambda name, args, **options: sent.append((name, args))
    )
    for module, name in ((evidence_rows, "media_evidence"), (saving, "judge")):
        real = getattr(module, name)
        monkeypatch.setattr(
            module, name, lambda *given, real=real: calls.update([real.__name__]) or real(*given)
        )

    submission, _ = submit(Listing(title="Sourdough"), stored(CLIPS / "sourdough.mp4"))
    tasks.analyse(submission.analysis_id)

    assert (fresh(submission).status, bool(fresh(submission).verdict)) == ("done", True)
    assert (sent, calls) == (
        [(tasks.analyse.name, [submission.analysis_id])],
        {"media_evidence": 1, "judge": 1},
    )
