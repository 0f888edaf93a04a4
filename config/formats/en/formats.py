"""Dates on pages are written day first, with a 24-hour clock."""

DATETIME_FORMAT = "j M Y, H:i"
DATE_FORMAT = "j M Y"
