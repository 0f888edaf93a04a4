from django.dispatch import Signal

verdict_reached = Signal()
"""Sent with `submission`, inside the transaction that stores its verdict or its final failure."""
