"""How the machines tell the rest of Reelcheck what happened. Each signal is sent inside the transaction."""

from django.dispatch import Signal

submissions_changed = Signal()
"""Sent after any change that may bear on how submissions stand. `reviews` answers it by reconciling.

With `submissions`, which are locked; `media`, locked assets all of whose listings are concerned; and `judged`,
the (submission, evidence) of each that has just been given a verdict.
"""

enriched = Signal()
"""Sent with `enrichment`, when it is generated or edited."""

about_to_send = Signal()
"""Sent with `submissions`, a queryset. A receiver returns the keys of those that must not leave the machine."""

# For programs that extend Reelcheck. Nothing of its own listens to these.

verdict_reached = Signal()
"""Sent with `submission`, `evidence` and `in_batch`, for each verdict or final failure."""

first_verdicts_reached = Signal()
"""Sent with `judged`, the (submission, evidence) of the new listings in a feed's batch. They are `in_batch`."""

visibility_changed = Signal()
"""Sent with `submission`, when anything but a verdict changes its visibility, rating or label."""
