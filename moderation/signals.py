from django.dispatch import Signal

verdict_reached = Signal()
"""Sent with `submission` and `evidence`, inside the transaction that stores a verdict or a final failure."""

visibility_changed = Signal()
"""Sent with `submission`, inside the transaction, when anything but a verdict changes what may be shown."""
