"""The signals through which `reviews` hears of what the machines did, without being imported by them."""

from django.dispatch import Signal

verdict_reached = Signal()
"""Sent with `submission` and `evidence`, inside the transaction that stores a verdict or a final failure."""

visibility_changed = Signal()
"""Sent with `submission`, inside the transaction, when anything but a verdict changes what may be shown."""

first_verdicts_reached = Signal()
"""Sent with `judged`, a list of (submission, evidence), for new listings that have no media, case or decision.

`verdict_reached` follows for each with `in_batch=True`, which a receiver that took the whole batch ignores.
"""

enriched = Signal()
"""Sent with `enrichment`, inside the transaction that generates or edits it."""
