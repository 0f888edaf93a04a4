"""Helpers that belong to no one step, and import none."""
