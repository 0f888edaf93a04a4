"""Keep what a submission holds before an edit replaces it."""

from moderation.models import Revision, Submission


def keep_revision(submission: Submission) -> Revision:
    """Call it with the submission locked, and before any of its content is changed."""
    content = {name: getattr(submission, name) for name in Revision.COPIED}
    revision = submission.earlier_revisions.create(number=submission.revision, **content)
    revision.captions.add(*submission.caption_files.values_list("pk", flat=True))
    return revision
