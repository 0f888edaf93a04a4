"""Tell whether the figures include the demo's samples."""

from moderation.models import Submission


def has_samples() -> bool:
    """Whether the demo's samples are present.

    The demo refuses a folder that holds real submissions, so if there are samples, the oldest row is one.
    """
    return bool(Submission.objects.order_by("pk").values_list("is_sample", flat=True).first())
