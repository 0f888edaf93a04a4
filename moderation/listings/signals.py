from django.dispatch import Signal

first_verdicts_reached = Signal()
"""Sent with `judged`, a list of (submission, evidence), for new listings that have no media, case or decision.

`verdict_reached` follows for each with `in_batch=True`, which a receiver that took the whole batch ignores.
"""

enriched = Signal()
"""Sent with `enrichment`, inside the transaction that generates or edits it."""
