"""Measure the scorers on files and text whose right answers are known."""
