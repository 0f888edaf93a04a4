"""Labelled, removable samples for `serve --demo`. The clips go through the real pipeline."""

from config.demo.queues import fill_queues, is_analysed
from config.demo.removal import remove_samples
from config.demo.samples import add_samples, refuse_real_data

__all__ = ["add_samples", "fill_queues", "is_analysed", "refuse_real_data", "remove_samples"]
